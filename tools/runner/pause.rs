//! Where a run that a program drives is to pause.

use cereus_core::host::{Stepper, to_yaml};
use cereus_core::{Clock, Error, Result};
use serde_json::Value as Json;

use super::Runner;
use crate::segments::PARAMETERS;

/// How far a run is to go. It never goes beyond the end that its parameters give it.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Until {
    /// To the end that the parameters give, and through any work after the run, such as the trace of rays.
    End,
    /// This many steps further.
    Steps(u64),
    /// To a coordinate time, which a step lands on.
    Time(f64),
    /// To a redshift of the background, which a step lands on. It needs the thorn `lcdm`.
    Redshift(f64),
}

/// Where a run is to pause, in the clock's terms.
#[derive(Clone, Copy)]
pub(super) enum Pause {
    Never,
    Iteration(u64),
    Time(f64),
}

impl Pause {
    pub fn has_come(self, stepper: &Stepper) -> bool {
        match self {
            Pause::Never => false,
            Pause::Iteration(iteration) => stepper.iteration() >= iteration,
            Pause::Time(time) => !Clock::is_before(stepper.time(), time),
        }
    }
}

impl Runner {
    /// Checks a pause, and has a step land on it. An error leaves the run as it was.
    pub(super) fn plan(&mut self, until: Until) -> Result<Pause> {
        let (time, name) = match until {
            Until::End => return Ok(Pause::Never),
            Until::Steps(steps) => return Ok(Pause::Iteration(self.stepper.iteration().saturating_add(steps))),
            Until::Time(time) => (time, format!("t = {time}")),
            Until::Redshift(z) => (self.time_at(z)?, format!("z = {z}")),
        };
        let now = self.stepper.time();
        let end = self.stepper.clock().end;
        let refuse = |why: String| Err(Error::input(format!("the run cannot go to {name}: {why}")));
        match end {
            _ if !time.is_finite() => return refuse("that is no time".into()),
            _ if Clock::is_before(time, now) => return refuse(format!("it is past that, at t = {now}")),
            _ if !Clock::is_before(now, time) => return Ok(Pause::Time(time)),
            Some(end) if Clock::is_before(end, time) => return refuse(format!("it ends before that, at t = {end}")),
            Some(end) if !Clock::is_before(time, end) => return Ok(Pause::Never),
            _ if self.stepper.is_finished() => return refuse(format!("it has ended, at t = {now}")),
            _ => {}
        }
        if let Some((ahead, task)) = self.stepper.thorn_within_stride().zip(self.after_run.tasks.first()) {
            return refuse(format!("`{ahead}` is between two moves, so `{}` could not replay it", task.thorn));
        }
        self.land_on(time)?;
        Ok(Pause::Time(time))
    }

    fn time_at(&self, z: f64) -> Result<f64> {
        let none = || Error::input("the run has no redshift, which needs the thorn `lcdm`");
        let redshifts = self.redshifts.as_ref().ok_or_else(none)?;
        if z > redshifts.start {
            return Err(Error::input(format!("z = {z} is before the run starts, at z = {}", redshifts.start)));
        }
        let time = Some(z).filter(|&z| z > -1.0).and_then(&*redshifts.time_at);
        time.ok_or_else(|| Error::input(format!("in this slicing the background never gets to a redshift of {z}")))
    }

    /// The segment's parameters get the landing too, so that they repeat the run: replays rest on that.
    fn land_on(&mut self, time: f64) -> Result<()> {
        let now = self.stepper.time();
        // A run that knew of so near a landing would have changed the last step, unless it had to land here as well.
        let is_near = self.stepper.iteration() > 0 && time - now < self.stepper.next_step();
        let times = Vec::from_iter(is_near.then_some(now).into_iter().chain([time]));
        times.iter().for_each(|&time| self.stepper.land_on(time));
        let Some((record, clock)) = self.record.as_ref().zip(self.parameters.get_mut("time")) else { return Ok(()) };
        let earlier = clock["landings"].as_array().cloned().unwrap_or_default();
        clock["landings"] = earlier.into_iter().chain(times.into_iter().map(Json::from)).collect();
        record.write(PARAMETERS, &to_yaml(&self.parameters))
    }
}
