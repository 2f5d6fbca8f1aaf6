//! How far the run is, and how each segment ended.

use super::archive::{Archive, Segment};
use super::label::number;
use crate::durations::format_duration;
use crate::messages::percent;
use crate::segments::{State, Status, VERSION, is_in_use};
use crate::verdict::Verdict;

pub(super) const HEADINGS: [&str; 7] = ["segment", "program", "state", "iterations", "last time", "done", "wall time"];

/// A segment, with its status if it has one.
pub(super) struct Summary<'a> {
    segment: &'a Segment,
    status: Option<Status>,
    pub state: &'static str,
}

impl<'a> Summary<'a> {
    pub fn all(archive: &'a Archive) -> Vec<Summary<'a>> {
        // The lock comes first, or a run that ends just now would seem to have been killed.
        let in_use = is_in_use(&archive.path);
        let summary = |(n, segment): (usize, &'a Segment)| {
            let status = Status::read(&segment.data);
            let is_alive = if n + 1 == archive.segments.len() { in_use } else { Some(false) };
            let state =
                status.as_ref().map(|status| status.state).or((is_alive == Some(true)).then_some(State::Running));
            let state = state.map_or("state unknown", |state| state.describe(is_alive));
            Summary { segment, status, state }
        };
        archive.segments.iter().enumerate().map(summary).collect()
    }

    /// Why the segment failed, if it did.
    pub fn failure(&self) -> Option<String> {
        let status = self.status.as_ref().filter(|status| status.state == State::Failed)?;
        let help = status.help.as_ref().map(|help| format!("\n{help}")).unwrap_or_default();
        Some(format!("{}: {}{help}", self.segment.name, status.message.as_ref()?))
    }

    /// The verdict on the whole run up to the end of this segment.
    pub fn verdict(&self) -> Option<&Verdict> {
        self.status.as_ref().map(|status| &status.verdict)
    }

    /// Where the segment ended, as in "at t = 2, iteration 40".
    pub fn place(&self) -> Option<String> {
        self.status.as_ref().map(|status| format!("at t = {}, iteration {}", number(status.time, 6), status.iteration))
    }

    /// The segment's row under [`HEADINGS`].
    pub fn cells(&self) -> Vec<String> {
        let figures = self.status.as_ref().map(|status| {
            let iterations = format!("{} to {}", status.start_iteration, status.iteration);
            [iterations, number(status.time, 6), percent(status.progress), format_duration(status.elapsed())]
        });
        let program = self.segment.text(VERSION).unwrap_or_default().trim().to_owned();
        [&[self.segment.name.clone(), program, self.state.to_owned()][..], &figures.unwrap_or_default()].concat()
    }
}
