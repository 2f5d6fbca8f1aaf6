//! One step: carries out the plan.

use std::cell::Cell;
use std::time::{Duration, Instant};

use cereus_framework::driver::{Fault, STAGE_END, STAGES_TIMER, STEP, Uniforms};
use cereus_framework::host::Timers;

use crate::block::Setting;
use crate::ghosts::Level;
use crate::plan::{Move, Work};
use crate::rows::{Arrays, Pass, Ready};
use crate::storage::{Pool, Stack};

/// Advances `state` from `uniforms.time` by `step`, which ends at `end`.
pub(crate) fn sweep(
    setting: &Setting,
    pool: &mut Pool,
    state: Stack,
    (uniforms, step, end): (&Uniforms, f64, f64),
    timers: &mut Timers,
) -> (Stack, Option<Fault>) {
    let Setting { program, placement, communicator, .. } = setting;
    let last = program.stages.len();
    let times: Vec<f64> =
        program.stages.iter().map(|stage| uniforms.time + stage.fraction * step).chain([end]).collect();
    let mut uniforms = uniforms.clone();
    uniforms.inputs.insert(STEP, step);

    let mut levels = vec![setting.level(0, state, &[], None)];
    let mut kernels: Vec<[Ready; 2]> = Vec::new();
    for (stage, kernel) in setting.stages.iter().enumerate() {
        uniforms.time = times[stage];
        uniforms.inputs.insert(STAGE_END, times[stage + 1]);
        let update = kernel.bind(&uniforms, placement);
        uniforms.time = times[stage + 1];
        kernels.push([update, setting.completion.bind(&uniforms, placement)]);
        let slots = if stage + 1 == last { &program.exchanged_after_step } else { &program.exchanged_in_step };
        levels.push(setting.level(stage + 1, setting.empty_stack(), slots, Some(&uniforms)));
    }

    let began = Instant::now();
    let mut computing = Duration::ZERO;
    // MPI copies messages within these calls, which come between the tiles of a kernel.
    let copying = Cell::new(Duration::ZERO);
    let progress = || {
        let began = Instant::now();
        communicator.progress();
        copying.update(|total| total + began.elapsed());
    };
    let mut faults = Vec::new();
    for Move { allocate, work, free } in &setting.plan.moves {
        allocate.iter().for_each(|&(level, z)| levels[level].stack.put(z, pool.take()));
        match work.clone() {
            Work::ShareEnds { level } => levels[level].share_ends(),
            Work::Compute { stage, planes } => {
                let ghost = program.ghost as isize;
                levels[stage].wait_for(planes.start - ghost..planes.end + ghost);
                let began = Instant::now();
                let pass = Pass {
                    placement,
                    scratch_pitch: setting.compiler.scratch_pitch(),
                    arrays: arrays(&levels, stage),
                    kernels: &kernels[stage].each_ref(),
                };
                let inspection = setting.inspection(levels[stage + 1].slots, stage, times[stage + 1]);
                faults.extend(pass.write(planes.clone(), Some(&inspection), &progress));
                computing += began.elapsed() - copying.take();
                levels[stage + 1].share_sides(planes);
            }
        }
        free.iter().for_each(|&(level, z)| pool.give_back(levels[level].remove(z)));
    }
    let state = levels.swap_remove(last).into_whole();
    timers.add(STAGES_TIMER, computing);
    timers.add("ghost points and boundaries", began.elapsed() - computing);
    (state, faults.into_iter().min_by_key(Fault::precedence))
}

fn arrays<'a>(levels: &'a [Level], stage: usize) -> Arrays<'a> {
    let last = levels.len() - 1;
    let stack = |level: usize| Some(&levels[level].stack);
    Arrays {
        state: stack(stage),
        fields: None,
        start: stack(0).filter(|_| stage + 1 < last),
        sum: stack(last),
        out: stack(stage + 1),
    }
}
