//! Changes the finer levels, if there is the memory for that.

use super::{Regridding, State};
use crate::hierarchy::Hierarchy;
use crate::memory;
use crate::wording::format_bytes;
use crate::{Error, Result};

/// The share of the memory that the grid may grow to. The system would kill a run before it had all.
const USABLE: f64 = 0.9;

impl State {
    /// Changes the finer levels. All ranks call it, with the same hierarchy.
    pub fn regrid(&mut self, hierarchy: Hierarchy) -> Result<()> {
        if hierarchy != *self.mesh.hierarchy() {
            self.check_room(&hierarchy)?;
            self.mesh.regrid(hierarchy, self.regridding.initial.as_ref())?;
            self.regridding.is_pending = true;
        }
        Ok(())
    }

    fn check_room(&self, hierarchy: &Hierarchy) -> Result<()> {
        let Regridding { driver, program, .. } = &self.regridding;
        let ranks = self.communicator.size();
        let [old, new] = [self.mesh.hierarchy(), hierarchy].map(|it| driver.finer_bytes(it, program, ranks));
        let sum = |levels: &[u64]| levels.iter().map(|&bytes| bytes as f64).sum::<f64>();
        let base = driver.footprint(&self.grid, program, ranks)?.bytes as f64;
        let on_node = self.communicator.ranks_on_node() as f64;
        // A level is filled from the one that it replaces, through a copy of its state.
        let a_rank = base + sum(&new) + 1.5 * old.iter().copied().max().unwrap_or(0) as f64;
        let usable = |bytes: Option<u64>| bytes.map_or(f64::INFINITY, |bytes| USABLE * bytes as f64);
        let of_process = base + sum(&old) + usable(memory::room_in_process());
        let limits = self.communicator.all_gather(&[a_rank * on_node, usable(memory::limit()), a_rank, of_process]);
        let Some(short) = limits.chunks(2).find(|pair| pair[0] > pair[1]) else { return Ok(()) };
        let [needed, limit] = [short[0], short[1]].map(|bytes| format_bytes(bytes as u64));
        let date = self.calendar.date(self.uniforms.time);
        let finest = hierarchy.levels() - 1;
        let points: f64 = (1..=finest).map(|level| hierarchy.points(level) as f64).sum();
        let message = format!(
            "at {date} the refinement asks for {points:.1e} points down to level {finest}, which need {needed} of \
             memory, but only {limit} can be had"
        );
        Err(match self.regridding.initial {
            Some(_) => Error::input(message).with_help("refine less, or use more nodes"),
            None => Error::shortage(message).with_help(
                "the run has saved a checkpoint: resume it on more nodes, or with fewer `refinement.levels`",
            ),
        })
    }
}
