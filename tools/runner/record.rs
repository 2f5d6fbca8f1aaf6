//! Writes the files in which a segment describes itself, and keeps its status up to date.

use std::fs::File;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

use cereus_core::host::Timers;
use cereus_core::{Result, Segment};
use cereus_files::Draft;

use crate::journal::Journal;
use crate::segments::{LOG, STATUS, State, Status, TIMERS};

const STATUS_INTERVAL: Duration = Duration::from_secs(5);

/// How a run that has not failed came to its end.
#[derive(Clone, Copy)]
pub(crate) enum Ending {
    Finished,
    Stopped(&'static str),
}

/// How far a run has come.
#[derive(Clone, Copy)]
pub(super) struct Place {
    pub iteration: u64,
    pub time: f64,
    /// The iteration of the newest checkpoint, in this segment or an earlier one.
    pub checkpoint: Option<u64>,
    /// The share of the run that is done.
    pub progress: f64,
    /// Whether the work after the run was stopped, and has saved more than it had before.
    pub has_traced: bool,
}

pub(super) struct Record {
    pub segment: Segment,
    journal: Arc<Journal>,
    /// When the segment began.
    began: Instant,
    start_iteration: u64,
    /// When the status was last written.
    written_at: Instant,
    /// What that status told, if it said that the run is going.
    written_news: Option<News>,
}

/// The part of a status whose change is written at once.
#[derive(PartialEq)]
struct News {
    checkpoint: Option<u64>,
    warnings: usize,
}

impl Record {
    /// Starts the log.
    pub fn begin(segment: Segment, journal: &Arc<Journal>, began: Instant, start: Place) -> Result<Record> {
        journal.copy_to(&segment.file(LOG)?)?;
        let journal = Arc::clone(journal);
        Ok(Record { segment, journal, began, start_iteration: start.iteration, written_at: began, written_news: None })
    }

    fn news(&self, place: Place) -> News {
        News { checkpoint: place.checkpoint, warnings: self.journal.tally().verdict.warnings.len() }
    }

    /// Brings the status up to date, if it has aged or there is a new checkpoint or warning.
    pub fn running(&mut self, place: Place) -> Result<()> {
        if self.written_at.elapsed() >= STATUS_INTERVAL || self.written_news != Some(self.news(place)) {
            self.renew(place)?;
        }
        Ok(())
    }

    pub fn renew(&mut self, place: Place) -> Result<()> {
        self.written_at = Instant::now();
        self.written_news = Some(self.news(place));
        self.write(STATUS, &self.status(State::Running, place).text())
    }

    pub fn end(&mut self, place: Place, timers: &Timers, outcome: &Result<Ending>) -> Result<()> {
        // If the run goes on after all, its status says so at once.
        self.written_news = None;
        let status = match outcome {
            Ok(Ending::Finished) => self.status(State::Finished, Place { progress: 1.0, ..place }),
            Ok(Ending::Stopped(reason)) => {
                Status { message: Some(format!("stopped by {reason}")), ..self.status(State::Stopped, place) }
            }
            Err(error) => Status {
                message: Some(error.to_string()),
                help: error.help().map(str::to_owned),
                ..self.status(State::Failed, place)
            },
        };
        let status = status.text();
        let timers = self.write(TIMERS, &timers.to_string());
        // A full disk has no room for a second copy, but the old file's own is enough.
        let path = self.segment.whole_file(STATUS)?;
        self.write(STATUS, &status).or_else(|error| overwrite(&path, &status).map_err(|_| error)).and(timers)
    }

    fn status(&self, state: State, place: Place) -> Status {
        let Place { iteration, time, checkpoint: checkpoint_iteration, progress, has_traced } = place;
        Status {
            state,
            iteration,
            time,
            start_iteration: self.start_iteration,
            checkpoint_iteration,
            progress,
            has_traced,
            seconds: self.began.elapsed().as_secs_f64(),
            message: None,
            help: None,
            verdict: self.journal.verdict(),
            path: PathBuf::new(),
        }
    }

    /// Writes a file, or changes one that others may be reading.
    pub fn write(&self, name: &str, text: &str) -> Result<()> {
        Draft::of_output(&self.segment, name)?.write(text)
    }
}

/// Changes a JSON file in place. Any room that it needs is first taken with spaces, so a full disk leaves it as valid
/// as it was.
fn overwrite(path: &Path, text: &str) -> std::io::Result<()> {
    let file = File::options().write(true).open(path)?;
    let length = file.metadata()?.len() as usize;
    file.write_all_at(&vec![b' '; text.len().saturating_sub(length)], length as u64)?;
    file.write_all_at((text.to_owned() + &" ".repeat(length.saturating_sub(text.len()))).as_bytes(), 0)
}
