//! How a run begins: its directory is checked and locked, and it gets its first state and a segment.

use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::sync::Arc;

use cereus_checkpoint::Saved;
use cereus_core::driver::Footprint;
use cereus_core::host::{Directory, Reuse, Simulation, Snapshot, Stepper, to_yaml};
use cereus_core::{Error, Result, UPKEEP};
use tracing::{info, warn};

use super::after_run::{AfterRunTasks, estimates};
use super::prepared::Findings;
use super::record::{Place, Record};
use super::resume::{self, Origin};
use super::{Phase, Prepared, Runner};
use crate::journal::Journal;
use crate::messages::pairs;
use crate::progress::Forecast;
use crate::segments::{self, Status};
use crate::stop::{self, Terms, Watch};
use crate::summary::{choices, describe, thorns};
use crate::{outline, panics};

const VERSION: &str = concat!("cereus ", env!("CARGO_PKG_VERSION"));

/// What is asked of a run, beside its parameters.
pub(crate) struct Order {
    /// What to call the parameters in the log.
    pub title: String,
    /// The run's directory. Without one, nothing is written.
    pub output: Option<PathBuf>,
    pub reuse: Reuse,
    pub terms: Terms,
    pub journal: Arc<Journal>,
}

impl Runner {
    /// Makes the first state of a simulation that keeps no files, and says nothing of its size.
    pub fn bare(simulation: Simulation, journal: &Arc<Journal>) -> Result<Runner> {
        let mut runner = Runner::new(simulation.into(), None, Terms::open_ended(), journal)?;
        runner.take_up(Origin::InitialData).map(|()| runner)
    }

    /// Makes the first state of a run, or takes it from a checkpoint. `start_threads` is told how many processes share
    /// this machine, and says how many threads this one has.
    pub fn open(
        prepared: Prepared,
        order: Order,
        start_threads: impl FnOnce(usize) -> Result<usize>,
    ) -> Result<Runner> {
        let Order { title, output, reuse, terms, journal } = order;
        let communicator = prepared.simulation.communicator();
        let own_path = output.as_deref().filter(|_| communicator.rank() == 0);
        if let Some(path) = own_path {
            segments::check_no_sweep(path)?;
            Directory::check(path, reuse)?;
            Directory::check_writable(path)?;
        }
        let replayer = prepared.simulation.after_run().first().map(|task| format!("the thorn `{}`", task.thorn));
        let reuser = (reuse != Reuse::Refuse).then(|| "to resume or overwrite a run".to_owned());
        if let Some(what) = reuser.or(replayer).filter(|_| output.is_none()) {
            return Err(Error::input(format!("{what} needs a directory: give the run an output")));
        }
        let threads = start_threads(communicator.ranks_on_node())?;
        let facts = facts(&prepared, &prepared.simulation.check_memory()?, threads, output.as_deref())?;
        let files = files(&prepared);
        let mut runner = Runner::new(prepared, output.clone(), terms, &journal)?;
        info!("{VERSION} runs {title}\n{}", facts.trim_end());
        // Some input is found to be bad only as the initial data are made. An earlier run must outlive that.
        if reuse != Reuse::Resume {
            runner.stepper.make_initial_data()?;
        }
        runner.directory = own_path.map(|path| Directory::open(path, reuse)).transpose()?;
        // A request to stop that is there already was for another run.
        own_path.into_iter().for_each(stop::withdraw);
        runner.watch = Watch::new(runner.terms.clone(), own_path);
        let origin = match runner.directory.as_ref().filter(|_| reuse == Reuse::Resume) {
            Some(directory) => resume::origin(directory, &mut runner.stepper, &runner.physics, &runner.checkpoints)?,
            None => Origin::InitialData,
        };
        Saved::assist(&runner.stepper.snapshot());
        match origin.shared(&*communicator) {
            Origin::End => runner.phase = Phase::FinishedBefore,
            origin => runner.begin_segment(&origin, &files).and_then(|()| runner.take_up(origin))?,
        }
        Ok(runner)
    }

    fn new(prepared: Prepared, output: Option<PathBuf>, terms: Terms, journal: &Arc<Journal>) -> Result<Runner> {
        let Prepared { simulation, findings: Findings { redshifts, errors, checkpoints, is_watched, .. } } = prepared;
        let after_run = AfterRunTasks::of(&simulation);
        let parameters = simulation.parameters().clone();
        let physics = simulation.physics().clone();
        journal.tally().begin(is_watched && journal.hears_warnings());
        let communicator = simulation.communicator();
        let stepper = Stepper::new(simulation)?;
        Ok(Runner {
            forecast: Forecast::new(stepper.clock().clone(), 0, stepper.time()),
            stepper,
            communicator,
            parameters,
            physics,
            after_run,
            redshifts,
            errors,
            checkpoints,
            journal: Arc::clone(journal),
            watch: Watch::new(terms.clone(), None),
            terms,
            output,
            directory: None,
            record: None,
            phase: Phase::Stepping,
            has_traced: false,
        })
    }

    fn begin_segment(&mut self, origin: &Origin, files: &[(&str, String)]) -> Result<()> {
        let Some(path) = &self.output else { return Ok(()) };
        let mut start = self.place();
        if let Origin::Checkpoint(Some(saved)) = origin {
            let globals = &saved.globals;
            let iteration = globals.iteration;
            let time = globals.time;
            let verdicts = Status::all(path).into_iter().map(|status| status.verdict);
            let earlier = self.journal.tally().inherit(verdicts, iteration);
            earlier.iter().for_each(|warning| warn!(target: UPKEEP, "from an earlier segment: {}", warning.text));
            let progress = Forecast::new(self.stepper.clock().clone(), iteration, time).share_done();
            start = Place { iteration, time, checkpoint: Some(iteration), progress, ..start };
        }
        let waypoints = self.after_run.waypoints(path, None);
        self.directory.iter().try_for_each(|_| waypoints.discard_after(start.checkpoint))?;
        self.stepper.keep_waypoints(Rc::new(waypoints));
        let segment = self.directory.as_ref().map(Directory::new_segment).transpose()?;
        self.checkpoints.open(segment.clone(), &self.physics);
        let Some(segment) = segment else { return Ok(()) };
        let mut record = Record::begin(segment, &self.journal, self.terms.began, start)?;
        files.iter().try_for_each(|(name, text)| record.write(name, text))?;
        record.renew(start).map(|()| self.record = Some(record))
    }

    fn take_up(&mut self, origin: Origin) -> Result<()> {
        let segment = self.record.as_ref().map(|record| record.segment.clone());
        let outcome = panics::catch(|| {
            let Origin::Checkpoint(saved) = origin else { return self.stepper.start(segment) };
            let is_last = self.communicator.greatest(f64::from(saved.as_ref().is_some_and(|it| it.is_last))) > 0.0;
            let restore = |snapshot: &mut Snapshot| {
                let restored = Saved::restore(saved.map(|saved| *saved), snapshot);
                self.checkpoints.mark(snapshot.globals().iteration, is_last);
                restored
            };
            if is_last { self.stepper.restore(segment, restore) } else { self.stepper.resume(segment, restore) }
        });
        self.forecast = Forecast::new(self.stepper.clock().clone(), self.stepper.iteration(), self.stepper.time());
        outcome.map_err(|error| self.fail(error))
    }

    /// Gives a run that had finished before it was opened the state of its end, from a checkpoint, and its verdict.
    pub fn recall_end(&mut self) -> Result<()> {
        let Some(directory) = self.directory.take_if(|_| matches!(self.phase, Phase::FinishedBefore)) else {
            return Ok(());
        };
        let last = Status::last(directory.path()).ok_or_else(|| segments::no_run(directory.path()))?;
        let saved = self.checkpoints.find(&directory, &self.stepper.snapshot(), &self.physics)?;
        let Some(saved) = saved.filter(|saved| saved.globals.iteration == last.iteration) else {
            let message =
                format!("the run in {} has finished, and kept no state of its end", directory.path().display());
            return Err(Error::input(message).with_help("read what it wrote; the thorn `checkpoint` keeps the state"));
        };
        self.stepper.resume(None, |snapshot| Saved::restore(Some(saved), snapshot))?;
        let earlier = self.journal.tally().inherit([last.verdict.clone()], last.iteration);
        earlier.iter().for_each(|warning| warn!(target: UPKEEP, "from the run: {}", warning.text));
        self.journal.tally().verdict = last.verdict;
        Ok(())
    }
}

/// The table that opens the log.
fn facts(prepared: &Prepared, footprint: &Footprint, threads: usize, output: Option<&Path>) -> Result<String> {
    let simulation = &prepared.simulation;
    let mut facts = vec![("thorns", thorns(simulation).collect::<Vec<_>>().join(", "))];
    facts.extend(describe(simulation, footprint));
    facts.extend(estimates(simulation, simulation.communicator().size(), None)?);
    let task = if footprint.gpu.is_some() { ", for the initial data and the output" } else { "" };
    facts.push(("threads", format!("{threads}, with {} instructions{task}", footprint.instructions)));
    facts.push(("output", output.map_or("none, so nothing is written".into(), |path| path.display().to_string())));
    Ok(pairs(&facts) + &choices(simulation))
}

/// The name and the text of each file in which a segment describes itself.
fn files(Prepared { simulation, findings }: &Prepared) -> [(&'static str, String); 5] {
    [
        (segments::PHYSICS, format!("{:#}\n", simulation.physics().record())),
        (segments::PARAMETERS, to_yaml(simulation.parameters())),
        (segments::SCHEDULE, outline::text(simulation.outline())),
        (segments::LEGENDS, findings.legends.text()),
        (segments::VERSION, format!("{VERSION}\n")),
    ]
}
