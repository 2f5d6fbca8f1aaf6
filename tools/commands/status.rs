//! `cereus status`.

use std::path::PathBuf;

use cereus_core::{Error, Result};
use clap::Args;
use tracing::warn;

use super::report::Results;
use super::submit::{Job, JobState, Submission, queue_of_sweep};
use crate::durations::format_duration;
use crate::messages::{format_time, pairs, percent};
use crate::progress::time_left;
use crate::segments::{LOG, State, Status, is_in_use, no_run};
use crate::sweep::Sweep;
use crate::terminal::print;

#[derive(Args)]
pub(crate) struct Options {
    /// The directory of a run or of a sweep
    #[arg(value_name = "DIR")]
    directory: PathBuf,
    /// The quantities in a sweep's table, such as a_D or rho.maximum [default: the first few]
    #[arg(long, value_delimiter = ',', value_name = "NAME,…")]
    show: Vec<String>,
}

/// A line of the answer.
type Fact = (&'static str, String);

impl Options {
    pub fn execute(self) -> Result<()> {
        let directory = &self.directory;
        if let Some(sweep) = Sweep::read(directory)? {
            return self.of_sweep(&sweep);
        }
        if !self.show.is_empty() {
            return Err(Error::input(format!("--show is for a sweep, and {} holds none", directory.display())));
        }
        let submission = Submission::last(directory);
        let queue = submission.as_ref().map_or(Ok(Vec::new()), Submission::in_queue);
        // These come before the segments, or a run that ends just now would seem to have been killed.
        let in_use = is_in_use(directory);
        let segments = Status::all(directory);
        if segments.is_empty() && submission.is_none() && in_use != Some(true) {
            return Err(no_run(directory));
        }
        let state = state(segments.last(), in_use, queue.as_deref().unwrap_or_default());
        let mut facts = vec![("state", state.to_owned())];
        facts.extend(progress(&segments, matches!(state, "running" | "queued")));
        facts.extend(submission.iter().flat_map(|submission| chain(submission, &queue)));
        print(&pairs(&facts))
    }

    fn of_sweep(&self, sweep: &Sweep) -> Result<()> {
        let mut results = Results::gather(sweep);
        let queue = queue_of_sweep(sweep).unwrap_or_default();
        results.note_queue(|member| matches!(queue.get(member), Some(Some((_, job))) if !job.is_ending()));
        print(&results.text(&results.choose(&self.show)?))?;
        results.remarks().iter().for_each(|remark| warn!("{remark}"));
        Ok(())
    }
}

fn state(last: Option<&Status>, in_use: Option<bool>, queue: &[(Job, JobState)]) -> &'static str {
    // On some file systems, a lock is seen only on the node that holds it.
    if in_use == Some(true) || queue.iter().any(|(_, job)| job.is_running()) {
        return "running";
    }
    if queue.iter().any(|(_, job)| !job.is_ending()) {
        return "queued";
    }
    last.map_or("not started", |status| status.state.describe(in_use))
}

fn progress(segments: &[Status], goes_on: bool) -> Vec<Fact> {
    let Some(last) = segments.last() else { return Vec::new() };
    let percent = percent(last.progress);
    let time = format_time(last.time);
    let mut place = format!("{percent}, at iteration {} and t = {time}", last.iteration);
    let left = time_left(last.progress, last.start_iteration..last.iteration, last.elapsed());
    if let Some(left) = left.filter(|_| goes_on && last.state != State::Finished) {
        place += &format!("; about {} of running left", format_duration(left));
    }
    let checkpoint = last.checkpoint_iteration.map_or("none".into(), |iteration| format!("at iteration {iteration}"));
    let elapsed = format_duration(segments.iter().map(Status::elapsed).sum());
    let mut facts = vec![
        ("progress", place),
        ("checkpoint", checkpoint),
        ("segments", format!("{}, with {elapsed} of running", segments.len())),
    ];
    facts.extend(last.message.clone().map(|message| ("message", message)));
    facts.extend(last.help.clone().map(|help| ("help", help)));
    facts.push(("verdict", last.verdict.summary()));
    facts.extend(last.verdict.warnings.iter().map(|warning| ("warning", warning.text.clone())));
    facts.push(("log", last.path.join(LOG).display().to_string()));
    facts
}

fn chain(submission: &Submission, queue: &Result<Vec<(Job, JobState)>>) -> Vec<Fact> {
    let jobs = submission.jobs();
    let Some(last) = jobs.last() else { return Vec::new() };
    let news = match (queue, submission.ending()) {
        (Ok(queue), _) if !queue.is_empty() => {
            queue.iter().map(|(job, state)| format!("job {} is {state}", job.id)).collect::<Vec<_>>().join("; ")
        }
        (_, Some(ending)) => ending,
        (Ok(_), None) => format!("job {} has left the queue, and no other follows it", last.id),
        (Err(error), None) => format!("nothing is known of job {}: {error}", last.id),
    };
    let mut facts = vec![("jobs", format!("{} so far; {news}", jobs.len()))];
    facts.extend(submission.log().exists().then(|| ("job log", submission.log().display().to_string())));
    facts
}
