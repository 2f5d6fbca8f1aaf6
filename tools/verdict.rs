//! Whether a run can be trusted: the warnings that it has drawn, over all its segments.

use cereus_core::Error;
use serde::{Deserialize, Serialize};

use crate::messages::counted;

/// What is said of the spectrum of a run that may have failed.
const UNKNOWN: &str = "it is not known how far P(k) is right";

/// One warning about a run's numbers.
#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Warning {
    #[serde(skip)]
    pub text: String,
    /// What it is about, if its thorn says so. A run warns once on each.
    pub topic: Option<String>,
    /// The iteration at which it came. One from the set-up has none, and comes anew in every segment.
    iteration: Option<u64>,
    /// How much it is to blame if the run breaks down, and what to say then.
    pub blame: u64,
    pub cause: Option<String>,
    /// Whether it is about the scale of the cells alone.
    #[serde(rename = "local")]
    pub is_local: bool,
    /// What a sound verdict is to say, if this message is no warning.
    #[serde(skip)]
    pub proviso: Option<String>,
    /// How far the run's power spectrum is right, if this message is no warning.
    #[serde(skip)]
    pub spectrum: Spectrum,
}

/// How far a power spectrum is right.
#[derive(Clone, Default)]
pub(crate) struct Spectrum {
    /// The wavenumber in h/Mpc up to which it is within 1%, or 0.
    pub reliable_k: f64,
    /// The range of reliable k in words, unless nothing is known of it.
    pub text: Option<String>,
}

/// What a run has noticed so far.
#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(from = "Stored", into = "Stored")]
pub(crate) struct Verdict {
    pub warnings: Vec<Warning>,
    /// Whether anything watched the run. Nothing did before there were verdicts, and nothing does without a spacetime.
    is_watched: bool,
    has_broken_down: bool,
    proviso: Option<String>,
    spectrum: Spectrum,
}

/// A verdict while its run is going.
#[derive(Default)]
pub(crate) struct Tally {
    pub verdict: Verdict,
    /// The iteration that the run is making, once it is set up.
    iteration: Option<u64>,
}

impl Tally {
    /// Counts a warning against the run, and says whether it is new.
    pub fn note(&mut self, warning: Warning) -> bool {
        self.verdict.add(Warning { iteration: self.iteration, ..warning })
    }

    /// Narrows what a sound verdict vouches for.
    pub fn qualify(&mut self, said: &Warning) {
        self.verdict.proviso = said.proviso.clone().or(self.verdict.proviso.take());
        if said.spectrum.text.is_some() {
            self.verdict.spectrum = said.spectrum.clone();
        }
    }

    /// Ends the set-up, and forgets any earlier run that came from it.
    pub fn begin(&mut self, is_watched: bool) {
        self.verdict.warnings.retain(|warning| warning.iteration.is_none());
        self.verdict.is_watched = is_watched;
        self.iteration = Some(0);
    }

    /// Dates the warnings from now on.
    pub fn reach(&mut self, iteration: u64) {
        self.iteration = Some(iteration);
    }

    /// Takes over what earlier segments had seen by the `iteration` at which the run is resumed, and returns it.
    pub fn inherit(&mut self, earlier: impl IntoIterator<Item = Verdict>, iteration: u64) -> Vec<Warning> {
        self.reach(iteration);
        let warnings = earlier.into_iter().flat_map(|verdict| verdict.warnings);
        warnings
            .filter(|warning| warning.iteration.is_some_and(|at| at <= iteration) && self.verdict.add(warning.clone()))
            .collect()
    }

    /// Gives a breakdown the likeliest cause among those that the run has seen.
    pub fn explain(&mut self, error: Error) -> Error {
        self.verdict.has_broken_down |= error.is_breakdown();
        // Of warnings that are equally to blame, the earliest is taken.
        let likeliest = self.verdict.warnings.iter().rev().max_by_key(|warning| warning.blame);
        match likeliest.and_then(|warning| warning.cause.as_ref()).filter(|_| error.is_breakdown()) {
            Some(cause) => error.blaming(&format!("the likeliest cause, by an earlier warning, is that {cause}")),
            None => error,
        }
    }
}

impl Verdict {
    fn add(&mut self, new: Warning) -> bool {
        let repeats = |old: &Warning| old.text == new.text || new.topic.is_some() && old.topic == new.topic;
        let is_new = !self.warnings.iter().any(repeats);
        self.warnings.extend(is_new.then_some(new));
        is_new
    }

    /// The verdict in one word: `sound`, `doubtful` or `unwatched`.
    pub fn word(&self) -> &'static str {
        match self {
            _ if self.has_broken_down || !self.warnings.is_empty() => "doubtful",
            Verdict { is_watched: true, .. } => "sound",
            _ => "unwatched",
        }
    }

    /// The wavenumber in h/Mpc up to which P(k) is within 1%, if the run has a spectrum; 0 if no part of it is.
    pub fn reliable_k(&self) -> Option<f64> {
        self.spectrum.text.as_ref().map(|_| if self.may_have_failed() { 0.0 } else { self.spectrum.reliable_k })
    }

    /// Whether the solution itself is in doubt, so that no estimate of its error holds.
    fn may_have_failed(&self) -> bool {
        self.has_broken_down || self.warnings.iter().any(|warning| warning.cause.is_some() && !warning.is_local)
    }

    /// The word with its reason, on one line.
    pub fn summary(&self) -> String {
        let topics: Vec<&str> = self.warnings.iter().filter_map(|warning| warning.topic.as_deref()).collect();
        let reason = match self.warnings.len() {
            0 if self.has_broken_down => "the run broke down, so its last steps cannot be trusted".to_owned(),
            0 if self.is_watched && self.spectrum.text.is_some() => {
                self.proviso.as_deref().unwrap_or("the constraints held").to_owned()
            }
            0 if self.is_watched => {
                self.proviso.as_deref().unwrap_or("the constraints held, and the grid resolved the solution").to_owned()
            }
            0 => "nothing checked the constraints or the resolution".to_owned(),
            count if topics.is_empty() => counted(count as u64, "warning"),
            count => {
                let more = if topics.len() < count { " and more" } else { "" };
                format!("{}, on {}{more}", counted(count as u64, "warning"), topics.join(", "))
            }
        };
        let spectrum = self.spectrum.text.as_ref().filter(|_| !self.may_have_failed());
        format!("{} ({reason}{})", self.word(), spectrum.map(|text| format!("; {text}")).unwrap_or_default())
    }
}

/// A verdict's keys in a status. Earlier releases wrote only some of them.
#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
struct Stored {
    verdict: String,
    proviso: Option<String>,
    reliable_k: Option<f64>,
    spectrum: Option<String>,
    warnings: Vec<String>,
    /// The rest of each warning, beside its text.
    warning_details: Vec<Warning>,
}

impl From<Verdict> for Stored {
    fn from(verdict: Verdict) -> Stored {
        let may_have_failed = verdict.may_have_failed();
        Stored {
            verdict: verdict.word().into(),
            reliable_k: verdict.reliable_k().filter(|&k| k > 0.0),
            proviso: verdict.proviso,
            spectrum: verdict.spectrum.text.map(|text| if may_have_failed { UNKNOWN.into() } else { text }),
            warnings: verdict.warnings.iter().map(|warning| warning.text.clone()).collect(),
            warning_details: verdict.warnings,
        }
    }
}

impl From<Stored> for Verdict {
    fn from(stored: Stored) -> Verdict {
        let mut details = stored.warning_details.into_iter();
        let warning = |text| Warning { text, ..details.next().unwrap_or_default() };
        Verdict {
            is_watched: stored.verdict == "sound",
            has_broken_down: stored.verdict == "doubtful" && stored.warnings.is_empty(),
            warnings: stored.warnings.into_iter().map(warning).collect(),
            proviso: stored.proviso,
            spectrum: Spectrum { reliable_k: stored.reliable_k.unwrap_or_default(), text: stored.spectrum },
        }
    }
}
