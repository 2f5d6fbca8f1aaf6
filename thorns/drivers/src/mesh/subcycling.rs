//! A step of all levels, in the order of Berger and Oliger: a level takes a step, the next finer one takes two with
//! ghost points from that, and then its values replace the coarser ones.
//!
//! All ghost points of a finer step are known before it starts, as those of an exact boundary are. So each box keeps
//! its wavefront, and needs no buffer zone.
//!
//! Berger and Oliger, J. Comput. Phys. 53, 484 (1984).

use std::time::Instant;

use cereus_core::driver::{Fault, Uniforms};
use cereus_core::exchange::Leg;
use cereus_core::host::Timers;

use super::{Faults, HostMesh};
use crate::dense_output::{recorded, shares};
use crate::level::Level;
use crate::packed::Packed;
use crate::stage_times::Step;
use crate::sweep::LevelCoupling;

const TIMER: &str = "prolongation and restriction";

impl HostMesh {
    pub(super) fn step_all(&mut self, step: Step, timers: &mut Timers) -> Option<Fault> {
        let mut faults = Faults::default();
        self.advance(step, None, &mut faults, timers);
        faults.first
    }

    /// Takes a step on the level `step.uniforms.level`, and on all finer ones. On a refined level, `half` says which
    /// half of the coarser step this is, and holds the history of that step.
    fn advance(&mut self, step: Step, half: Option<(usize, &[Vec<Packed>])>, faults: &mut Faults, timers: &mut Timers) {
        let Step { uniforms, length, end } = step;
        let HostMesh { driver, program, levels, transfers, hierarchy, .. } = self;
        let level = uniforms.level;
        let width = program.evolved();
        let legs = || transfers.get(level).into_iter().flat_map(|transfer| transfer.boundary.routes.outgoing());
        let recording = |leg: &Leg| Packed::borrowed(leg.span.clone(), width, &*driver.communicator);
        let mut recordings: Vec<Vec<Packed>> =
            (0..=recorded(&program.stages).len()).map(|_| legs().map(recording).collect()).collect();
        let Level { grid, blocks, .. } = &mut levels[level];
        for (place, block) in blocks.iter_mut().enumerate() {
            let given = half.map(|(half, history)| {
                let began = Instant::now();
                // After the second half, the coarser level's own result gives the ghost points.
                let stages = 0..program.stages.len() - half;
                let shares: Vec<Vec<f64>> = stages.map(|stage| shares(&program.stages, half, stage)).collect();
                let given = transfers[level - 1].boundary.for_stages(history, place, &shares);
                timers.record(TIMER, began);
                given
            });
            let own_recordings = recordings.iter_mut().map(|all| {
                let own = all.iter_mut().zip(legs()).filter(|(_, leg)| leg.place == place);
                own.map(|(recording, _)| recording).collect()
            });
            let coupling =
                LevelCoupling { given: given.as_deref().unwrap_or_default(), history: own_recordings.collect() };
            let fault = block.step(step, coupling, timers);
            faults.note(fault, level, grid, block.box_number, program);
            given.into_iter().flatten().flatten().for_each(|part| driver.communicator.recycle(part.values.values));
        }
        faults.boxes_done += hierarchy.boxes(level).len();
        let Some(transfer) = transfers.get(level) else { return };

        let began = Instant::now();
        let history: Vec<_> =
            recordings.into_iter().map(|parts| transfer.boundary.exchange(width, parts.into_iter())).collect();
        timers.record(TIMER, began);
        let middle = uniforms.time + length / 2.0;
        for (half, [time, end]) in [[uniforms.time, middle], [middle, end]].into_iter().enumerate() {
            let finer = Uniforms { time, level: level + 1, ..uniforms.clone() };
            self.advance(Step { uniforms: &finer, length: length / 2.0, end }, Some((half, &history)), faults, timers);
        }
        let began = Instant::now();
        self.transfers[level].boundary.recycle(history.into_iter().flatten());
        let at_end = Uniforms { time: end, level: level + 1, ..uniforms.clone() };
        self.mix(&at_end, faults);
        self.restrict(level + 1);
        // After a second half the ghost points are not filled, since the coarser level is about to change again.
        if half.is_none_or(|(half, _)| half == 0) {
            self.levels[level].blocks.iter_mut().for_each(|block| block.share(None));
            self.fill_ghosts_from(level + 1, &at_end, |block, uniforms, given| {
                block.share(Some((uniforms, given)));
                None
            });
        }
        timers.record(TIMER, began);
    }
}
