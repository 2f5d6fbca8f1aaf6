//! Sums and maxima over the grid, which are the same to the bit however it is divided.

use cereus_compiler::Reduction;
use rayon::prelude::*;

use super::State;
use super::exact_sum::ExactSum;
use crate::driver::{Mesh, Uniforms};
use crate::{Boundary, Expr};

/// A pass over the grid holds about this many values at a time, so that analysis needs no array of the grid's size.
const VALUES_AT_A_TIME: usize = 1 << 17;

/// A reduction of some of the points.
#[derive(Clone)]
pub struct Partial {
    /// The sum over those points, if the reduction is a sum.
    pub sum: ExactSum,
    /// The greatest value on those points, if the reduction is a maximum.
    pub maximum: f64,
}

/// The greater, or NaN if either is.
fn greater(a: f64, b: f64) -> f64 {
    if a.is_nan() || b.is_nan() { f64::NAN } else { a.max(b) }
}

/// The greatest of the values, or NaN if any is.
pub fn greatest(values: &[f64]) -> f64 {
    // Four independent chains let the processor overlap the comparisons.
    let (groups, rest) = values.as_chunks::<4>();
    let mut most = [f64::NEG_INFINITY; 4];
    let mut has_nan = [false; 4];
    for group in groups {
        most = std::array::from_fn(|n| if group[n] > most[n] { group[n] } else { most[n] });
        has_nan = std::array::from_fn(|n| has_nan[n] | group[n].is_nan());
    }
    let start = if has_nan.contains(&true) { f64::NAN } else { f64::NEG_INFINITY };
    most.iter().chain(rest).copied().fold(start, greater)
}

/// Applies each point's weight. A point that a finer level covers does not count at all, whatever it holds.
fn weigh(kind: Reduction, values: &mut [f64], weights: &[f64], is_finest: &[bool]) {
    for ((value, &weight), &is_finest) in values.iter_mut().zip(weights).zip(is_finest) {
        *value = match kind {
            Reduction::Sum if weight > 0.0 => *value * weight,
            Reduction::Sum => 0.0,
            Reduction::Maximum if is_finest => *value,
            Reduction::Maximum => f64::NEG_INFINITY,
        };
    }
}

impl Partial {
    /// The reduction of no points.
    pub fn empty() -> Partial {
        Partial { sum: ExactSum::default(), maximum: f64::NEG_INFINITY }
    }

    fn of(kind: Reduction, values: &[f64]) -> Partial {
        match kind {
            Reduction::Sum => Partial { sum: ExactSum::of(values), ..Partial::empty() },
            Reduction::Maximum => Partial { maximum: greatest(values), ..Partial::empty() },
        }
    }

    /// The reduction of the points of both partial results.
    #[must_use]
    pub fn merged(self, other: Partial) -> Partial {
        Partial { sum: self.sum.merged(other.sum), maximum: greater(self.maximum, other.maximum) }
    }
}

/// One pass over a process's points, whose values a `mesh` evaluates a slab at a time.
pub fn reduce_by_slabs(
    mesh: &mut (impl Mesh + ?Sized),
    reductions: &[(Reduction, Expr)],
    uniforms: &Uniforms,
) -> Vec<Partial> {
    let values: Vec<Expr> = reductions.iter().map(|&(_, value)| value).collect();
    let mut partials = vec![Partial::empty(); values.len()];
    let levels = mesh.hierarchy().levels();
    let has_weights = levels > 1 || mesh.hierarchy().grid(0).has(Boundary::Reflecting);
    let mut uniforms = uniforms.clone();
    let slabs = |level: usize| {
        let slabs = mesh.blocks(level).into_iter().flat_map(|block| block.slabs(VALUES_AT_A_TIME / values.len()));
        slabs.map(move |slab| (level, slab))
    };
    for (level, slab) in (0..levels).flat_map(slabs).collect::<Vec<_>>() {
        uniforms.level = level;
        let mut data = mesh.evaluate(&values, &slab, &uniforms);
        let data = data.as_slice_mut().expect("a driver's arrays are contiguous");
        if has_weights {
            let hierarchy = mesh.hierarchy();
            let part = (&slab).into();
            let weights = hierarchy.weights(level, &part);
            let is_finest = hierarchy.is_finest(level, &part);
            for ((kind, _), data) in reductions.iter().zip(data.chunks_mut(slab.points())) {
                weigh(*kind, data, &weights, &is_finest);
            }
        }
        let pieces = |(&(kind, _), data): (&(Reduction, Expr), &[f64])| {
            data.par_chunks(1 << 12).map(|part| Partial::of(kind, part)).reduce(Partial::empty, Partial::merged)
        };
        let more: Vec<Partial> = if data.len() < 1 << 15 || rayon::current_num_threads() == 1 {
            reductions
                .iter()
                .zip(data.chunks(slab.points()))
                .map(|(&(kind, _), data)| Partial::of(kind, data))
                .collect()
        } else {
            reductions.par_iter().zip(data.par_chunks(slab.points())).map(pieces).collect()
        };
        partials = partials.into_iter().zip(more).map(|(partial, more)| partial.merged(more)).collect();
    }
    partials
}

impl State {
    /// Drops the reductions, which no longer hold once the state has changed.
    pub fn forget_reductions(&mut self) {
        self.uniforms.inputs.retain(|name, _| !self.lowering.reductions.contains_key(name));
    }

    /// Computes the reductions that `values` need, in as few passes as their nesting allows. All ranks call it.
    pub fn prepare(&mut self, values: &[Expr]) {
        let inputs = self.lowering.inputs(values).into_iter().filter(|name| !self.uniforms.inputs.contains_key(name));
        let mut waiting: Vec<&str> = inputs.filter(|name| self.lowering.reductions.contains_key(name)).collect();
        while !waiting.is_empty() {
            let before = waiting.clone();
            let all = &self.lowering.reductions;
            let is_ready = |name: &mut &str| all[name].inputs.iter().all(|input| !before.contains(input));
            let names: Vec<&str> = waiting.extract_if(.., is_ready).collect();
            let ready: Vec<_> = names.iter().map(|name| (all[name].kind, all[name].value)).collect();
            let results = self.reduce(&ready);
            self.uniforms.inputs.extend(names.into_iter().zip(results));
        }
    }

    fn reduce(&mut self, reductions: &[(Reduction, Expr)]) -> Vec<f64> {
        let partials = match (reductions, self.mesh.foreseen()) {
            (&[(Reduction::Maximum, value)], Some(maximum)) if Some(value) == self.regridding.program.foreseen => {
                vec![Partial { maximum, ..Partial::empty() }]
            }
            _ => self.mesh.reduce(reductions, &self.uniforms),
        };
        let mut message = Vec::new();
        for (partial, (kind, _)) in partials.iter().zip(reductions) {
            match kind {
                Reduction::Sum => message.extend(partial.sum.to_message()),
                Reduction::Maximum => message.push(partial.maximum),
            }
        }
        let all = self.communicator.all_gather(&message);
        let mut at = 0;
        let total = |(kind, _): &(Reduction, Expr)| {
            let shares = all.chunks(message.len()).map(|share| &share[at..]);
            let (value, length) = match kind {
                Reduction::Sum => (
                    shares.map(ExactSum::from_message).fold(ExactSum::default(), ExactSum::merged).value(),
                    ExactSum::MESSAGE,
                ),
                Reduction::Maximum => (shares.map(|share| share[0]).fold(f64::NEG_INFINITY, greater), 1),
            };
            at += length;
            value
        };
        reductions.iter().map(total).collect()
    }
}
