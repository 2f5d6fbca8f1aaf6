//! Measures the residuals on the run's own levels, and decides when they are small enough.

use std::cmp::max_by;

use cereus_core::Expr;
use cereus_core::driver::Uniforms;
use cereus_core::functions::abs;

use crate::kernel::Compiled;
use crate::level::Level;
use crate::problem::UNKNOWN;
use crate::symbolic::{sensitivity, slope};

/// A residual may be round-off if it is within this share of its sensitivity to the rounding of its terms.
const ROUND_OFF: f64 = 32.0 * f64::EPSILON;
/// An iteration that runs away makes its own round-off large. What it adds excuses no more of a residual than this.
const MOST_EXCUSED: f64 = 1e-4;
/// A solution has settled once its residuals have fallen to this share.
const SETTLED: f64 = 1e-2;
/// The cycles after which a residual that has not halved is taken to stay.
const PATIENCE: usize = 8;

/// The worst among the components of one variable.
#[derive(Clone, Copy, Default)]
struct Residual {
    size: f64,
    round_off: f64,
}

/// The history of one variable's equations.
struct Track {
    name: &'static str,
    is_global: bool,
    residuals: Vec<Residual>,
}

impl Track {
    fn is_met(&self, tolerance: f64) -> bool {
        let (first, last) = (self.residuals[0], self.residuals[self.residuals.len() - 1]);
        // An equation that holds at the start is disturbed once the first cycle has moved the other unknowns. Any
        // other must beat its own start, or a first cycle that overshoots would loosen the tolerance.
        let disturbed = self.residuals.iter().take(2).map(|residual| residual.size).fold(0.0, f64::max);
        let start = if first.size <= first.round_off { disturbed } else { first.size };
        if self.is_global {
            return last.size <= last.round_off.max(tolerance * start);
        }
        // The bound on round-off is generous, so it counts only once the residual has stopped falling beneath it.
        let floor = last.round_off.min(2.0 * first.round_off + MOST_EXCUSED * disturbed);
        let has_stalled = self.residuals.windows(2).any(|pair| (pair[0].size / 2.0..=floor).contains(&pair[1].size));
        last.size <= tolerance * start || last.size <= floor && has_stalled
    }
}

pub(crate) struct History {
    /// For each level, the equations, the sensitivities of the equations and the conditions, and the conditions.
    sizes: Vec<Compiled>,
    sensitivities: Vec<Compiled>,
    conditions: Vec<Compiled>,
    tracks: Vec<Track>,
}

impl History {
    pub fn new(levels: &[&Level]) -> History {
        let problem = levels[0].problem;
        let all = [&problem.equations[..], &problem.conditions].concat();
        let track = |(n, &name)| Track { name, is_global: n >= problem.fields.len(), residuals: Vec::new() };
        let mut tracks: Vec<Track> = problem.variables.iter().enumerate().map(track).collect();
        tracks.dedup_by_key(|track| track.name);
        // Smoothing turns the round-off of a field's equation into noise in the field, which the others then see.
        let own = sensitivity(&problem.equations, |_| None);
        let noise: Vec<Expr> = (0..own.len()).map(|n| own[n] / abs(slope(problem.equations[n], n, [0; 3]))).collect();
        let sensitivities = sensitivity(&all, |place| (place.array == UNKNOWN).then(|| noise[usize::from(place.slot)]));
        let [sizes, sensitivities] = [&problem.equations, &sensitivities].map(|values| problem.where_finest(values));
        let [sizes, sensitivities, conditions] = [sizes, sensitivities, problem.weighted(&problem.conditions)]
            .map(|values| levels.iter().map(|level| level.compile(&values)).collect());
        History { sizes, sensitivities, conditions, tracks }
    }

    /// ⟨G(u)⟩ over all levels.
    pub fn conditions(&self, levels: &[&Level], uniforms: &Uniforms) -> Vec<f64> {
        let means = levels.iter().zip(&self.conditions).map(|(level, kernel)| level.means(kernel, uniforms));
        means.reduce(|a, b| a.iter().zip(b).map(|(a, b)| a + b).collect()).unwrap_or_default()
    }

    pub fn record(&mut self, levels: &[&Level], uniforms: &Uniforms) {
        let level = levels[0];
        let largest = |(level, kernel): (&&Level, &Compiled)| {
            kernel.largest(&level.operands(uniforms), &*level.lattice.communicator)
        };
        let greater =
            |a: Vec<f64>, b: Vec<f64>| a.into_iter().zip(b).map(|(a, b)| max_by(a, b, f64::total_cmp)).collect();
        let over_levels =
            |kernels: &[Compiled]| levels.iter().zip(kernels).map(largest).reduce(greater).unwrap_or_default();
        let worst = |track: &Track, values: &[f64]| {
            let own = values.iter().zip(&level.problem.variables).filter(|&(_, &name)| name == track.name);
            own.map(|(value, _)| value.abs()).max_by(f64::total_cmp).unwrap_or(0.0)
        };
        let sizes = [over_levels(&self.sizes), self.conditions(levels, uniforms)].concat();
        // The round-off costs more than all else here, and hardly moves once the solution has settled.
        let has_settled = |track: &Track| match track.residuals[..] {
            [first, second, ..] => track.is_global || worst(track, &sizes) < SETTLED * first.size.max(second.size),
            _ => false,
        };
        let sensitivities = (!self.tracks.iter().all(has_settled)).then(|| over_levels(&self.sensitivities));
        for track in &mut self.tracks {
            let earlier = track.residuals.last().map_or(0.0, |last| last.round_off);
            let round_off = sensitivities.as_ref().map_or(earlier, |all| ROUND_OFF * worst(track, all));
            track.residuals.push(Residual { size: worst(track, &sizes), round_off });
        }
    }

    pub fn cycles(&self) -> usize {
        self.tracks[0].residuals.len() - 1
    }

    pub fn is_finite(&self) -> bool {
        self.tracks.iter().flat_map(|track| &track.residuals).all(|residual| residual.size.is_finite())
    }

    /// Whether the first equation's residual is far from met, and has not halved in many cycles.
    pub fn has_stalled(&self) -> bool {
        let sizes: Vec<f64> = self.tracks[0].residuals.iter().map(|residual| residual.size).collect();
        sizes
            .last_chunk::<PATIENCE>()
            .is_some_and(|last| last[PATIENCE - 1] > (0.5 * last[0]).max(MOST_EXCUSED * sizes[1]))
    }

    pub fn has_converged(&self, tolerance: f64) -> bool {
        self.is_finite() && self.tracks.iter().all(|track| track.is_met(tolerance))
    }

    /// The largest residual of each variable's equation: a line for each cycle, and after the 50th for every tenth.
    pub fn table(&self) -> String {
        let width = |track: &Track| track.name.len().max(9) + 2;
        let names = self.tracks.iter().map(|track| format!("{:>1$}", track.name, width(track)));
        let is_shown = |&cycle: &usize| cycle <= 50 || cycle.is_multiple_of(10) || cycle == self.cycles();
        let line = |cycle: usize| {
            let sizes = self.tracks.iter().map(|track| format!("{:>1$.2e}", track.residuals[cycle].size, width(track)));
            format!("\n{cycle:>5}{}", sizes.collect::<String>())
        };
        format!(
            "cycle{}{}",
            names.collect::<String>(),
            (0..=self.cycles()).filter(is_shown).map(line).collect::<String>()
        )
    }
}
