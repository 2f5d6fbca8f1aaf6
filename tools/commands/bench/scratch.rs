//! Whole runs in processes of their own, in a directory that is removed afterwards.

use std::fs;
use std::num::NonZeroU16;
use std::path::PathBuf;
use std::time::Instant;

use cereus_core::driver::{GHOSTS_TIMER, STAGES_TIMER};
use cereus_core::{Error, Result};

use crate::program;
use crate::segments::{Status, TIMERS, no_run};

pub(super) struct Scratch(PathBuf);

impl Drop for Scratch {
    fn drop(&mut self) {
        drop(fs::remove_dir_all(&self.0));
    }
}

impl Scratch {
    /// Makes a directory for runs of those parameters.
    pub fn holding(parameters: &str) -> Result<Scratch> {
        let path = std::env::temp_dir().join(format!("cereus-bench-{}", std::process::id()));
        let scratch = fs::create_dir(&path).map_err(|cause| Error::writing(&path, cause)).map(|()| Scratch(path))?;
        let file = scratch.output().with_extension("yaml");
        fs::write(&file, parameters).map_err(|cause| Error::writing(&file, cause)).map(|()| scratch)
    }

    pub fn output(&self) -> PathBuf {
        self.0.join("run")
    }

    /// Makes a run with some `changes`, and gives the seconds from the start of its process to the end, and its log.
    pub fn run(&self, threads: NonZeroU16, changes: &[String]) -> Result<(f64, String)> {
        let failed =
            |cause: &dyn std::fmt::Display| Error::failure(format!("a run of the benchmark has failed: {cause}"));
        let mut command = program::command()?;
        command.arg("run").arg(self.output().with_extension("yaml")).arg("--output").arg(self.output());
        command.args(["--overwrite", "--threads", &threads.to_string()]).env_remove("CEREUS_LOG");
        command.args(changes.iter().map(|change| format!("--set={change}")));
        let began = Instant::now();
        let result = command.output().map_err(|cause| failed(&cause))?;
        let seconds = began.elapsed().as_secs_f64();
        let log = String::from_utf8_lossy(&result.stderr);
        if result.status.success() { Ok((seconds, log.into_owned())) } else { Err(failed(&log)) }
    }

    pub fn status(&self) -> Result<Status> {
        Status::last(&self.output()).ok_or_else(|| no_run(&self.output()))
    }

    /// The seconds of the last run's timers whose names are wanted.
    pub fn timed(&self, is_wanted: impl Fn(&str) -> bool) -> Result<f64> {
        let rows = self.rows(TIMERS)?.into_iter().filter(|row| row.len() > 3 && is_wanted(&row[3..].join(" ")));
        Ok(rows.map(|row| row[0].parse().unwrap_or(f64::NAN)).sum())
    }

    /// The seconds of the last run's steps, without its set-up, the choice of the step, analysis and output.
    pub fn bare_steps(&self) -> Result<f64> {
        self.timed(|name| [STAGES_TIMER, GHOSTS_TIMER].contains(&name))
    }

    /// The words of each row of a text file of the last run, without its comments.
    pub fn rows(&self, name: &str) -> Result<Vec<Vec<String>>> {
        let path = self.status()?.path.join(name);
        let text = fs::read_to_string(&path)
            .map_err(|cause| Error::failure(format!("cannot read {}: {cause}", path.display())))?;
        let rows = text.lines().filter(|line| !line.starts_with('#') && !line.is_empty());
        Ok(rows.map(|line| line.split_whitespace().map(str::to_owned).collect()).collect())
    }
}
