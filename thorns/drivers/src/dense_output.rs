//! What the stages of a finer level would be at points that only the coarser one has.
//!
//! A stage is not the solution at its time, but differs from it by terms in the step that the later stages cancel.
//! Ghost points must have the same terms, or the order drops. So the coarser step's slopes are combined to match the
//! finer stage's Taylor series to third order, as McCorquodale and Colella do for RK4. The slopes are read off the
//! integrator's running sum, which no projection has touched.
//!
//! McCorquodale and Colella, Commun. Appl. Math. Comput. Sci. 6, 1 (2011).

use cereus_core::driver::Stage;

use crate::packed::{Packed, with_wide_vectors};

/// This many values of each part of a history stay in the nearest cache.
const IN_CACHE: usize = 256;
/// A greater share comes of equations that are singular but for rounding.
const GREATEST_SHARE: f64 = 1e9;

/// The stages after which the running sum has changed.
pub(crate) fn recorded(stages: &[Stage]) -> Vec<usize> {
    (0..stages.len()).filter(|&n| stages[n].weight != 0.0).collect()
}

/// The weights of the state at the start and of each recorded sum, in the state that a finer `stage` makes. The finer
/// step is the first or the second `half` of the coarser one.
pub(crate) fn shares(stages: &[Stage], half: usize, stage: usize) -> Vec<f64> {
    let c = |n: usize, back: usize| n.checked_sub(back).map_or(0.0, |n| stages[n].fraction);
    // The factors of f, f′f, f″(f, f)/2 and f′f′f in that state, for a step of 1.
    let [a, b, d, e] = match stage + 1 {
        n if n == stages.len() => [1.0, 1.0 / 2.0, 1.0 / 3.0, 1.0 / 6.0],
        n => [1.0, c(n, 1), c(n, 1) * c(n, 1), c(n, 1) * c(n, 2)].map(|factor| factor * c(n, 0)),
    };
    let t = 0.5 * half as f64;
    let r = 0.5;
    let wanted = [
        t + r * a,
        t * t / 2.0 + r * (t * a + r * b),
        t * t * t / 3.0 + r * (t * t * a + r * (2.0 * t * b + r * d)),
        t * t * t / 6.0 + r * (t * t * a / 2.0 + r * (t * b + r * e)),
    ];
    let in_slope = |n: usize| [1.0, c(n, 0), c(n, 0) * c(n, 0), c(n, 0) * c(n, 1)];
    let in_sum = |last: usize, term: usize| (0..=last).map(|n| stages[n].weight * in_slope(n)[term]).sum::<f64>();
    let sums = recorded(stages);
    // As many terms are matched as the sums allow, from the first on, by as many of the last sums.
    let matching = |count: usize| {
        let (unused, used) = sums.split_at(sums.len() - count);
        let matrix: Vec<f64> = (0..count).flat_map(|term| used.iter().map(move |&last| in_sum(last, term))).collect();
        [vec![0.0; unused.len()], cereus_dense::solve(&matrix, &wanted[..count])].concat()
    };
    let is_regular = |shares: &Vec<f64>| shares.iter().all(|share| share.abs() < GREATEST_SHARE);
    let of_sums = (1..=sums.len().min(wanted.len())).rev().map(matching).find(is_regular);
    let of_sums = of_sums.expect("the last sum alone matches the first term");
    [vec![1.0 - of_sums.iter().sum::<f64>()], of_sums].concat()
}

/// Sets some `states`, each with its shares, from a `history`: the state at the start and then the recorded sums.
pub(crate) fn blend(history: &[&Packed], shares: &[Vec<f64>], states: &mut [Packed]) {
    let length = history[0].values.len();
    with_wide_vectors(
        #[inline(always)]
        || {
            for part in (0..length).step_by(IN_CACHE).map(|first| first..length.min(first + IN_CACHE)) {
                for (state, shares) in states.iter_mut().zip(shares) {
                    let state = &mut state.values[part.clone()];
                    state.fill(0.0);
                    for (entry, share) in history.iter().zip(shares) {
                        state
                            .iter_mut()
                            .zip(&entry.values[part.clone()])
                            .for_each(|(sum, value)| *sum += share * value);
                    }
                }
            }
        },
    );
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The running sums and the stages' states of a step of y′ = y², in which all four terms differ.
    fn step(stages: &[Stage], start: f64, length: f64) -> [Vec<f64>; 2] {
        let mut sums = vec![start];
        let mut states = vec![start];
        for (n, stage) in stages.iter().enumerate() {
            let change = length * states[n] * states[n];
            sums.push(sums[n] + stage.weight * change);
            states.push(stages.get(n + 1).map_or(sums[n + 1], |next| start + next.fraction * change));
        }
        [sums, states]
    }

    #[test]
    fn each_finer_stage_of_rk4_is_met_to_fourth_order() {
        let stage = |(fraction, weight): (f64, f64)| Stage {
            fraction,
            weight: weight / 6.0,
            state: Vec::new(),
            sum: Vec::new(),
        };
        let stages = [(0.0, 1.0), (0.5, 2.0), (0.5, 2.0), (1.0, 1.0)].map(stage);
        for (half, stage) in (0..2).flat_map(|half| (0..4).map(move |stage| (half, stage))) {
            let [coarse, fine] = [0.02, 0.01].map(|length| {
                let [sums, _] = step(&stages, 1.0, length);
                let [_, states] = step(&stages, 1.0 / (1.0 - half as f64 * length / 2.0), length / 2.0);
                let state: f64 = shares(&stages, half, stage).iter().zip(&sums).map(|(share, sum)| share * sum).sum();
                (state - states[stage + 1]).abs()
            });
            assert!(fine < coarse / 14.0 || coarse < 1e-14, "{half} {stage}: {coarse:e} {fine:e}");
        }
    }
}
