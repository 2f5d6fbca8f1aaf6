//! One rank's share of a level, and what passes between that level and the coarser one.

use std::ops::Range;
use std::rc::Rc;

use cereus_core::driver::{Communicator, Program, STATE, Uniforms};
use cereus_core::exchange::{Held, Routes, held};
use cereus_core::hierarchy::coarser_within;
use cereus_core::{Grid, Region, Span};

use crate::block::Block;
use crate::decomposition::Placement;
use crate::packed::Packed;
use crate::prolongation::Prolongation;
use crate::prolongation_schedule::ProlongationSchedule;

pub(crate) struct Level {
    /// The whole grid at the level's spacing.
    pub grid: Grid,
    /// All ranks' blocks, box after box.
    placements: Vec<Placement>,
    pub owners: Vec<(usize, Region)>,
    /// This rank's blocks.
    pub blocks: Vec<Block>,
    communicator: Rc<dyn Communicator>,
}

impl Level {
    pub fn new(
        grid: Grid,
        placements: Vec<Placement>,
        blocks: Vec<Block>,
        communicator: Rc<dyn Communicator>,
    ) -> Level {
        let owners = placements.iter().map(|placement| (placement.rank(), placement.region.clone())).collect();
        Level { grid, placements, owners, blocks, communicator }
    }

    /// The schedule that prolongs values from the `coarser` level onto some `parts` of each block of this one.
    pub fn prolongation_schedule(
        &self,
        coarser: &Level,
        parts: impl Fn(&Placement) -> Vec<Prolongation>,
    ) -> ProlongationSchedule {
        let rank = self.communicator.rank();
        let mut targets = Vec::<Held>::new();
        let mut own = Vec::new();
        let mut place = 0;
        for placement in &self.placements {
            let parts = parts(placement);
            targets.extend(parts.iter().map(|part| (placement.rank(), part.coarse.clone())));
            if placement.rank() == rank {
                own.extend(parts.into_iter().map(|part| (place, part)));
                place += 1;
            }
        }
        let routes = Routes::new(rank, &held(&coarser.owners), &targets, coarser.grid.periods());
        ProlongationSchedule { routes, parts: own, communicator: Rc::clone(&self.communicator) }
    }

    pub fn initialise(&mut self, uniforms: &Uniforms) {
        self.blocks.iter_mut().for_each(|block| block.initialise(uniforms));
    }

    /// Sends some `slots` of an array to the finer level, and gives this rank's parts of that level, partly prolonged.
    pub fn send_to_finer(&mut self, schedule: &ProlongationSchedule, array: u8, slots: Range<usize>) -> Vec<Packed> {
        let parts =
            schedule.routes.outgoing().map(|leg| self.blocks[leg.place].read(array, slots.clone(), &leg.span, 1));
        schedule.exchange(slots.len(), parts)
    }

    /// Copies the evolved slots to the level that replaces this one, on the points that both have.
    pub fn copy_evolved_to(&mut self, replacement: &mut Level, program: &Program) {
        let routes =
            Routes::new(self.communicator.rank(), &held(&self.owners), &held(&replacement.owners), self.grid.periods());
        self.copy(&routes, replacement, program.evolved(), 1);
    }

    /// The routes from this level's points to those of the coarser level that they coincide with.
    pub fn restriction(&self, coarser: &Level) -> Routes {
        let sources: Vec<Held> =
            self.owners.iter().map(|(rank, block)| (*rank, coarser_within(&Span::from(block)))).collect();
        Routes::new(self.communicator.rank(), &sources, &held(&coarser.owners), coarser.grid.periods())
    }

    /// Copies the first `slots` of every `stride`th point to another level. It leaves the ghost points as they are.
    pub fn copy(&mut self, routes: &Routes, to: &mut Level, slots: usize, stride: isize) {
        let parts = routes.outgoing().map(|leg| self.blocks[leg.place].read(STATE, 0..slots, &leg.span, stride).values);
        for (leg, values) in routes.carry(&*self.communicator, slots, parts) {
            let part = Packed { span: leg.span.clone(), width: slots, values };
            to.blocks[leg.place].set(STATE, 0, &part);
            self.communicator.recycle(part.values);
        }
    }
}
