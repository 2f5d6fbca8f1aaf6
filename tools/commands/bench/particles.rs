//! What a particle costs, from the differences between cases that are timed in turn.

use super::case::{Case, Measurement, Physics};
use super::figures::Figures;

/// Each figure's key, and the words after it.
const FIGURES: [(&str, &str); 4] = [
    (
        "step_over_point",
        "times a grid point's time for a particle's step, with all that the grid does for it, at 8 a cell",
    ),
    ("bytes_per_further_particle", "bytes for each further particle"),
    ("bytes_per_particle", "bytes a particle at 8 a cell, with all that the grid holds for it"),
    ("clustered_on_two_threads", "times the speed of one thread on two, with all particles in a tenth of the box"),
];

pub(super) fn cases(cells: u32) -> Vec<Case> {
    let of = |physics: Physics| Case { physics, ..Case::plain([cells; 3]) };
    let alone = [Physics::Synchronous, Physics::Particles, Physics::MoreParticles, Physics::Clustered].map(of);
    alone.into_iter().chain([Case { threads: 2, ..of(Physics::Clustered) }]).collect()
}

/// The costs of a particle, given the `rounds` of each of the [`cases`].
pub(super) fn costs(rounds: &[Vec<Measurement>]) -> Figures {
    let of_round = |n: usize| {
        let [dust, eight, more, one, two] = std::array::from_fn(|case| &rounds[case][n]);
        [
            (dust.rate / eight.rate - 1.0) / 8.0,
            (more.bytes_a_point - eight.bytes_a_point) / (27.0 - 8.0),
            (eight.bytes_a_point - dust.bytes_a_point) / 8.0,
            two.rate / one.rate,
        ]
    };
    Figures::new(FIGURES, &(0..rounds[0].len()).map(of_round).collect::<Vec<_>>())
}
