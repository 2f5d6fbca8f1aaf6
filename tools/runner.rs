//! The one way in which a run is made, with its locking, resuming, checkpoints, status and the work after it.
//!
//! The commands use a [`Runner`] on their main thread, on any number of ranks. [`crate::Run`] gives one threads of its
//! own.

pub(crate) mod after_run;
mod errors;
mod opening;
mod pause;
mod prepared;
mod record;
mod resume;

use std::path::PathBuf;
use std::rc::Rc;
use std::sync::Arc;

use cereus_checkpoint::Checkpoints;
use cereus_core::driver::Communicator;
use cereus_core::host::{Directory, Physics, Reading, Stepper, format_bytes, to_yaml};
use cereus_core::{Clock, Error, Result};
use cereus_interfaces::cadence::Redshifts;
use serde_json::Value as Json;
use tracing::info;

use self::after_run::AfterRunTasks;
use self::errors::FinalErrors;
pub(crate) use self::opening::Order;
use self::pause::Pause;
pub use self::pause::Until;
pub(crate) use self::prepared::Prepared;
pub(crate) use self::record::Ending;
use self::record::{Place, Record};
pub(crate) use self::resume::{check_resumable, with_kept_choices};
use crate::durations::format_duration;
use crate::journal::Journal;
use crate::messages::{counted, format_time};
use crate::panics;
use crate::progress::{Forecast, Progress};
use crate::segments::PARAMETERS;
use crate::stop::{Terms, Watch};
use crate::summary::peak_memory;
use crate::terminal::explanation;

enum Phase {
    Stepping,
    /// The last step is done, and any work after the run is to come.
    AfterRun,
    Finished,
    /// The run was resumed with nothing left to do.
    FinishedBefore,
    Failed(Error),
}

/// One segment's share of a run.
pub(crate) struct Runner {
    pub stepper: Stepper,
    communicator: Rc<dyn Communicator>,
    parameters: Json,
    physics: Physics,
    after_run: AfterRunTasks,
    redshifts: Option<Redshifts>,
    errors: FinalErrors,
    checkpoints: Checkpoints,
    journal: Arc<Journal>,
    terms: Terms,
    watch: Watch,
    output: Option<PathBuf>,
    /// Only rank 0 has the directory and the record, and only until the run has finished or failed.
    directory: Option<Directory>,
    record: Option<Record>,
    forecast: Forecast,
    phase: Phase,
    /// Whether the work after the run was stopped, and has saved more than it had before.
    has_traced: bool,
}

impl Runner {
    /// Goes on `until` some point, and calls `stepped` after each step. Gives how the run has ended, or nothing if it
    /// has only paused. One that was stopped has a checkpoint, and can go on as well.
    pub fn evolve(&mut self, until: Until, stepped: &mut dyn FnMut(&Runner)) -> Result<Option<Ending>> {
        self.check_sound()?;
        let pause = self.plan(until)?;
        if self.is_finished() {
            return Ok(Some(Ending::Finished));
        }
        match panics::catch(|| self.advance(pause, stepped)) {
            Ok(Some(ending)) => self.end(ending).map(|()| Some(ending)),
            Ok(None) => Ok(None),
            Err(error) => Err(self.fail(error)),
        }
    }

    /// Goes to the end, unless something stops the run.
    pub fn complete(&mut self) -> Result<()> {
        self.evolve(Until::End, &mut |_| {}).map(drop)
    }

    /// Stops a run that is paused for good, with a checkpoint.
    pub fn stop(&mut self, reason: &'static str) -> Result<()> {
        if self.record.is_none() {
            return Ok(());
        }
        panics::catch(|| self.checkpoints.write(&mut self.stepper.snapshot())).map_err(|error| self.fail(error))?;
        self.end(Ending::Stopped(reason))?;
        self.release_directory();
        Ok(())
    }

    /// Closes the segment's record, and unlocks the directory.
    fn release_directory(&mut self) {
        self.record = None;
        self.directory = None;
    }

    /// The present values of a variable on a level. Only bad input leaves the run sound.
    pub fn read(&mut self, name: &str, level: usize) -> Result<Reading> {
        self.check_sound()?;
        let reading = panics::catch(|| self.stepper.read(name, level));
        reading.map_err(|error| if error.exit_status() == 2 { error } else { self.fail(error) })
    }

    pub fn is_finished(&self) -> bool {
        matches!(self.phase, Phase::Finished | Phase::FinishedBefore)
    }

    /// The share of the run that is done, from 0 to 1.
    pub fn share_done(&self) -> f64 {
        self.forecast.share_done().max(self.stepper.share_of_goal())
    }

    /// The thorns with their parameters, defaults and all.
    pub fn parameters(&self) -> &Json {
        &self.parameters
    }

    /// The errors against the exact solution at the end, as a table, or nothing.
    pub fn final_errors(&self) -> String {
        self.errors.text()
    }

    fn check_sound(&self) -> Result<()> {
        let Phase::Failed(error) = &self.phase else { return Ok(()) };
        Err(Error::failure(format!("the run has failed, and cannot be used: {error}")))
    }

    /// Checks a pause, and has a step land on it. An error leaves the run as it was.
    fn plan(&mut self, until: Until) -> Result<Pause> {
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

    fn advance(&mut self, pause: Pause, stepped: &mut dyn FnMut(&Runner)) -> Result<Option<Ending>> {
        if let Phase::Stepping = self.phase {
            if let Some(reason) = self.take_steps(pause, stepped)? {
                return Ok(Some(Ending::Stopped(reason)));
            }
            if !self.stepper.is_finished() {
                return self.renew_status().map(|()| None);
            }
            self.stepper.finish()?;
            self.record.iter().try_for_each(|record| record.segment.sync())?;
            // The run counts as finished only if it is so on every rank.
            self.communicator.greatest(0.0);
            self.phase = Phase::AfterRun;
        }
        self.after_run().map(Some)
    }

    /// Steps until the end or the pause. If the run is stopped before that, it gives the reason.
    fn take_steps(&mut self, pause: Pause, stepped: &mut dyn FnMut(&Runner)) -> Result<Option<&'static str>> {
        let mut progress = Progress::new(&self.stepper, &self.journal);
        let bytes_a_point = (self.stepper.snapshot().inventory().evolved.len() * size_of::<f64>()) as f64;
        while !self.stepper.is_finished() && !pause.has_come(&self.stepper) {
            let place = self.place();
            self.record.iter_mut().try_for_each(|record| record.running(place))?;
            self.watch.look(self.stepper.snapshot().hierarchy().updates(), self.stepper.points() * bytes_a_point);
            if let Some(reason) = self.watch.reason(&*self.communicator, self.checkpoints.longest_write()) {
                return self.checkpoints.write(&mut self.stepper.snapshot()).map(|()| Some(reason));
            }
            self.journal.tally().reach(place.iteration + 1);
            match self.stepper.step() {
                Err(error) if error.is_shortage() => {
                    return self.checkpoints.write(&mut self.stepper.snapshot()).and(Err(error));
                }
                outcome => outcome?,
            }
            self.forecast.advance(self.stepper.time());
            progress.update(&self.stepper, self.share_done());
            stepped(self);
        }
        Ok(None)
    }

    /// The run counts as finished only once the work after it is.
    fn after_run(&mut self) -> Result<Ending> {
        let Some(path) = self.output.clone().filter(|_| !self.after_run.tasks.is_empty()) else {
            return Ok(Ending::Finished);
        };
        // Whatever cuts that work short, the evolution need not be done again.
        self.checkpoints.write_last(&mut self.stepper.snapshot())?;
        self.renew_status()?;
        let end = (self.stepper.iteration(), self.stepper.time());
        let (ending, has_advanced) = self.after_run.perform(&path, self.directory.as_ref(), end, self.terms.clone())?;
        self.has_traced = has_advanced;
        Ok(ending)
    }

    fn renew_status(&mut self) -> Result<()> {
        let place = self.place();
        self.record.iter_mut().try_for_each(|record| record.renew(place))
    }

    fn place(&self) -> Place {
        Place {
            iteration: self.stepper.iteration(),
            time: self.stepper.time(),
            checkpoint: self.checkpoints.newest(),
            progress: self.share_done(),
            has_traced: self.has_traced,
        }
    }

    fn record_end(&mut self, outcome: &Result<Ending>) -> Result<()> {
        let place = self.place();
        self.record.iter_mut().try_for_each(|record| record.end(place, self.stepper.timers(), outcome))
    }

    /// Records a failure, and gives it with its likeliest cause.
    fn fail(&mut self, error: Error) -> Error {
        let error = self.journal.tally().explain(error);
        self.journal.note_failure(&explanation(&error));
        drop(self.record_end(&Err(error.clone())));
        self.phase = Phase::Failed(error.clone());
        self.release_directory();
        error
    }

    /// Records and logs an ending.
    fn end(&mut self, ending: Ending) -> Result<()> {
        self.record_end(&Ok(ending))?;
        if self.output.is_some() {
            self.conclude(ending);
        }
        if let Ending::Finished = ending {
            self.phase = Phase::Finished;
            self.release_directory();
        }
        self.journal.check_file()
    }

    fn conclude(&self, ending: Ending) {
        let stepper = &self.stepper;
        let elapsed = format_duration(self.terms.began.elapsed());
        let place = format!("at t = {} after {}", format_time(stepper.time()), counted(stepper.iteration(), "step"));
        match ending {
            Ending::Finished => info!("finished {place}, in {elapsed}"),
            Ending::Stopped(reason) if !self.checkpoints.are_kept() => {
                info!("stopped by {reason} {place}, in {elapsed}, with no checkpoint since the parameters keep none");
            }
            Ending::Stopped(reason) => info!("stopped by {reason} {place}, in {elapsed}; --resume continues the run"),
        }
        let rate = stepper.updates() / stepper.evolution_time().as_secs_f64().max(f64::MIN_POSITIVE);
        info!("{:.3} million point updates a second; peak memory {}", rate / 1e6, format_bytes(peak_memory()));
        let verdict = self.journal.verdict().summary();
        info!("verdict: {verdict}");
        self.journal.write("", &self.errors.text());
    }
}
