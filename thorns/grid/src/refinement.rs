//! Chooses the boxes of the finer levels.

pub(crate) mod criterion;
mod region;

use std::rc::Rc;

use cereus_framework::hierarchy::{Hierarchy, MOST_LEVELS, REFINEMENT, Refinement};
use cereus_framework::{Bin, Context, Formula, GRID, Result, STENCILS, Setup, Span, Thorn, thorn};
use cereus_interfaces::spacetime::SHIFT;

use self::criterion::Criterion;
use self::region::{Region, Tracked};

thorn! {
    /// Refines the grid in boxes, on levels that each have half the spacing and half the step of the one above. Boxes
    /// grow where a finer one needs the room, and those that come close are merged.
    refinement: Refine {
        /// Nested cubes, as in [{centre: [0, 0, 0], radii: [0.5, 0.25]}].
        regions: Vec<Region> = "[]";
        /// Refines wherever this formula exceeds 1. It may use variables, x, y, z, t, `level` and `spacing`.
        criterion: Option<Formula>;
        /// The most levels below the base, for `criterion`.
        levels: Option<usize>, at_least(1.0), at_most(MOST_LEVELS as f64);
        /// The steps of the base level between two changes of the boxes; 4 if left out.
        every: Option<u64>, at_least(1.0);
        /// The outer share of each box's radius, within which it hands over to the coarser level gradually. If left out
        /// it is 0.25 in a run with a shift, whose constraints would lose an order at a sharp edge, and otherwise 0.
        transition: Option<f64>, at_least(0.0), at_most(0.5);
    }
    provides: [REFINEMENT];
    requires: [GRID];
    uses: [SHIFT];
    may_change: [levels];
}

/// Adds to the points that each level wants refined.
fn add(wanted: &mut Vec<Vec<Span>>, more: Vec<Vec<Span>>) {
    wanted.resize(wanted.len().max(more.len()), Vec::new());
    wanted.iter_mut().zip(more).for_each(|(level, more)| level.extend(more));
}

/// Logs the finest level, if the number of levels differs from what it was `before`.
fn announce(context: &Context, before: usize) {
    let finest = context.hierarchy().levels() - 1;
    if finest + 1 != before {
        let date = context.date();
        let points = context.hierarchy().points(finest);
        tracing::info!("refinement: from {date} the finest level is {finest}, with {points} points");
    }
}

impl Thorn for Refine {
    fn set_up(self, setup: &mut Setup) -> Result<()> {
        setup.refuse_gpu("finer levels");
        let grid = setup.require(GRID)?;
        let moves = self.criterion.is_some() || self.regions.iter().any(Region::moves);
        match (&self.criterion, self.levels) {
            (None, _) if self.regions.is_empty() => return Err(setup.error("", "give `regions` or a `criterion`")),
            (None, Some(_)) => {
                return Err(setup.error("levels", "`levels` is for a `criterion`; a region has one for each radius"));
            }
            (Some(_), None) => return Err(setup.error("criterion", "give `levels` too, the most that it may add")),
            _ if self.every.is_some() && !moves => {
                return Err(setup
                    .error("every", "`every` has no effect, since no box follows anything and there is no criterion"));
            }
            _ => {}
        }
        let every = moves.then(|| self.every.unwrap_or(4));
        every.inspect(|every| setup.record_default("every", every));
        let transition = self.transition.unwrap_or(setup.get(SHIFT).map_or(0.0, |_| 0.25));
        setup.record_default("transition", &transition);
        self.regions.iter().try_for_each(|region| region.check(&grid))?;

        let mut fixed = Vec::new();
        let base = grid.clone();
        self.regions.iter().for_each(|region| add(&mut fixed, region.wanted(&grid, region.first_centre())));
        setup.provide(
            REFINEMENT,
            Refinement { fixed: Rc::new(move |margin| Hierarchy::covering(&base, &fixed, margin)), transition },
        );

        setup.later(move |setup| {
            let order = setup.get(STENCILS).unwrap_or_default().order();
            let track = |(n, region): (usize, Region)| Tracked::new(setup, region, n, order);
            let regions = self.regions.into_iter().enumerate().map(track).collect::<Result<Vec<_>>>()?;
            let criterion = self
                .criterion
                .zip(self.levels)
                .map(|(it, levels)| Criterion::new(setup, &it, levels, transition))
                .transpose()?;
            let reads: Vec<_> =
                regions.iter().flat_map(Tracked::reads).chain(criterion.iter().flat_map(Criterion::reads)).collect();
            let writes: Vec<_> = regions.iter().flat_map(Tracked::writes).collect();
            let is_adaptive = criterion.is_some();
            let routine = setup.routine(Bin::Regrid, "regrid", move |context| {
                let mut wanted = criterion.as_ref().map_or(Ok(Vec::new()), |criterion| criterion.wanted(context))?;
                for region in &regions {
                    add(&mut wanted, region.wanted(context)?);
                }
                let before = context.hierarchy().levels();
                context.regrid(&wanted)?;
                if is_adaptive {
                    announce(context, before);
                }
                Ok(())
            });
            routine.reads(reads).writes(writes);
            every.into_iter().for_each(|every| _ = routine.every(every));
            Ok(())
        });
        Ok(())
    }
}
