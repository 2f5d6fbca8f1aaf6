//! Refinement wherever a formula exceeds 1.

use std::collections::BTreeMap;

use cereus_framework::hierarchy::with_room;
use cereus_framework::{Context, Expr, Formula, Result, Setup, Span};

use crate::formula::{NanCheck, lookup};

/// Tagged points are gathered as the boxes around those in each cube of this side, however the ranks cut through it.
const TILE: isize = 4;
/// The cells that are refined around a tagged point, into which a feature can move before the boxes change again.
const BUFFER: usize = 2;
pub(super) const POINTS_AT_A_TIME: usize = 1 << 17;

pub(super) struct Criterion {
    value: Expr,
    check: NanCheck,
    levels: usize,
    transition: f64,
}

/// For each tile in which some of the `spans` start, the box around those spans.
fn by_tile(spans: impl Iterator<Item = Span>) -> Vec<Span> {
    let mut tiles = BTreeMap::new();
    for span in spans {
        tiles
            .entry(span.start().map(|index| index / TILE))
            .and_modify(|all: &mut Span| *all = all.hull(&span))
            .or_insert(span);
    }
    tiles.into_values().collect()
}

impl Criterion {
    /// Reads the criterion's `formula`. Call this in [`Setup::later`].
    pub fn new(setup: &Setup, formula: &Formula, levels: usize, transition: f64) -> Result<Criterion> {
        let mut variables = Vec::new();
        let value = formula.parse(|name| {
            variables.extend(setup.component(name));
            lookup(setup, name)
        })?;
        Ok(Criterion { value, check: NanCheck::new(formula, value, true, &variables), levels, transition })
    }

    pub fn reads(&self) -> Vec<Expr> {
        [&[self.value][..], &self.check.reads].concat()
    }

    /// The points to refine on each level that there is, and that may have a finer one.
    pub fn wanted(&self, context: &mut Context) -> Result<Vec<Vec<Span>>> {
        // All ranks must take part in the formula's reductions, also those that have no block on a level.
        if self.value.is_uniform() {
            context.scalars(&[self.value])?;
        }
        let levels = 0..context.hierarchy().levels().min(self.levels);
        let wanted = levels.map(|level| self.tags(context, level)).collect::<Result<Vec<_>>>()?;
        if wanted.iter().all(Vec::is_empty) {
            self.check.run(context)?;
        }
        Ok(wanted)
    }

    fn tags(&self, context: &mut Context, level: usize) -> Result<Vec<Span>> {
        let mut own = Vec::new();
        for slab in context.blocks_of(level).iter().flat_map(|block| block.slabs(POINTS_AT_A_TIME)) {
            let values = context.evaluate_on(level, &[self.value], &slab)?;
            let start = slab.start();
            let point =
                |(_, z, y, x)| Span([0, 1, 2].map(|axis| (start[axis] + [x, y, z][axis]) as isize).map(|n| n..n + 1));
            let tagged = values.indexed_iter().filter(|&(_, &value)| value > 1.0);
            own.extend(by_tile(tagged.map(|(index, _)| point(index))));
        }
        let tagged = by_tile(context.of_all_ranks(&own).into_iter());
        Ok(with_room(&context.hierarchy().grid(level), &tagged, BUFFER, self.transition))
    }
}
