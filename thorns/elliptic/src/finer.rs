//! The run's finer levels, which join the V-cycle as in Brandt's multilevel adaptive technique.
//!
//! A finer level is smoothed with ghost points from the coarser one. Where it covers that, the coarser equations get
//! the right sides that make the finer solution theirs. So in the end each place meets the equations of its finest
//! level.
//!
//! Brandt, Math. Comp. 31, 333 (1977).

use cereus_core::driver::{Uniforms, lagrange};
use cereus_core::exchange::{Held, Routes, held};
use cereus_core::hierarchy::coarser_within;
use cereus_core::{Region, Span};

use crate::block_array::{BlockArray, BlockLayout, Field, rows, span};
use crate::level::Level;
use crate::transfer::{add_interpolated, inject, restrict};

pub(crate) struct Finer<'a> {
    pub level: Level<'a>,
    /// The points along an axis that a ghost point is interpolated from.
    width: usize,
    /// For each block, the coarser points in it, with those around it for ghost points.
    shadows: Vec<Region>,
    around: usize,
    /// From the coarser level to the shadows and their ghost points, and back from the shadows alone.
    down: Routes,
    up: Routes,
    /// The coarser unknowns on the shadows, as they were when the ghost points were last filled.
    coarse: Field,
}

impl<'a> Finer<'a> {
    /// Joins a level to the one that it refines, and fills the ghost points of the coefficients.
    pub fn new(level: Level<'a>, coarser: &Level, width: usize) -> Finer<'a> {
        let rank = level.lattice.communicator.rank();
        let around = (level.lattice.ghost + width).div_ceil(2);
        let inner: Vec<Held> =
            held(&level.lattice.owners).iter().map(|(rank, block)| (*rank, coarser_within(block))).collect();
        let outer: Vec<Held> = inner.iter().map(|(rank, shadow)| (*rank, shadow.grown(around))).collect();
        let blocks = held(&coarser.lattice.owners);
        let periods = Some(coarser.lattice.cells);
        let mut new = Finer {
            shadows: inner.iter().filter(|(owner, _)| *owner == rank).map(|(_, shadow)| shadow.region()).collect(),
            down: Routes::new(rank, &blocks, &outer, periods),
            up: Routes::new(rank, &inner, &blocks, periods),
            coarse: Vec::new(),
            level,
            width,
            around,
        };
        let known = new.fetch(&coarser.known, new.level.problem.known_slots());
        fill_ghosts(&mut new.level.known, &known, width);
        new.level.lattice.share(&mut new.level.known);
        new
    }

    fn zeros(&self, slots: usize) -> Field {
        let layout = |it: &Region| BlockLayout { slots, ghost: self.around, pitch: it.extent()[0] + 2 * self.around };
        self.shadows.iter().map(|shadow| BlockArray::zeros(shadow, layout(shadow))).collect()
    }

    /// A field of the coarser level, on the shadows.
    fn fetch(&self, field: &Field, slots: usize) -> Field {
        let mut shadows = self.zeros(slots);
        let communicator = &*self.level.lattice.communicator;
        let transit = self.down.send(communicator, slots, |leg, message| field[leg.place].pack(&leg.span.0, message));
        transit.receive(|leg, mut numbers| shadows[leg.place].unpack(&leg.span.0, &mut numbers));
        shadows
    }

    /// Restricts a field by `transfer`, and hands over the values for each part of a coarser block.
    fn send_up(
        &self,
        field: &Field,
        transfer: impl Fn((&Field, [usize; 3]), (&mut Field, [usize; 3])),
        mut take: impl FnMut(usize, &Span, &[f64]),
    ) {
        let slots = self.level.problem.fields.len();
        let lattice = &self.level.lattice;
        let mut shadows = self.zeros(slots);
        transfer((field, lattice.cells), (&mut shadows, lattice.cells.map(|cells| cells / 2)));
        let transit =
            self.up.send(&*lattice.communicator, slots, |leg, message| shadows[leg.place].pack(&leg.span.0, message));
        transit.receive(|leg, numbers| take(leg.place, &leg.span, numbers));
    }

    /// Gives the coarser level the unknowns where it is covered.
    pub fn impose(&self, coarser: &mut Level) {
        let unknown = &mut coarser.unknown;
        self.send_up(&self.level.unknown, inject, |n, part, mut numbers| unknown[n].unpack(&part.0, &mut numbers));
        coarser.lattice.share(&mut coarser.unknown);
    }

    /// Fills the ghost points of the unknowns.
    pub fn surround(&mut self, coarser: &Level) {
        self.coarse = self.fetch(&coarser.unknown, self.level.problem.fields.len());
        fill_ghosts(&mut self.level.unknown, &self.coarse, self.width);
        self.level.lattice.share(&mut self.level.unknown);
    }

    fn smooth(&mut self, uniforms: &Uniforms) {
        // The sweeps go back and forth between the two, and both need the ghost points.
        self.level.spare.clone_from(&self.level.unknown);
        // A finer level halves all axes, also those along which a sweep does little.
        (0..2).for_each(|_| self.level.smooth(uniforms));
    }

    /// This level's part of a V-cycle on the way to the coarser level.
    pub fn descend(&mut self, coarser: &mut Level, uniforms: &Uniforms) {
        self.smooth(uniforms);
        self.impose(coarser);
        self.surround(coarser);
        self.level.spare = self.level.lattice.zeros(self.level.problem.fields.len());
        self.level.evaluate_defects(uniforms);
        self.level.lattice.share(&mut self.level.spare);
        coarser.evaluate_defects(uniforms);
        let Level { sides, spare, .. } = coarser;
        self.send_up(&self.level.spare, restrict, |n, part, finer| {
            let [mut side, mut own] = [Vec::new(), Vec::new()];
            sides[n].pack(&part.0, &mut side);
            spare[n].pack(&part.0, &mut own);
            side.iter_mut().zip(own).zip(finer).for_each(|((side, own), finer)| *side += own - finer);
            sides[n].unpack(&part.0, &mut &side[..]);
        });
    }

    /// This level's part of a V-cycle on the way back from the coarser level.
    pub fn ascend(&mut self, coarser: &Level, uniforms: &Uniforms) {
        let mut change = std::mem::take(&mut self.coarse);
        let cells = self.level.lattice.cells;
        self.surround(coarser);
        change.iter_mut().zip(&self.coarse).for_each(|(before, after)| before.subtract_from(after));
        add_interpolated((&change, coarser.lattice.cells), (&mut self.level.unknown, cells));
        self.level.lattice.share(&mut self.level.unknown);
        self.smooth(uniforms);
    }
}

/// Interpolates all ghost points from the `shadows`, also those that another block has.
fn fill_ghosts(field: &mut Field, shadows: &Field, width: usize) {
    let first = 1 - width as isize / 2;
    let between = lagrange(first..first + width as isize, 0.5);
    let stencil = |index: isize| {
        let (first, weights) = if index % 2 == 0 { (0, &[1.0][..]) } else { (first, &between[..]) };
        (index.div_euclid(2) + first..).zip(weights)
    };
    for (block, shadow) in field.iter_mut().zip(shadows) {
        for part in Span(span(&block.region, block.layout.ghost)).without(&(&block.region).into()) {
            let xs = part.0[0].clone();
            let mut values = Vec::new();
            let across = xs.start.div_euclid(2) + first..(xs.end - 1).div_euclid(2) + first + width as isize;
            for ([y, z], slot) in rows(&part.0).flat_map(|row| (0..block.layout.slots).map(move |slot| (row, slot))) {
                let mut line = vec![0.0; across.len()];
                for ((z, c), (y, b)) in stencil(z).flat_map(|z| stencil(y).map(move |y| (z, y))) {
                    line.iter_mut()
                        .zip(shadow.row(slot, &across, [y, z]))
                        .for_each(|(sum, value)| *sum += b * c * value);
                }
                let value = |x: isize| stencil(x).map(|(x, a)| a * line[(x - across.start) as usize]).sum::<f64>();
                values.extend(xs.clone().map(value));
            }
            block.unpack(&part.0, &mut &values[..]);
        }
    }
}
