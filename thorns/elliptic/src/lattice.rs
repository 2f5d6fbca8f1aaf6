//! The points of one level, their division among the processes, and the exchange of ghost points.
//!
//! Every level has equally spaced points, the first of them at the lowest corner, and all but the finer levels of a
//! refined run span the whole torus. A coarse point
//! belongs to the block of the finer level that it lies in, so a block may be empty. It still has ghost points.

use std::rc::Rc;

use cereus_compiler::{LANES, odd_lines};
use cereus_core::Region;
use cereus_core::driver::{Communicator, Solo};
use cereus_core::exchange::{Routes, held};

use crate::block_array::{BlockArray, BlockLayout, Field, span};

pub(crate) struct Lattice {
    pub cells: [usize; 3],
    pub communicator: Rc<dyn Communicator>,
    /// The blocks of all processes, each with its rank.
    pub owners: Vec<(usize, Region)>,
    /// The blocks of this process.
    blocks: Vec<Region>,
    pub ghost: usize,
    routes: Routes,
}

impl Lattice {
    pub fn new(
        cells: [usize; 3],
        owners: Vec<(usize, Region)>,
        ghost: usize,
        communicator: Rc<dyn Communicator>,
    ) -> Lattice {
        let routes = Routes::around(communicator.rank(), &held(&owners), ghost, Some(cells));
        let blocks =
            owners.iter().filter(|(rank, _)| *rank == communicator.rank()).map(|(_, block)| block.clone()).collect();
        Lattice { cells, communicator, owners, blocks, ghost, routes }
    }

    /// A lattice on this torus with fewer cells.
    pub fn coarsened(&self, cells: [usize; 3]) -> Lattice {
        let shrink = |(rank, block): &(usize, Region)| {
            let edge = |axis: usize, index: usize| (index * cells[axis]).div_ceil(self.cells[axis]);
            (*rank, Region::new([0, 1, 2].map(|a| edge(a, block.range(a).start)..edge(a, block.range(a).end))))
        };
        Lattice::new(cells, self.owners.iter().map(shrink).collect(), self.ghost, Rc::clone(&self.communicator))
    }

    /// A lattice with all these points in one block of this process.
    pub fn undivided(&self) -> Lattice {
        let whole = Region::new(self.cells.map(|cells| 0..cells));
        Lattice::new(self.cells, vec![(0, whole)], self.ghost, Rc::new(Solo::default()))
    }

    pub fn points(&self) -> usize {
        self.cells.iter().product()
    }

    pub fn layout(&self, slots: usize) -> BlockLayout {
        let widest = self.blocks.iter().map(|block| block.extent()[0]).max().unwrap_or(0);
        BlockLayout { slots, ghost: self.ghost, pitch: odd_lines(widest.next_multiple_of(LANES) + 2 * self.ghost) }
    }

    pub fn zeros(&self, slots: usize) -> Field {
        self.blocks.iter().map(|block| BlockArray::zeros(block, self.layout(slots))).collect()
    }

    /// Fills the ghost points. All processes call it together.
    pub fn share(&self, field: &mut Field) {
        let slots = field.first().map_or(0, |block| block.layout.slots);
        let transit =
            self.routes.send(&*self.communicator, slots, |leg, message| field[leg.place].pack(&leg.span.0, message));
        transit.receive(|leg, mut numbers| field[leg.place].unpack(&leg.span.0, &mut numbers));
    }

    /// Gives every process the values of all, in the one block of an undivided lattice. It fills no ghost points.
    pub fn gather(&self, field: &Field, whole: &mut BlockArray) {
        let mut message = Vec::new();
        field.iter().for_each(|block| block.pack(&span(&block.region, 0), &mut message));
        let all = self.communicator.all_lists(&message);
        let mut shares: Vec<&[f64]> = all.iter().map(Vec::as_slice).collect();
        self.owners.iter().for_each(|(rank, block)| whole.unpack(&span(block, 0), &mut shares[*rank]));
    }
}
