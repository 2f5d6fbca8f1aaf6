//! What the framework asks of a driver: the memory that a grid will take, and the mesh itself.

use std::rc::Rc;

use cereus_core::driver::{Communicator, Driver, Footprint, Mesh, Program};
use cereus_core::hierarchy::Hierarchy;
use cereus_core::{Grid, Result};

use crate::decomposition::Decomposition;
use crate::dense_output::recorded;
use crate::host_driver::HostDriver;
use crate::mesh::HostMesh;
use crate::plan::Plan;
use crate::plane::PlaneLayout;
use crate::prolongation::Prolongation;

impl HostDriver {
    /// Cuts the base level into one block for each rank.
    pub fn decompose(&self, grid: &Grid, program: &Program, ranks: usize) -> Result<Decomposition> {
        let cheapest = Decomposition::new(grid, program.ghost, ranks)?;
        let Some(split) = &self.split else { return Ok(cheapest) };
        Decomposition::cheapest(grid, program.ghost, ranks, **split).ok_or_else(|| {
            let message = format!(
                "{}: ranks: {:?} does not cut the grid into one block for each rank (there are {ranks}) with every \
                 block at least {} points thick",
                self.thorn, **split, program.ghost
            );
            split.error(message).with_help(format!("{:?} would, and 0 leaves an axis to the driver", cheapest.ranks))
        })
    }
}

impl Driver for HostDriver {
    fn communicator(&self) -> Rc<dyn Communicator> {
        Rc::clone(&self.communicator)
    }

    fn footprint(&self, grid: &Grid, program: &Program, ranks: usize) -> Result<Footprint> {
        let decomposition = self.decompose(grid, program, ranks)?;
        let largest = decomposition.placement(0);
        let block = largest.region.extent();
        let bytes = |slots: usize, planes: usize| {
            (PlaneLayout::new(block, slots, program.ghost).plane_bytes() as u64).saturating_mul(planes as u64)
        };
        let slots = program.slots.len();
        let planes = block[2] + 2 * program.ghost;
        let evolving = bytes(slots, Plan::new(&largest, program).planes);
        let evolving = evolving.saturating_add(bytes(program.scratch[1], planes));
        let starting = bytes(slots, planes).saturating_add(bytes(program.fields + program.scratch[0], planes));
        let values = (program.stages.len() - 1) * program.exchanged_in_step.len() + program.exchanged_after_step.len();
        let (points, ends) = decomposition.shared(program.ghost);
        let layer = points.saturating_mul(8);
        // Buffers are kept for what is sent and what is received, within a step and after it.
        let messages =
            layer.saturating_mul(2 * (program.exchanged_in_step.len() + program.exchanged_after_step.len()) as u64);
        Ok(Footprint {
            bytes: evolving.max(starting).saturating_add(messages),
            ranks: decomposition.ranks,
            block,
            traffic: layer
                .saturating_mul(values as u64)
                .saturating_add(bytes(slots, program.stages.len() * ends as usize)),
            instructions: self.instructions.name(),
            gpu_bytes: None,
            gpu: None,
        })
    }

    fn finer_bytes(&self, hierarchy: &Hierarchy, program: &Program, ranks: usize) -> Vec<u64> {
        let of_level = |level: usize| {
            let mut bytes = vec![0.0; ranks];
            for decomposition in
                Decomposition::of_level(&hierarchy.grid(level), hierarchy.boxes(level), program.ghost, ranks)
            {
                let largest = decomposition.placement(0);
                let plane = PlaneLayout::new(largest.region.extent(), program.slots.len(), program.ghost).plane_bytes();
                // A block holds the coarser step's history, both as it is recorded and partly prolonged, and each
                // stage's values from that history. What arrives from other ranks, or is restricted, is held once more.
                let history = recorded(&program.stages).len() + 1;
                let around = Prolongation::around(&largest, program);
                let copies = if ranks > 1 { 2 } else { 1 };
                let held = |part: &Prolongation| {
                    (history + copies - 1) * part.coarse.points()
                        + (history + program.stages.len()) * part.halfway().points()
                };
                let values = around
                    .iter()
                    .map(held)
                    .chain([largest.region.points() / if program.transition > 0.0 { 2 } else { 7 }])
                    .map(|count| count as f64);
                let block = plane as f64 * Plan::new(&largest, program).planes as f64
                    + 8.0 * program.evolved() as f64 * values.sum::<f64>();
                let extent = largest.region.extent();
                let initial =
                    PlaneLayout::new(extent, program.fields + program.scratch[0], program.ghost).plane_bytes();
                let initial = (plane + initial) as f64 * (extent[2] + 2 * program.ghost) as f64;
                let block = block.max(initial);
                (0..decomposition.blocks()).for_each(|n| bytes[decomposition.placement(n).rank()] += block);
            }
            bytes.into_iter().fold(0.0, f64::max) as u64
        };
        (1..hierarchy.levels()).map(of_level).collect()
    }

    fn allocate(&self, grid: &Grid, program: &Program) -> Result<Box<dyn Mesh>> {
        let decomposition = self.decompose(grid, program, self.communicator.size())?;
        Ok(Box::new(HostMesh::new(self, grid, decomposition, program)?))
    }
}
