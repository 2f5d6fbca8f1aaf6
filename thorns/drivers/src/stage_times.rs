//! The times of a step's stages, and the uniform values that the stages' kernels get.

use cereus_core::driver::{Program, STAGE_END, STEP, Uniforms};

/// One step of one level.
#[derive(Clone, Copy)]
pub struct Step<'a> {
    /// The uniform values at the start of the step.
    pub uniforms: &'a Uniforms,
    /// The length of the step.
    pub length: f64,
    /// The time at its end, which may differ by rounding from the start plus the length.
    pub end: f64,
}

/// The uniform values of each stage of a step.
pub struct StageTimes {
    uniforms: Uniforms,
    /// The time of the state that each stage reads, and then the end of the step.
    times: Vec<f64>,
}

impl StageTimes {
    /// Prepares the stages of a program for one step.
    pub fn new(program: &Program, step: Step) -> StageTimes {
        let starts = program.stages.iter().map(|stage| step.uniforms.time + stage.fraction * step.length);
        let mut uniforms = step.uniforms.clone();
        uniforms.inputs.insert(STEP, step.length);
        StageTimes { uniforms, times: starts.chain([step.end]).collect() }
    }

    /// The uniform values for a stage's right-hand side, at the time of the state that the stage reads.
    pub fn before(&mut self, stage: usize) -> &Uniforms {
        self.at(stage, self.times[stage])
    }

    /// The uniform values for the state that a stage makes.
    pub fn after(&mut self, stage: usize) -> &Uniforms {
        self.at(stage, self.times[stage + 1])
    }

    /// For each stage, the time of the state that it makes.
    pub fn ends(&self) -> &[f64] {
        &self.times[1..]
    }

    fn at(&mut self, stage: usize, time: f64) -> &Uniforms {
        self.uniforms.time = time;
        self.uniforms.inputs.insert(STAGE_END, self.times[stage + 1]);
        &self.uniforms
    }
}
