//! A run that takes the steps of a finished one again, each with the parameters of the segment that took it.

use cereus_framework::host::{ParameterFile, Simulation, Stepper, quietly};
use cereus_framework::{Clock, Result};
use serde_json::Value as Json;

use crate::history::History;

pub(crate) struct Rerun<'a> {
    pub run: Stepper,
    history: &'a History,
    segment: usize,
    /// The clock that the run was set up with.
    clock: Clock,
}

/// A segment's parameters without the values of its end, which only the clock has to know.
fn without_end(file: &ParameterFile) -> Json {
    let mut parameters = file.to_json();
    for name in ["end", "steps"] {
        parameters.pointer_mut(&format!("/time/{name}")).map(Json::take);
    }
    parameters
}

impl History {
    /// The segment that took the step after an iteration.
    fn segment_at(&self, iteration: u64) -> usize {
        self.segments.iter().rposition(|segment| segment.0 <= iteration).unwrap_or(0)
    }
}

impl<'a> Rerun<'a> {
    /// One that is ready for the state of an iteration.
    pub fn new(history: &'a History, iteration: u64) -> Result<Rerun<'a>> {
        let segment = history.segment_at(iteration);
        let run = quietly(|| Stepper::replay(Simulation::new(&history.segments[segment].1)?))?;
        Ok(Rerun { clock: run.clock().clone(), run, history, segment })
    }

    /// Goes over to the segment that took the next step. The equations are compiled anew only if more than the end
    /// differs.
    pub fn follow_segments(mut self) -> Result<Rerun<'a>> {
        let (history, iteration) = (self.history, self.run.iteration());
        let segment = history.segment_at(iteration);
        if segment == self.segment {
            return Ok(self);
        }
        let file = &history.segments[segment].1;
        if without_end(file) != without_end(&history.segments[self.segment].1) {
            let state = self.run.bequeath();
            let mut rerun = Rerun::new(history, iteration)?;
            return quietly(|| rerun.run.resume(None, |snapshot| snapshot.restore(&state))).map(|()| rerun);
        }
        let (time, mut clock) = (&file.to_json()["time"], self.clock.clone());
        (clock.end, clock.steps) = (time["end"].as_f64().or(clock.end), time["steps"].as_u64());
        self.run.set_clock(clock.landing_on([]));
        Ok(Rerun { segment, ..self })
    }
}
