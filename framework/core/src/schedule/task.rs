//! A Rust routine, ready to run.

use std::collections::BTreeSet;
use std::rc::Rc;

use crate::context::Access;
use crate::lowering::Lowering;
use crate::routine::{Action, Body, Routine, Timing};
use crate::{AfterRun, Bin, Clock, Component, Error, Expr, Result};

pub(crate) struct Task {
    pub thorn: &'static str,
    pub access: Access,
    pub timing: Timing,
    /// Whether only the program around the framework may ask for what it writes.
    pub is_for_offer: bool,
    pub action: Action,
    pub after_run: Option<Rc<dyn AfterRun>>,
}

impl Task {
    /// The task of a routine, unless that is made of equations. `values` are its reads in terms of the state, and
    /// `field` gives the slot of a component that it writes on the grid.
    pub(super) fn new(
        routine: Routine,
        values: Vec<Expr>,
        field: impl Fn(Component) -> Option<usize>,
        is_for_offer: bool,
    ) -> Option<Task> {
        let Routine { name, thorn, bin, body, after_run, reads, writes, timing, effects, .. } = routine;
        let Body::Rust(action) = body else { return None };
        let reads = reads.into_iter().zip(values).collect();
        let writes = writes.into_iter().map(|component| (component, field(component))).collect();
        let access = Access { name, bin, reads, writes, effects };
        Some(Task { thorn, access, timing, is_for_offer, action, after_run })
    }

    /// Whether it is analysis that runs only when something reads what it writes.
    pub fn is_on_demand(&self) -> bool {
        self.access.bin == Bin::Analysis && !self.access.writes.is_empty() && !self.access.effects.last()
    }

    pub fn writes_any_of(&self, names: &BTreeSet<&str>) -> bool {
        self.access.writes.iter().any(|(component, _)| names.contains(component.name()))
    }

    /// Whether it has asked to run at an iteration that is not the last.
    pub fn is_due(&self, iteration: u64, time: f64) -> bool {
        let Timing { every, times, .. } = &self.timing;
        let by_count = every.map_or(times.is_none() || iteration == 0, |every| iteration.is_multiple_of(every));
        by_count || times.iter().flatten().any(|&moment| Clock::is_same(moment, time))
    }
}

/// Refuses a read of something that a replay would not have: what the watch writes, or in a frozen state, what Rust
/// writes on the grid. `of_clock` are the values that the clock reads.
pub(super) fn check_replays(tasks: &[Task], of_clock: &[Expr], lowering: &Lowering) -> Result<()> {
    let replayed = tasks.iter().filter(|task| matches!(task.access.bin, Bin::Regrid | Bin::AfterRun));
    let readers = replayed.map(|Task { access, .. }| {
        let values: Vec<Expr> = access.reads.values().copied().collect();
        (format!("the routine `{}`", access.name), lowering.inputs(&values), access.bin == Bin::AfterRun)
    });
    for (reader, inputs, is_after_run) in readers.chain([("the clock".into(), lowering.inputs(of_clock), false)]) {
        for Access { name, bin, writes, .. } in tasks.iter().map(|task| &task.access) {
            let is_missing = |field: &Option<usize>| bin.only_reports() || is_after_run && field.is_some();
            if let Some((lost, _)) = writes.iter().find(|(it, field)| inputs.contains(it.name()) && is_missing(field)) {
                let (lost, bin) = (lost.name(), bin.name());
                let error = Error::input(format!("{reader} depends on `{lost}`, which `{name}` writes in {bin}"));
                return Err(
                    error.with_help("a replay would lack it: write it with equations, or as a global in post_step")
                );
            }
        }
    }
    Ok(())
}
