//! All about a block that never changes: where it lies, its kernels, and the plan of its step.

use std::rc::Rc;

use cereus_core::driver::{Communicator, Fault, Program, Uniforms};

use crate::boundary::OuterValues;
use crate::decomposition::Placement;
use crate::ghosts::{Ghosted, GhostedSlots};
use crate::kernels::{Compiler, Kernels, RowKernel};
use crate::plan::Plan;
use crate::prolongation::PartlyProlonged;
use crate::row_finisher::RowFinisher;
use crate::rows::{Arrays, Pass};
use crate::storage::Stack;

/// A block without its values.
pub(crate) struct BlockConstants {
    pub program: Rc<Program>,
    pub placement: Placement,
    pub communicator: Rc<dyn Communicator>,
    pub plan: Plan,
    pub compiler: Compiler,
    pub kernels: Rc<Kernels>,
}

impl BlockConstants {
    pub fn empty_stack(&self) -> Stack {
        Stack::empty(self.placement.region.extent()[2], self.program.ghost, self.placement.wraps(2))
    }

    /// Prepares to fill the ghost points of a state's `slots`. Those outside the box are filled only if `outside` gives
    /// the uniform values at the state's time and the values from the coarser level.
    pub fn ghosted<'a>(
        &'a self,
        number: usize,
        stack: Stack,
        slots: &'a [usize],
        outside: Option<(&Uniforms, &'a [PartlyProlonged])>,
    ) -> Ghosted<'a> {
        let BlockConstants { program, placement, kernels, .. } = self;
        let outside = outside.filter(|_| placement.is_closed != [true; 3]);
        let outside = outside.map(|(uniforms, given)| {
            OuterValues::new(&kernels.boundary, given, program.slots.len(), uniforms, placement)
        });
        let slots = GhostedSlots { layout: self.compiler.state, slots, continuations: &program.continuations[0] };
        Ghosted::new(number, stack, slots, placement, &*self.communicator, outside)
    }

    /// The finisher for the rows of a state whose ghost points are filled for `slots`.
    pub fn row_finisher<'a>(&'a self, slots: &'a [usize], stage: usize, time: f64) -> RowFinisher<'a> {
        RowFinisher {
            slots: &self.program.slots,
            wrapped: if self.placement.wraps(0) { slots } else { &[] },
            stage,
            time,
            foresees: false,
        }
    }

    /// Runs one kernel on all planes.
    pub fn write_all(
        &self,
        kernel: &RowKernel,
        arrays: Arrays,
        uniforms: &Uniforms,
        finisher: Option<&RowFinisher>,
    ) -> Option<Fault> {
        let BlockConstants { placement, compiler, .. } = self;
        let pass = Pass {
            placement,
            scratch_pitch: compiler.scratch_pitch(),
            arrays,
            kernels: &[kernel.bind(uniforms, placement)],
        };
        let (fault, _) = pass.write(0..placement.region.extent()[2] as isize, finisher, &|| {});
        fault
    }
}
