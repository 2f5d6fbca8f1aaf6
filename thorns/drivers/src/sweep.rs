//! One step of a block, which carries out the block's plan.

use std::cell::Cell;
use std::ops::Range;
use std::time::{Duration, Instant};

use cereus_core::driver::{Fault, GHOSTS_TIMER, STAGES_TIMER, greatest};
use cereus_core::host::Timers;

use crate::block_constants::BlockConstants;
use crate::dense_output::recorded;
use crate::ghosts::Ghosted;
use crate::packed::Packed;
use crate::plan::{Task, Work};
use crate::prolongation::PartlyProlonged;
use crate::rows::{Arrays, BoundRowKernel, Pass};
use crate::stage_times::{StageTimes, Step};
use crate::storage::{Pool, Stack};

/// What passes between a block's step and the levels above and below it.
pub(crate) struct LevelCoupling<'a> {
    /// For each stage, the evolved slots that the coarser level gives to ghost points. It is empty on the base level.
    pub given: &'a [Vec<PartlyProlonged<'a>>],
    /// The boxes on which the step records its history for the finer level: one list for the state at the start, and
    /// one for the running sum after each stage that changes it.
    pub history: Vec<Vec<&'a mut Packed>>,
}

/// Advances `state` by one step. Gives the new state, its first fault and its greatest foreseen value.
pub(crate) fn sweep(
    constants: &BlockConstants,
    pool: &mut Pool,
    state: Stack,
    step: Step,
    LevelCoupling { given, mut history }: LevelCoupling,
    timers: &mut Timers,
) -> (Stack, Option<Fault>, f64) {
    let BlockConstants { program, placement, communicator, .. } = constants;
    let began = Instant::now();
    let last = program.stages.len();
    let mut times = StageTimes::new(program, step);

    let mut states = vec![constants.ghosted(0, state, &[], None)];
    let recorded = recorded(&program.stages);
    let origin = placement.origin();
    let mut record = |stack: &mut Stack, planes: Range<isize>, n: usize| {
        for recording in &mut history[n] {
            let slab = recording.span.with(2, planes.start + origin[2]..planes.end + origin[2]);
            let Some(part) = recording.span.intersection(&slab) else { continue };
            stack.copy_out(origin, 1, recording, &part, 0);
        }
    };
    record(&mut states[0].stack, 0..placement.region.extent()[2] as isize, 0);
    let mut kernels: Vec<Vec<BoundRowKernel>> = Vec::new();
    for (stage, kernel) in constants.kernels.stages.iter().enumerate() {
        let update = kernel.bind(times.before(stage), placement);
        let uniforms = times.after(stage);
        let foreseen = constants.kernels.foreseen.iter().filter(|_| stage + 1 == last);
        let later = [&constants.kernels.completion].into_iter().chain(foreseen);
        kernels.push([update].into_iter().chain(later.map(|kernel| kernel.bind(uniforms, placement))).collect());
        let slots = if stage + 1 == last { &program.exchanged_after_step } else { &program.exchanged_in_step };
        states.push(constants.ghosted(
            stage + 1,
            constants.empty_stack(),
            slots,
            Some((uniforms, given.get(stage).map_or(&[], Vec::as_slice))),
        ));
    }

    let mut computing = Duration::ZERO;
    // MPI copies messages within these calls, which come between the tiles of a kernel.
    let copying = Cell::new(Duration::ZERO);
    let progress = || {
        let began = Instant::now();
        communicator.progress();
        copying.update(|total| total + began.elapsed());
    };
    let mut faults = Vec::new();
    let mut maxima = Vec::new();
    for Task { allocate, work, free } in &constants.plan.tasks {
        allocate.iter().for_each(|&(state, z)| states[state].stack.put(z, pool.take()));
        match work.clone() {
            Work::ShareEnds { state } => states[state].share_ends(),
            Work::FillEnd { state, planes } => states[state].fill_end(planes),
            Work::Compute { stage, planes } => {
                let ghost = program.ghost as isize;
                states[stage].wait_for(planes.start - ghost..planes.end + ghost);
                let began = Instant::now();
                let pass = Pass {
                    placement,
                    scratch_pitch: constants.compiler.scratch_pitch(),
                    arrays: arrays(&states, stage),
                    kernels: &kernels[stage],
                };
                let mut finisher = constants.row_finisher(states[stage + 1].slots, stage, times.ends()[stage]);
                finisher.foresees = stage + 1 == last && constants.kernels.foreseen.is_some();
                let (fault, maximum) = pass.write(planes.clone(), Some(&finisher), &progress);
                faults.extend(fault);
                maxima.push(maximum);
                computing += began.elapsed() - copying.take();
                if let Ok(n) = recorded.binary_search(&stage) {
                    record(&mut states[last].stack, planes.clone(), n + 1);
                }
                states[stage + 1].share_sides(planes);
            }
        }
        free.iter().for_each(|&(state, z)| pool.give_back(states[state].remove(z)));
    }
    let state = states.swap_remove(last).into_whole();
    timers.add(STAGES_TIMER, computing);
    timers.add(GHOSTS_TIMER, began.elapsed() - computing);
    (state, faults.into_iter().min_by_key(Fault::precedence), greatest(&maxima))
}

fn arrays<'a>(states: &'a [Ghosted], stage: usize) -> Arrays<'a> {
    let last = states.len() - 1;
    let stack = |state: usize| Some(&states[state].stack);
    Arrays {
        state: stack(stage),
        fields: None,
        start: stack(0).filter(|_| stage + 1 < last),
        sum: stack(last),
        out: stack(stage + 1),
    }
}
