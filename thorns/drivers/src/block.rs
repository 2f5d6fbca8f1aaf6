//! One rank's block of one box.

use std::cell::RefCell;
use std::ops::Range;
use std::rc::Rc;

use cereus_core::driver::{FIELDS, Fault, Program, STATE, Uniforms};
use cereus_core::host::Timers;
use cereus_core::ndarray::{Array4, ArrayView3};
use cereus_core::{Boundary, Expr, Region, Result, Span};

use crate::block_constants::BlockConstants;
use crate::decomposition::Placement;
use crate::ghosts::{Ghosted, GhostedSlots};
use crate::host_driver::HostDriver;
use crate::kernels::{Compiler, KernelCache, Kernels};
use crate::loads::{check_loads, is_field, is_within};
use crate::packed::Packed;
use crate::parallel::threads_for;
use crate::plan::Plan;
use crate::plane::PlaneLayout;
use crate::prolongation::PartlyProlonged;
use crate::rows::{Arrays, Pass};
use crate::stage_times::Step;
use crate::storage::{Pool, Stack};
use crate::sweep::{LevelCoupling, sweep};
use crate::workers::with_workers;

/// A block with its values.
pub(crate) struct Block {
    /// The number of the block's box on its level.
    pub box_number: usize,
    constants: BlockConstants,
    pool: Pool,
    state: Stack,
    fields: Option<(Pool, Stack)>,
    /// The greatest of [`Program::foreseen`] in the last step, until the state changes in another way.
    pub foreseen: Option<f64>,
}

impl Block {
    /// Allocates a block, which has storage for [`FIELDS`] only if it is made for the initial data.
    pub fn new(
        driver: &HostDriver,
        box_number: usize,
        placement: Placement,
        program: &Rc<Program>,
        cache: &mut KernelCache,
        is_initial: bool,
    ) -> Result<Block> {
        let extent = placement.region.extent();
        let [state, fields] =
            [program.slots.len(), program.fields].map(|slots| PlaneLayout::new(extent, slots, program.ghost));
        let compiler = Compiler { state, fields, instructions: driver.instructions };
        let last = program.stages.len() - 1;
        let radiates = placement.radiates();
        let compile = || Kernels {
            stages: program
                .stages
                .iter()
                .enumerate()
                .map(|(n, stage)| compiler.stage(stage, n == last, radiates))
                .collect(),
            completion: compiler.completion(program),
            foreseen: program.foreseen.map(|value| compiler.foreseen(value)),
            boundary: compiler.boundary(program, placement.grid.has(Boundary::Exact)),
            evaluations: RefCell::default(),
        };
        let constants = BlockConstants {
            program: Rc::clone(program),
            communicator: Rc::clone(&driver.communicator),
            plan: Plan::new(&placement, program),
            compiler,
            kernels: Rc::clone(cache.entry((extent[0], radiates)).or_insert_with(|| Rc::new(compile()))),
            placement,
        };
        let stored = |layout: PlaneLayout, planes: usize| -> Result<(Pool, Stack)> {
            let mut pool = Pool::new(layout, planes, driver.poison)?;
            let stack = constants.empty_stack().filled(&mut pool);
            Ok((pool, stack))
        };
        let fields =
            (is_initial && program.fields > 0).then(|| stored(fields, extent[2] + 2 * program.ghost)).transpose()?;
        let (pool, state) = stored(state, constants.plan.planes)?;
        Ok(Block { box_number, constants, pool, state, fields, foreseen: None })
    }

    /// A region's indices within the block.
    fn within(&self, region: &Region) -> [Range<isize>; 3] {
        let block = &self.constants.placement.region;
        assert_eq!(block.intersection(region).as_ref(), Some(region), "the region lies inside the block");
        region.within(block).map(|range| range.start as isize..range.end as isize)
    }

    fn take_state(&mut self) -> Stack {
        std::mem::replace(&mut self.state, Stack::empty(0, 0, false))
    }

    pub fn placement(&self) -> &Placement {
        &self.constants.placement
    }

    /// The stack of [`STATE`] or [`FIELDS`], if it has that slot.
    fn stack(&mut self, array: u8, slot: usize) -> &mut Stack {
        match (array, &mut self.fields) {
            (FIELDS, Some((_, fields))) if slot < self.constants.program.fields => fields,
            (STATE, _) if slot < self.constants.program.slots.len() => &mut self.state,
            _ => panic!("the driver is asked to touch what it does not hold: slot {slot} of array {array}"),
        }
    }

    /// Copies out some `slots` of an array on a box of points. With a `stride` of 2, the box has the coarser level's
    /// indices.
    pub fn read(&mut self, array: u8, slots: Range<usize>, span: &Span, stride: isize) -> Packed {
        let origin = self.placement().origin();
        let mut packed = Packed::borrowed(span.clone(), slots.len(), &*self.constants.communicator);
        self.stack(array, slots.end - 1).copy_out(origin, stride, &mut packed, span, slots.start);
        packed
    }

    /// Sets slots of an array from the `first` on, on points that may be ghost points.
    pub fn set(&mut self, array: u8, first: usize, packed: &Packed) {
        let span = packed.span.counted_from(self.placement().origin());
        self.stack(array, first + packed.width - 1).copy_in(span, first..first + packed.width, &packed.values);
    }

    pub fn evaluate(&mut self, values: &[Expr], region: &Region, uniforms: &Uniforms) -> Array4<f64> {
        let within = self.within(region);
        let BlockConstants { program, placement, compiler, kernels, .. } = &self.constants;
        let check = || {
            let has_fields = std::cell::Cell::new(false);
            check_loads(values, |place| match place.array {
                STATE => is_within(place, program.slots.len(), &program.exchanged_after_step, program.ghost),
                _ => {
                    has_fields.set(true);
                    self.fields.is_some() && is_field(place, program)
                }
            });
            has_fields.get()
        };
        let mut evaluations = kernels.evaluations.borrow_mut();
        let (kernel, has_fields) = evaluations.entry(values.to_vec()).or_insert_with(|| {
            let has_fields = check();
            (compiler.evaluation(values), has_fields)
        });
        // Another block may have compiled it, or this one before its fields were freed.
        if *has_fields && self.fields.is_none() {
            check();
        }
        let arrays = Arrays {
            state: Some(&self.state),
            fields: self.fields.as_ref().map(|(_, stack)| stack),
            ..Arrays::default()
        };
        let pass = Pass {
            placement,
            scratch_pitch: compiler.scratch_pitch(),
            arrays,
            kernels: &[kernel.bind(uniforms, placement)],
        };
        pass.collect(within, values.len())
    }

    pub fn write(&mut self, array: u8, slot: usize, region: &Region, values: ArrayView3<f64>) {
        let within = self.within(region);
        assert!(values.shape().iter().rev().eq(&region.extent()), "the values have the shape of the region");
        self.stack(array, slot).assign(within, slot, values);
        self.foreseen.take_if(|_| array == STATE);
    }

    pub fn share_fields(&mut self) {
        let BlockConstants { program, placement, communicator, compiler, .. } = &self.constants;
        if let Some((mut pool, stack)) = self.fields.take() {
            let slots: Vec<usize> = (0..program.fields).collect();
            let slots =
                GhostedSlots { layout: compiler.fields, slots: &slots, continuations: &program.continuations[1] };
            let mut fields = Ghosted::new(0, stack, slots, placement, &**communicator, None);
            fields.wrap_all_rows();
            let stack = pool.leaking_on_unwind(|_| fields.share_all());
            self.fields = Some((pool, stack));
        }
    }

    pub fn initialise(&mut self, uniforms: &Uniforms) {
        self.foreseen = None;
        check_loads(&self.constants.program.initial, |_| self.fields.is_some());
        let arrays = Arrays {
            fields: self.fields.as_ref().map(|(_, stack)| stack),
            out: Some(&self.state),
            ..Arrays::default()
        };
        self.constants.write_all(&self.constants.compiler.initial(&self.constants.program), arrays, uniforms, None);
    }

    pub fn free_fields(&mut self) {
        self.fields = None;
    }

    /// Mixes values from the coarser level into the evolved slots. The block's own values get a weight that is the
    /// product of one factor for each axis, and `factors` lists those for the block's points.
    pub fn mix(&mut self, parts: &[PartlyProlonged], factors: &[Vec<f64>; 3]) {
        self.state.mix(self.constants.placement.origin(), parts, factors);
    }

    /// Computes the derived slots, after which the ghost points are out of date.
    pub fn derive(&mut self, uniforms: &Uniforms) -> Option<Fault> {
        self.foreseen = None;
        let constants = &self.constants;
        let finisher = constants.row_finisher(&[], 0, uniforms.time);
        let arrays = Arrays { out: Some(&self.state), ..Arrays::default() };
        constants.write_all(&constants.kernels.completion, arrays, uniforms, Some(&finisher))
    }

    /// Computes the derived slots, and fills the ghost points.
    pub fn complete(&mut self, uniforms: &Uniforms, given: &[PartlyProlonged]) -> Option<Fault> {
        let fault = self.derive(uniforms);
        self.share(Some((uniforms, given)));
        fault
    }

    /// Fills the ghost points inside the box. Those outside it are filled too, if `outside` gives the uniform values
    /// and the coarser level's values for them.
    pub fn share(&mut self, outside: Option<(&Uniforms, &[PartlyProlonged])>) {
        let state = self.take_state();
        let constants = &self.constants;
        let mut state = constants.ghosted(0, state, &constants.program.exchanged_after_step, outside);
        state.wrap_all_rows();
        self.state = self.pool.leaking_on_unwind(|_| state.share_all());
    }

    pub fn step(&mut self, step: Step, coupling: LevelCoupling, timers: &mut Timers) -> Option<Fault> {
        let old = self.take_state();
        let threads = threads_for(self.constants.placement.region.points());
        let work =
            |pool: &mut Pool| with_workers(threads, || sweep(&self.constants, pool, old, step, coupling, timers));
        let (new, fault, foreseen) = self.pool.leaking_on_unwind(work);
        self.state = new;
        self.foreseen = self.constants.program.foreseen.map(|_| foreseen);
        fault
    }
}
