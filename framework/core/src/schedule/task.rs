//! A Rust routine, ready to run.

use std::collections::BTreeSet;
use std::rc::Rc;

use crate::routine::{Action, Body, Routine, Timing};
use crate::state::Access;
use crate::{AfterRun, Bin, Clock, Component, Expr};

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
