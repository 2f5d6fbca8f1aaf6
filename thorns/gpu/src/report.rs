//! What a run's stages become on one of NVIDIA's devices, which can be told without having one.

use cereus_core::host::Simulation;
use cereus_core::{Error, Result};
use cereus_drivers::shared::Decomposition;
use rayon::prelude::*;

use crate::device::Nvrtc;
use crate::layout::Layout;
use crate::pass::{Compiled, Effort};
use crate::work;

/// The kernels of one stage.
pub struct StageReport {
    /// For each kernel, the bytes that a thread spills.
    pub spills: Vec<u32>,
    /// The doubles of a point that the kernels move, if each reads and writes each of its values once.
    pub doubles: usize,
}

/// Compiles the stages of a run on one GPU of an `architecture` such as `sm_90`, and leaves them in the cache.
pub fn compile_stages(simulation: &Simulation, architecture: &str) -> Result<Vec<StageReport>> {
    let program = simulation.program();
    let compiler = Nvrtc::load(architecture, None)?;
    let placement = Decomposition::new(simulation.grid(), program.ghost, 1)?.placement(0);
    let layout = Layout::new(&placement, program);
    let graphs: Vec<_> = (0..program.stages.len()).map(|stage| work::stage(program, stage, &placement)).collect();
    let report = |graph| {
        let Compiled { binaries, traffic, .. } =
            Compiled::new(graph, layout.strides, &compiler, Effort::for_steps(&layout))?;
        let spills = binaries.iter().map(|binary| binary.spills).collect::<Option<_>>();
        let untold = || Error::failure("NVRTC has not told how much the kernels spill");
        Ok(StageReport { spills: spills.ok_or_else(untold)?, doubles: traffic })
    };
    graphs.par_iter().map(report).collect()
}
