//! One rank's share of the grid, as the framework sees it.
//!
//! The initial data are made on the host, by the ordinary driver, so every thorn and function serves there. When they
//! are done, the state moves to the device and the host's copy is freed.

use std::ops::Range;
use std::rc::Rc;

use cereus_compiler::Reduction;
use cereus_core::driver::{Fault, Mesh, Partial, Program, STATE, Uniforms, load};
use cereus_core::hierarchy::Hierarchy;
use cereus_core::host::Timers;
use cereus_core::ndarray::{Array4, ArrayView3};
use cereus_core::{Error, Expr, Region, Result, Span};
use cereus_drivers::shared::{Step, check_loads, is_within};

use crate::block::Block;

/// The state moves to the device in parts of about so many points.
const MOVED_AT_A_TIME: usize = 1 << 21;

pub(crate) struct DeviceMesh {
    program: Rc<Program>,
    hierarchy: Hierarchy,
    owners: Vec<(usize, Region)>,
    region: Region,
    block: Block,
    /// The mesh on the host, until the initial data are done.
    host: Option<Box<dyn Mesh>>,
    /// Whether the host's mesh has a state.
    has_state: bool,
    /// The uniform values with which the host last completed that state.
    completed: Option<Uniforms>,
}

/// A device that fails has lost the state, so the run ends at once, as it does when another rank fails.
fn or_unwind<T>(outcome: Result<T>) -> T {
    outcome.unwrap_or_else(|error| std::panic::resume_unwind(Box::new(error)))
}

impl DeviceMesh {
    pub fn new(host: Box<dyn Mesh>, block: Block, program: Rc<Program>) -> DeviceMesh {
        let hierarchy = host.hierarchy().clone();
        let owners = host.owners(0).to_vec();
        let region = host.blocks(0).remove(0);
        DeviceMesh { program, hierarchy, owners, region, block, host: Some(host), has_state: false, completed: None }
    }

    /// A region's indices within the block.
    fn within(&self, region: &Region) -> Span {
        assert_eq!(self.region.intersection(region).as_ref(), Some(region), "the region lies inside the block");
        Span::from(region).counted_from(Span::from(&self.region).start())
    }

    fn check(&self, values: &[Expr]) {
        let Program { slots, exchanged_after_step, ghost, .. } = &*self.program;
        if !self.block.analysis.knows(values) {
            check_loads(values, |place| {
                place.array == STATE && is_within(place, slots.len(), exchanged_after_step, *ghost)
            });
        }
    }

    fn move_to_device(&mut self, mut host: Box<dyn Mesh>) -> Result<()> {
        for slot in (0..self.program.evolved()).filter(|_| self.has_state) {
            for slab in self.region.slabs(MOVED_AT_A_TIME) {
                let mut evaluate =
                    |value| host.evaluate(&[value], &slab, &Uniforms::default()).into_raw_vec_and_offset().0;
                let mut values = evaluate(load(STATE, slot));
                // An evaluation drops the sign of a zero, which its reciprocal still shows.
                if values.contains(&0.0) {
                    let signs = evaluate(1.0 / load(STATE, slot));
                    values
                        .iter_mut()
                        .zip(signs)
                        .filter(|(value, _)| **value == 0.0)
                        .for_each(|(zero, sign)| *zero = zero.copysign(sign));
                }
                self.block.write(slot, &self.within(&slab), &values)?;
            }
        }
        // Any fault has been reported from the host.
        self.completed.take().map_or(Ok(()), |uniforms| self.block.complete(&uniforms).map(drop))
    }
}

impl Mesh for DeviceMesh {
    fn hierarchy(&self) -> &Hierarchy {
        &self.hierarchy
    }

    fn owners(&self, _: usize) -> &[(usize, Region)] {
        &self.owners
    }

    fn blocks(&self, _: usize) -> Vec<Region> {
        vec![self.region.clone()]
    }

    fn evaluate(&mut self, values: &[Expr], region: &Region, uniforms: &Uniforms) -> Array4<f64> {
        if let Some(host) = &mut self.host {
            return host.evaluate(values, region, uniforms);
        }
        self.check(values);
        let [nx, ny, nz] = region.extent();
        let found = or_unwind(self.block.evaluate(values, &self.within(region), uniforms));
        Array4::from_shape_vec((values.len(), nz, ny, nx), found).expect("each point has all values")
    }

    fn reduce(&mut self, reductions: &[(Reduction, Expr)], uniforms: &Uniforms) -> Vec<Partial> {
        if let Some(host) = &mut self.host {
            return host.reduce(reductions, uniforms);
        }
        self.check(&reductions.iter().map(|&(_, value)| value).collect::<Vec<_>>());
        or_unwind(self.block.reduce(reductions, uniforms))
    }

    fn write(&mut self, array: u8, slot: usize, level: usize, region: &Region, values: ArrayView3<f64>) {
        if let Some(host) = &mut self.host {
            self.has_state |= array == STATE;
            return host.write(array, slot, level, region, values);
        }
        let is_held = array == STATE && slot < self.program.slots.len();
        assert!(is_held, "the driver is asked to touch what it does not hold: slot {slot} of array {array}");
        assert!(values.shape().iter().rev().eq(&region.extent()), "the values have the shape of the region");
        let values = values.as_standard_layout();
        or_unwind(self.block.write(
            slot,
            &self.within(region),
            values.as_slice().expect("it has been made contiguous"),
        ));
    }

    fn share_fields(&mut self, slots: Range<usize>, is_written_on_all: bool) {
        self.host.iter_mut().for_each(|host| host.share_fields(slots.clone(), is_written_on_all));
    }

    fn initialise(&mut self, uniforms: &Uniforms) {
        let host = self.host.as_mut().expect("the driver is asked for what it does not hold: the freed initial data");
        host.initialise(uniforms);
        self.has_state = true;
    }

    fn free_fields(&mut self) {
        if let Some(host) = self.host.take() {
            or_unwind(self.move_to_device(host));
        }
    }

    fn complete(&mut self, uniforms: &Uniforms) -> Option<Fault> {
        let Some(host) = &mut self.host else { return or_unwind(self.block.complete(uniforms)) };
        self.completed = Some(uniforms.clone());
        host.complete(uniforms)
    }

    fn regrid(&mut self, hierarchy: Hierarchy, _: Option<&Uniforms>) -> Result<()> {
        if hierarchy.levels() == 1 { Ok(()) } else { Err(Error::input("finer levels cannot run on a GPU yet")) }
    }

    fn step(&mut self, uniforms: &Uniforms, step: f64, end: f64, timers: &mut Timers) -> Option<Fault> {
        self.free_fields();
        or_unwind(self.block.step(Step { uniforms, length: step, end }, timers))
    }

    fn foreseen(&self) -> Option<f64> {
        self.block.foreseen
    }
}
