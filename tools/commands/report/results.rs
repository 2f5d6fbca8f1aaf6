//! What the runs of a sweep have written, side by side.

use std::collections::BTreeMap;

use cereus_core::{Error, Result};

use super::archive::{Archive, Name};
use super::chart::Points;
use super::records::Problems;
use super::tables;
use crate::messages::counted;
use crate::segments::{State, Status, is_in_use};
use crate::sweep::{Member, Sweep};

/// The kinds of text file that hold one number for each time, in the order of a table's columns.
const SERIES: [&str; 9] = ["", "maximum", "minimum", "average", "sum", "norm1", "norm2", "norm_inf", "error"];
/// So many quantities are printed, unless the user chooses.
const FEW: usize = 4;

/// One run.
#[derive(Default)]
pub(super) struct Outcome {
    pub state: &'static str,
    pub status: Option<Status>,
    /// The time series, by the names of their files, such as `rho.maximum`.
    pub series: BTreeMap<String, Points>,
    /// The spectra, by the names of their files. Each has its times, and for each the wavenumbers with their powers.
    pub spectra: BTreeMap<String, Vec<(f64, Points)>>,
}

impl Outcome {
    pub fn is_finished(&self) -> bool {
        self.status.as_ref().is_some_and(|status| status.state == State::Finished)
    }

    pub fn verdict(&self) -> &'static str {
        self.status.as_ref().map_or("", |status| status.verdict.word())
    }

    /// The value at the run's end. Only a finished run has one, lest an earlier value pass for it.
    pub fn last(&self, quantity: &str) -> Option<f64> {
        let end = self.status.as_ref().filter(|_| self.is_finished())?.time;
        if quantity == "time" { Some(end) } else { self.at(quantity, end) }
    }

    pub fn at(&self, quantity: &str, time: f64) -> Option<f64> {
        let points = self.series.get(quantity)?;
        points.binary_search_by(|point| point[0].total_cmp(&time)).ok().map(|row| points[row][1])
    }
}

pub(crate) struct Results<'a> {
    pub(super) sweep: &'a Sweep,
    /// The outcome of each member.
    pub(super) outcomes: Vec<Outcome>,
    /// `time`, and the series that any run has.
    pub(super) quantities: Vec<String>,
    /// Whether the spectra are in h/Mpc and (Mpc/h)³.
    pub(super) has_units: bool,
    problems: Problems,
}

impl<'a> Results<'a> {
    pub fn gather(sweep: &'a Sweep) -> Results<'a> {
        let quantities = vec!["time".to_owned()];
        let problems = Problems::default();
        let mut results = Results { sweep, outcomes: Vec::new(), quantities, has_units: false, problems };
        for directory in (0..sweep.members.len()).map(|n| sweep.directory(n)) {
            let in_use = is_in_use(&directory);
            let status = Status::last(&directory);
            let state = status.as_ref().map_or("not started", |status| status.state.describe(in_use));
            let mut outcome = Outcome { state, status, ..Outcome::default() };
            Archive::open(&directory).iter().for_each(|archive| results.read(archive, &mut outcome));
            results.outcomes.push(outcome);
        }
        results
    }

    fn read(&mut self, archive: &Archive, outcome: &mut Outcome) {
        let name_of = |Name { variable, kind, .. }: &Name| match kind.as_str() {
            "" if archive.is_redshift(variable) => "redshift".to_owned(),
            "" => variable.clone(),
            kind => format!("{variable}.{kind}"),
        };
        for kind in SERIES {
            for (name, files) in archive.select(&[kind], "asc") {
                let name = name_of(name);
                if !self.quantities.contains(&name) {
                    self.quantities.insert(if name == "redshift" { 1 } else { self.quantities.len() }, name.clone());
                }
                outcome.series.insert(name, tables::series(files, &mut self.problems));
            }
        }
        for (name, files) in archive.select(&["spectrum", "linear"], "asc") {
            let has_units = tables::has_physical_units(files);
            self.has_units |= has_units;
            let columns = if has_units { [1, 5, 6] } else { [1, 2, 3] };
            outcome.spectra.insert(name_of(name), tables::profiles(files, columns, usize::MAX, &mut self.problems));
        }
    }

    /// Calls a run queued where `is_queued` says so of its number.
    pub fn note_queue(&mut self, is_queued: impl Fn(usize) -> bool) {
        let idle = self.outcomes.iter_mut().enumerate().filter(|(_, it)| !it.is_finished() && it.state != "running");
        idle.filter(|(n, _)| is_queued(*n)).for_each(|(_, outcome)| outcome.state = "queued");
    }

    /// The quantities of those names, or without any the first few.
    pub fn choose(&self, names: &[String]) -> Result<Vec<&str>> {
        let known = self.quantities.iter().map(String::as_str);
        if names.is_empty() {
            return Ok(known.filter(|&name| name != "redshift").take(1 + FEW).collect());
        }
        let unknown = |name: &str| Error::input(format!("--show: no run has written `{name}`"));
        let find = |name: &String| known.clone().find(|it| it == name);
        names.iter().map(|name| find(name).ok_or_else(|| unknown(name).suggesting(name, known.clone()))).collect()
    }

    /// The runs that differ only in their seeds, with the first of them.
    pub(super) fn ensembles(&self) -> Vec<(&Member, Vec<&Outcome>)> {
        let mut ensembles: Vec<(&Member, Vec<&Outcome>)> = Vec::new();
        for (member, outcome) in self.sweep.members.iter().zip(&self.outcomes) {
            match ensembles.iter_mut().rfind(|(first, _)| first.values == member.values) {
                Some((_, outcomes)) => outcomes.push(outcome),
                None => ensembles.push((member, vec![outcome])),
            }
        }
        ensembles
    }

    /// What a reader of the tables must know.
    pub fn remarks(&self) -> Vec<String> {
        let list = |is_wanted: &dyn Fn(&Outcome) -> bool| {
            let found: Vec<usize> = (0..self.outcomes.len()).filter(|&n| is_wanted(&self.outcomes[n])).collect();
            let names: Vec<String> = found.iter().take(FEW).map(|&n| Sweep::name(n)).collect();
            let more = if found.len() > FEW { ", …" } else { "" };
            let count = format!("{} of {}", found.len(), counted(self.outcomes.len() as u64, "run"));
            found.first().map(|&first| (first, format!("{count} ({}{more})", names.join(", "))))
        };
        let mut remarks = Vec::new();
        if let Some((_, runs)) = list(&|it| !it.is_finished()) {
            let bias = if self.sweep.has_seeds() { ", and left out of the means, which that may bias" } else { "" };
            remarks.push(format!("not finished, so without last values{bias}: {runs}"));
        }
        if let Some((first, runs)) = list(&|it| it.is_finished() && it.verdict() == "doubtful") {
            let why = self.outcomes[first].status.iter().flat_map(|status| status.verdict.warnings.first());
            let why: String = why.map(|warning| format!("; in the first, {}", warning.text)).collect();
            remarks.push(format!("doubtful, and in the tables all the same: {runs}{why}"));
        }
        if self.quantities.len() == 1 && self.outcomes.iter().any(|it| it.is_finished() && it.spectra.is_empty()) {
            remarks.push("the runs have written nothing to compare; the thorn `series` writes it".into());
        }
        remarks.into_iter().chain(self.problems.0.iter().cloned()).collect()
    }
}
