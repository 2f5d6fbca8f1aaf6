//! Replaces the finer levels by others.

use std::ops::Range;
use std::rc::Rc;

use cereus_core::driver::{FIELDS, Program, STATE, Uniforms};
use cereus_core::hierarchy::Hierarchy;
use cereus_core::{Grid, Result, Span};

use super::{HostMesh, LevelTransfers, transition};
use crate::block::Block;
use crate::decomposition::{Decomposition, Placement};
use crate::level::Level;
use crate::prolongation::Prolongation;

/// New points are interpolated in slabs of this many planes, whose temporaries then stay small.
const PLANES: usize = 16;

fn in_slabs(placement: &Placement, program: &Program, parts: Vec<Span>) -> Vec<Prolongation> {
    let slabs = |span: Span| {
        span.0[2].clone().step_by(PLANES).map(move |z| span.with(2, z..span.0[2].end.min(z + PLANES as isize)))
    };
    parts.into_iter().flat_map(slabs).map(|slab| Prolongation::new(&placement.grid, program, slab, 2)).collect()
}

impl HostMesh {
    /// A level of some boxes, whose points have no values yet.
    pub(super) fn allocate(&mut self, grid: Grid, boxes: &[Decomposition], is_initial: bool) -> Result<Level> {
        let mut placements = Vec::new();
        let mut blocks = Vec::new();
        for (number, decomposition) in boxes.iter().enumerate() {
            for placement in (0..decomposition.blocks()).map(|block| decomposition.placement(block)) {
                if placement.rank() == self.driver.communicator.rank() {
                    let HostMesh { driver, program, kernels, .. } = self;
                    blocks.push(Block::new(driver, number, placement.clone(), program, kernels, is_initial)?);
                }
                placements.push(placement);
            }
        }
        Ok(Level::new(grid, placements, blocks, Rc::clone(&self.driver.communicator)))
    }

    pub(super) fn replace_levels(&mut self, hierarchy: Hierarchy, initial: Option<&Uniforms>) -> Result<()> {
        let program = Rc::clone(&self.program);
        let mut earlier = self.levels.split_off(1).into_iter();
        self.transfers.clear();
        // Free the spare buffers: messages of their lengths will not recur, and nor will those that fill a new level.
        self.driver.communicator.spares().take();
        for level in 1..hierarchy.levels() {
            let grid = hierarchy.grid(level);
            let boxes = hierarchy.boxes(level);
            let finer = match earlier.next() {
                Some(same) if boxes == self.hierarchy.boxes(level) => same,
                old => {
                    let boxes = Decomposition::of_level(&grid, boxes, program.ghost, self.driver.communicator.size());
                    let mut new = self.allocate(grid, &boxes, initial.is_some())?;
                    match initial {
                        // The equations of the initial data read the fields that Rust routines have written.
                        Some(uniforms) => {
                            self.interpolate_fields(&mut new, 0..program.fields, false);
                            new.initialise(&Uniforms { level, ..uniforms.clone() });
                        }
                        None => self.fill_new_level(&mut new, old),
                    }
                    new
                }
            };
            let coarser = &self.levels[level - 1];
            let boundary = finer.prolongation_schedule(coarser, |placement| Prolongation::around(placement, &program));
            let mixed =
                |placement: &Placement| in_slabs(placement, &program, transition::parts(placement, program.transition));
            let transition = (program.transition > 0.0).then(|| finer.prolongation_schedule(coarser, mixed));
            self.transfers.push(LevelTransfers { boundary, restriction: finer.restriction(coarser), transition });
            self.levels.push(finer);
            self.driver.communicator.spares().take();
        }
        self.hierarchy = hierarchy;
        initial.inspect(|_| self.restrict_all());
        Ok(())
    }

    /// Fills some slots of [`FIELDS`] on the next finer level. If that level `has_own_values`, only its ghost points
    /// are filled.
    pub(super) fn interpolate_fields(&mut self, finer: &mut Level, slots: Range<usize>, has_own_values: bool) {
        if slots.is_empty() {
            return;
        }
        let ghost = self.program.ghost;
        self.interpolate(finer, FIELDS, slots, |placement| {
            let own = Span::from(&placement.region).grown(ghost);
            let inner = Span::from(&placement.region);
            let own = if placement.wraps(2) { own.with(2, inner.0[2].clone()) } else { own };
            let own = own.intersection(&placement.grid.unrolled()).unwrap_or(own);
            if has_own_values { own.without(&inner) } else { vec![own] }
        });
        finer.blocks.iter_mut().for_each(|block| block.share_fields());
    }

    /// Fills a `new` level from the `old` one where they overlap, and elsewhere by prolongation.
    fn fill_new_level(&mut self, new: &mut Level, old: Option<Level>) {
        let program = Rc::clone(&self.program);
        let periods = new.grid.periods();
        let known = self.hierarchy.boxes(self.levels.len()).to_vec();
        self.interpolate(new, STATE, 0..program.evolved(), |placement| {
            let own = Span::from(&placement.region);
            let kept = known.iter().flat_map(|span| span.images_in(&own, periods));
            kept.fold(vec![own.clone()], |rest, [_, kept]| rest.iter().flat_map(|part| part.without(&kept)).collect())
        });
        old.into_iter().for_each(|mut old| old.copy_evolved_to(new, &program));
    }

    /// Sets some `slots` of an array on `parts` of each block, from the finest level so far.
    fn interpolate(
        &mut self,
        new: &mut Level,
        array: u8,
        slots: Range<usize>,
        parts: impl Fn(&Placement) -> Vec<Span>,
    ) {
        let HostMesh { program, levels, .. } = self;
        let coarser = levels.last_mut().expect("the base level stays");
        let smooth = Program { interpolation: program.interpolation, ..Program::default() };
        let program = if array == FIELDS { &smooth } else { &**program };
        let schedule = new.prolongation_schedule(coarser, |placement| in_slabs(placement, program, parts(placement)));
        let given = schedule.by_block(coarser.send_to_finer(&schedule, array, slots.clone()), new.blocks.len());
        let mut room = Default::default();
        for (block, parts) in new.blocks.iter_mut().zip(given) {
            parts
                .into_iter()
                .for_each(|part| block.set(array, slots.start, part.finish(&part.prolongation.fine, &mut room)));
        }
    }
}
