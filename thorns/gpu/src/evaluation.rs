//! Values of the state for the host, and sums and maxima of them that are taken on the device.

use std::ops::Range;

use cereus_compiler::{Op, Place, Reduction};
use cereus_core::driver::{ExactSum, Partial, Uniforms};
use cereus_core::{Expr, Result, Span};

use crate::analysis::{Analysis, from_rank};
use crate::block::Block;
use crate::device::{Buffer, THREADS};
use crate::pass::{BlockResources, Pass};
use crate::services::{COPIES, Direction, launch};
use crate::work;

/// The groups of one launch of reductions, which are enough to fill any device.
const GROUPS: usize = 1024;
/// The words of one accumulator.
const ACCUMULATOR: usize = ExactSum::DIGITS + 3;

/// Cuts a box into parts of at most so many points, each of which is a run of its points in their order.
fn parts(span: &Span, most: usize) -> Vec<Span> {
    let cut = |span: &Span, axis: usize, step: usize| -> Vec<Span> {
        let Range { start, end } = span.0[axis];
        (start..end)
            .step_by(step.max(1))
            .map(|first| span.with(axis, first..end.min(first + step.max(1) as isize)))
            .collect()
    };
    let [nx, ny, _] = span.extent().map(|points| points.max(1));
    cut(span, 2, most / (nx * ny))
        .iter()
        .flat_map(|slab| cut(slab, 1, most / nx))
        .flat_map(|rows| cut(&rows, 0, most))
        .collect()
}

/// If some values are just the loads of consecutive slots, those slots.
fn as_slots(values: &[Expr]) -> Option<Range<usize>> {
    let slot = |value: &Expr| match value.op() {
        Op::Load(Place { slot, offset: [0, 0, 0], .. }) => Some(usize::from(slot)),
        _ => None,
    };
    let first = slot(values.first()?)?;
    values.iter().zip(first..).all(|(value, n)| slot(value) == Some(n)).then_some(first..first + values.len())
}

impl Block {
    /// Launches the kernels that write some values on a box to the buffer of results, which must have room for them.
    fn start_evaluation(&mut self, values: &[Expr], span: &Span, uniforms: &Uniforms) -> Result<()> {
        let resources = &self.resources;
        let state = &self.states[0];
        if let Some(slots) = as_slots(values) {
            return self.copier.copy(Direction::FromState, state, span, slots, &resources.results, 0);
        }
        if !self.analysis.knows(values) {
            work::check_portable(values)?;
            self.analysis.passes.insert(values.to_vec(), Pass::new(work::evaluation(values), resources)?);
        }
        assert!(values.len() * span.points() <= resources.results.words(), "the results have room for a part");
        // SAFETY: the mesh has checked the loads, and that the box is within the block.
        unsafe { self.analysis.passes[values].run(resources, [Some(state), None, None, None], span, [uniforms; 2]) }
    }

    /// Evaluates some values on a box of the block, with the shape (value, z, y, x).
    pub fn evaluate(&mut self, values: &[Expr], span: &Span, uniforms: &Uniforms) -> Result<Vec<f64>> {
        let mut all = vec![0.0; values.len() * span.points()];
        let mut done = 0;
        for part in
            parts(span, self.resources.results.words() / values.len().max(1)).iter().filter(|_| !values.is_empty())
        {
            self.start_evaluation(values, part, uniforms)?;
            if part == span {
                self.resources.device.finish().and_then(|()| self.resources.results.read_at_once(&mut all))?;
                break;
            }
            let found = self.resources.results.read(values.len() * part.points())?;
            for (to, from) in all.chunks_mut(span.points()).zip(found.chunks(part.points())) {
                to[done..done + from.len()].copy_from_slice(from);
            }
            done += part.points();
        }
        if as_slots(values).is_some() {
            // Adding zero turns −0 into 0.
            all.iter_mut().for_each(|value| *value += 0.0);
        }
        Ok(all)
    }

    /// Sets a slot on a box of the block.
    pub fn write(&mut self, slot: usize, span: &Span, mut values: &[f64]) -> Result<()> {
        let results = &self.resources.results;
        self.foreseen = None;
        for part in parts(span, results.words()) {
            results.write(values.split_off(..part.points()).expect("each point has a value"))?;
            self.copier.copy(Direction::ToState, &self.states[0], &part, slot..slot + 1, results, 0)?;
        }
        Ok(())
    }

    /// Sums and maxima over the block.
    pub fn reduce(&mut self, reductions: &[(Reduction, Expr)], uniforms: &Uniforms) -> Result<Vec<Partial>> {
        let (kinds, expressions): (Vec<Reduction>, Vec<Expr>) = reductions.iter().copied().unzip();
        let mut order: Vec<usize> = (0..reductions.len()).collect();
        order.sort_by_key(|&n| kinds[n] == Reduction::Maximum);
        let values: Vec<Expr> = order.iter().map(|&n| expressions[n]).collect();
        let sums = kinds.iter().filter(|&&kind| kind == Reduction::Sum).count();
        let words = values.len() * COPIES * ACCUMULATOR;
        if self.analysis.totals.words() < words {
            self.analysis.totals = Buffer::new(&self.resources.device, words)?;
        }
        self.analysis.totals.fill(0)?;
        for part in parts(&self.resources.layout.own(), self.resources.results.words() / values.len()) {
            self.start_evaluation(&values, &part, uniforms)?;
            let Analysis { reduce, weights, totals, .. } = &self.analysis;
            let resources = &self.resources;
            let groups = GROUPS.div_ceil(values.len()).min(part.points().div_ceil(16 * THREADS));
            let corner = part.start().map(|index| index as usize);
            let [nx, ny, _] = part.extent();
            let last = [BlockResources::axis_stride(&resources.layout), weights.is_some().into()];
            let buffers = [&resources.results, weights.as_ref().unwrap_or(&resources.axes), totals];
            // SAFETY: the results hold the values, the weights reach over the block, and each value has its
            // accumulators.
            unsafe {
                launch(
                    reduce,
                    values.len() * groups * THREADS,
                    &buffers,
                    &[&[sums, groups, part.points(), nx, ny], &corner, &last],
                )?;
            }
        }
        let totals = self.analysis.totals.read(words)?;
        let mut partials = vec![Partial::empty(); values.len()];
        for (n, copies) in order.into_iter().zip(totals.chunks(COPIES * ACCUMULATOR)) {
            let copies = copies.as_chunks().0.iter().map(|words| accumulated(kinds[n], words.map(f64::to_bits)));
            partials[n] = copies.fold(Partial::empty(), Partial::merged);
        }
        Ok(partials)
    }
}

/// Reads one accumulator of `services/reduce.c`.
fn accumulated(kind: Reduction, words: [u64; ACCUMULATOR]) -> Partial {
    let irregular = [f64::INFINITY, f64::NEG_INFINITY, f64::NAN].into_iter().zip(&words[ExactSum::DIGITS..]);
    let irregular = irregular.filter(|(_, count)| **count > 0).fold(0.0, |sum, (value, _)| sum + value);
    match kind {
        Reduction::Sum => Partial {
            sum: ExactSum::from_digits(std::array::from_fn(|n| words[n] as i64), irregular),
            ..Partial::empty()
        },
        Reduction::Maximum => Partial { maximum: from_rank(words[0]), ..Partial::empty() },
    }
}
