//! One rank's share of all levels, as the framework sees it.

mod regridding;
mod subcycling;
mod transition;

use std::ops::Range;
use std::rc::Rc;

use cereus_core::driver::{Fault, Mesh, Program, STATE, Uniforms, greatest};
use cereus_core::exchange::Routes;
use cereus_core::hierarchy::Hierarchy;
use cereus_core::host::Timers;
use cereus_core::ndarray::{Array4, ArrayView3};
use cereus_core::{Expr, Grid, Region, Result};

use crate::block::Block;
use crate::decomposition::Decomposition;
use crate::host_driver::HostDriver;
use crate::kernels::KernelCache;
use crate::level::Level;
use crate::loads::check_program;
use crate::prolongation::PartlyProlonged;
use crate::prolongation_schedule::ProlongationSchedule;
use crate::stage_times::Step;

/// The transfers between a level and the next coarser one.
struct LevelTransfers {
    /// The prolongation onto the finer level's ghost points.
    boundary: ProlongationSchedule,
    restriction: Routes,
    /// The prolongation onto the transition zone, in which both levels are mixed, if there is one.
    transition: Option<ProlongationSchedule>,
}

pub(crate) struct HostMesh {
    driver: HostDriver,
    program: Rc<Program>,
    kernels: KernelCache,
    hierarchy: Hierarchy,
    levels: Vec<Level>,
    /// For each level but the finest, the transfers to and from the next finer one.
    transfers: Vec<LevelTransfers>,
}

/// The first fault of a pass over all levels. All ranks go through the boxes in the same order.
#[derive(Default)]
struct Faults {
    first: Option<Fault>,
    /// How many boxes the pass has gone through before the present level.
    boxes_done: usize,
}

impl Faults {
    fn note(&mut self, fault: Option<Fault>, level: usize, grid: &Grid, box_number: usize, program: &Program) {
        let place = |fault: Fault| {
            let point = [0, 1, 2].map(|axis| fault.point[axis] % grid.region().extent()[axis]);
            Fault { stage: (self.boxes_done + box_number) * program.stages.len() + fault.stage, level, point, ..fault }
        };
        self.first = self.first.or(fault.map(place));
    }
}

impl HostMesh {
    /// A mesh that has only the base level.
    pub fn new(driver: &HostDriver, grid: &Grid, base: Decomposition, program: &Program) -> Result<HostMesh> {
        check_program(program);
        let driver = driver.clone();
        let program = Rc::new(program.clone());
        let hierarchy = Hierarchy::flat(grid);
        let mut mesh = HostMesh {
            driver,
            program,
            kernels: KernelCache::new(),
            hierarchy,
            levels: Vec::new(),
            transfers: Vec::new(),
        };
        let base = mesh.allocate(grid.clone(), &[base], true)?;
        mesh.levels.push(base);
        Ok(mesh)
    }

    fn block(&mut self, level: usize, region: &Region) -> &mut Block {
        let holds = |block: &&mut Block| block.placement().region.intersection(region).is_some();
        self.levels[level].blocks.iter_mut().find(holds).expect("the region lies inside a block")
    }

    fn all_blocks(&mut self) -> impl Iterator<Item = &mut Block> {
        self.levels.iter_mut().flat_map(|level| &mut level.blocks)
    }

    /// Goes through the levels from `first` to the finest, and gives `fill` each block with the values around it that
    /// the coarser level has at present. So between steps the ghost points follow from the state alone, as they must
    /// after a resume.
    fn fill_ghosts_from(
        &mut self,
        first: usize,
        uniforms: &Uniforms,
        fill: impl Fn(&mut Block, &Uniforms, &[PartlyProlonged]) -> Option<Fault>,
    ) -> Option<Fault> {
        let mut faults = Faults::default();
        for level in first..self.levels.len() {
            let uniforms = Uniforms { level, ..uniforms.clone() };
            let count = self.levels[level].blocks.len();
            let given = level.checked_sub(1).map(|coarser| {
                let schedule = &self.transfers[coarser].boundary;
                schedule.by_block(self.levels[coarser].send_to_finer(schedule, STATE, 0..self.program.evolved()), count)
            });
            let Level { grid, blocks, .. } = &mut self.levels[level];
            for (place, block) in blocks.iter_mut().enumerate() {
                let fault = fill(block, &uniforms, given.as_ref().map_or(&[], |given| &given[place]));
                faults.note(fault, level, grid, block.box_number, &self.program);
            }
            faults.boxes_done += self.hierarchy.boxes(level).len();
            given.into_iter().flatten().flatten().for_each(|part| self.driver.communicator.recycle(part.values.values));
        }
        faults.first
    }

    /// Copies each level's values to the coarser ones. Derivatives in the initial data are more accurate on a finer
    /// level.
    fn restrict_all(&mut self) {
        (1..self.levels.len()).rev().for_each(|level| self.restrict(level));
    }

    /// Copies a level's values to the coarser one.
    fn restrict(&mut self, level: usize) {
        let [coarser, finer] = &mut self.levels[level - 1..=level] else { unreachable!("the range has two levels") };
        finer.copy(&self.transfers[level - 1].restriction, coarser, self.program.slots.len(), 2);
    }
}

impl Mesh for HostMesh {
    fn hierarchy(&self) -> &Hierarchy {
        &self.hierarchy
    }

    fn owners(&self, level: usize) -> &[(usize, Region)] {
        &self.levels[level].owners
    }

    fn blocks(&self, level: usize) -> Vec<Region> {
        self.levels[level].blocks.iter().map(|block| block.placement().region.clone()).collect()
    }

    fn evaluate(&mut self, values: &[Expr], region: &Region, uniforms: &Uniforms) -> Array4<f64> {
        self.block(uniforms.level, region).evaluate(values, region, uniforms)
    }

    fn write(&mut self, array: u8, slot: usize, level: usize, region: &Region, values: ArrayView3<f64>) {
        self.block(level, region).write(array, slot, region, values);
    }

    fn share_fields(&mut self, slots: Range<usize>, is_written_on_all: bool) {
        self.levels[0].blocks.iter_mut().for_each(|block| block.share_fields());
        for mut level in self.levels.split_off(1) {
            self.interpolate_fields(&mut level, slots.clone(), is_written_on_all);
            self.levels.push(level);
        }
    }

    fn initialise(&mut self, uniforms: &Uniforms) {
        for (number, level) in self.levels.iter_mut().enumerate() {
            level.initialise(&Uniforms { level: number, ..uniforms.clone() });
        }
        self.restrict_all();
    }

    fn free_fields(&mut self) {
        self.all_blocks().for_each(Block::free_fields);
    }

    fn complete(&mut self, uniforms: &Uniforms) -> Option<Fault> {
        self.fill_ghosts_from(0, uniforms, Block::complete)
    }

    fn regrid(&mut self, hierarchy: Hierarchy, initial: Option<&Uniforms>) -> Result<()> {
        self.replace_levels(hierarchy, initial)
    }

    fn step(&mut self, uniforms: &Uniforms, step: f64, end: f64, timers: &mut Timers) -> Option<Fault> {
        self.step_all(Step { uniforms, length: step, end }, timers)
    }

    fn foreseen(&self) -> Option<f64> {
        let [level] = &self.levels[..] else { return None };
        Some(greatest(&level.blocks.iter().map(|block| block.foreseen).collect::<Option<Vec<_>>>()?))
    }
}
