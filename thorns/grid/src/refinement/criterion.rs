//! Refinement wherever a formula exceeds 1.

use std::collections::BTreeMap;

use cereus_framework::driver::level;
use cereus_framework::functions::min;
use cereus_framework::hierarchy::with_room;
use cereus_framework::{Context, Expr, Formula, Result, Setup, Span};

/// Tagged points are gathered as the boxes around those in each cube of this side, however the ranks cut through it.
const TILE: isize = 4;
/// The cells that are refined around a tagged point, into which a feature can move before the boxes change again.
const BUFFER: usize = 2;
pub(super) const POINTS_AT_A_TIME: usize = 1 << 17;

pub(super) struct Criterion {
    pub value: Expr,
    levels: usize,
    transition: f64,
}

/// What a name stands for in a formula of the run's variables.
pub(crate) fn lookup(setup: &Setup, name: &str) -> std::result::Result<Expr, String> {
    let spacing = min(Expr::spacing(0), min(Expr::spacing(1), Expr::spacing(2)));
    let coordinates = ["x", "y", "z"].into_iter().zip([0, 1, 2].map(Expr::coordinate));
    let mut known = coordinates.chain([("t", Expr::time()), ("level", level()), ("spacing", spacing)]);
    let found = known.find(|pair| pair.0 == name).map(|pair| pair.1).or(setup.component(name).map(|it| it.value()));
    found.ok_or_else(|| {
        format!("unknown name `{name}`: it is no variable of the listed thorns, nor x, y, z, t, level or spacing")
    })
}

/// For each tile that has any of some boxes, the one around them.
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
    /// Call it in [`Setup::later`].
    pub fn new(setup: &Setup, formula: &Formula, levels: usize, transition: f64) -> Result<Criterion> {
        Ok(Criterion { value: formula.parse(|name| lookup(setup, name))?, levels, transition })
    }

    /// The points to refine on each level that there is, and that may have a finer one.
    pub fn wanted(&self, context: &mut Context) -> Result<Vec<Vec<Span>>> {
        // Its reductions take all ranks.
        if self.value.is_uniform() {
            context.scalars(&[self.value])?;
        }
        (0..context.hierarchy().levels().min(self.levels)).map(|level| self.tags(context, level)).collect()
    }

    fn tags(&self, context: &mut Context, level: usize) -> Result<Vec<Span>> {
        let mut own = Vec::new();
        for slab in context.blocks_of(level).iter().flat_map(|block| block.slabs(POINTS_AT_A_TIME)) {
            let (values, start) = (context.evaluate_on(level, &[self.value], &slab)?, slab.start());
            let point =
                |(_, z, y, x)| Span([0, 1, 2].map(|axis| (start[axis] + [x, y, z][axis]) as isize).map(|n| n..n + 1));
            own.extend(by_tile(values.indexed_iter().filter(|pair| *pair.1 > 1.0).map(|pair| point(pair.0))));
        }
        let tagged = by_tile(context.of_all_ranks(&own).into_iter());
        Ok(with_room(&context.hierarchy().grid(level), &tagged, BUFFER, self.transition))
    }
}
