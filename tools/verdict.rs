//! Whether a run can be trusted: the warnings that it has drawn, over all its segments.

use cereus_framework::Error;
use serde_json::{Value as Json, json};

use crate::messages::counted;

/// What is said of the spectrum of a run that may have failed.
const UNKNOWN: &str = "it is not known how far P(k) is right";

/// One warning about a run's numbers.
#[derive(Clone, Default)]
pub(crate) struct Warning {
    pub text: String,
    /// What it is about, if its thorn says so. A run warns once on each.
    pub topic: Option<String>,
    /// The iteration at which it came. One from the set-up has none, and comes anew in every segment.
    iteration: Option<u64>,
    /// How much it is to blame if the run breaks down, and what to say then.
    pub blame: u64,
    pub cause: Option<String>,
    /// Whether it is about the scale of the cells alone.
    pub is_local: bool,
    /// Of a message that is no warning: what a sound verdict is then to say.
    pub proviso: Option<String>,
    /// Of such a message too: how far the run's power spectrum is right.
    pub spectrum: Spectrum,
}

/// How far a power spectrum is right.
#[derive(Clone, Default)]
pub(crate) struct Spectrum {
    /// The wavenumber in h/Mpc up to which it is within 1%, or 0.
    pub reliable_k: f64,
    /// That in words, unless nothing is known of it.
    pub text: Option<String>,
}

/// What a run has noticed so far.
#[derive(Clone, Default)]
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
        (self.verdict.is_watched, self.iteration) = (is_watched, Some(0));
    }

    /// Dates the warnings from now on.
    pub fn reach(&mut self, iteration: u64) {
        self.iteration = Some(iteration);
    }

    /// Takes over what earlier segments had seen by the `iteration` at which the run is resumed, and gives that.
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
        // Of equals, this takes the last.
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

    /// `sound`, `doubtful` or `unwatched`.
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

    /// Its keys in a status.
    pub fn to_json(&self) -> [(&'static str, Json); 6] {
        let detail = |it: &Warning| {
            json!({
                "topic": it.topic, "iteration": it.iteration, "blame": it.blame, "cause": it.cause,
                "local": it.is_local,
            })
        };
        [
            ("verdict", self.word().into()),
            ("proviso", self.proviso.clone().into()),
            ("reliable_k", self.reliable_k().filter(|&k| k > 0.0).into()),
            (
                "spectrum",
                self.spectrum.text.as_deref().map(|text| if self.may_have_failed() { UNKNOWN } else { text }).into(),
            ),
            ("warnings", self.warnings.iter().map(|warning| warning.text.as_str()).collect()),
            ("warning_details", self.warnings.iter().map(detail).collect()),
        ]
    }

    pub fn from_json(status: &Json) -> Verdict {
        let text = |value: &Json| value.as_str().map(str::to_owned);
        let warning = |(n, warning): (usize, &Json)| {
            let detail = &status["warning_details"][n];
            Warning {
                text: text(warning).unwrap_or_default(),
                topic: text(&detail["topic"]),
                iteration: detail["iteration"].as_u64(),
                blame: detail["blame"].as_u64().unwrap_or_default(),
                cause: text(&detail["cause"]),
                is_local: detail["local"] == true,
                ..Warning::default()
            }
        };
        let warnings: Vec<Warning> =
            status["warnings"].as_array().into_iter().flatten().enumerate().map(warning).collect();
        let has_broken_down = status["verdict"] == "doubtful" && warnings.is_empty();
        Verdict {
            warnings,
            is_watched: status["verdict"] == "sound",
            has_broken_down,
            proviso: text(&status["proviso"]),
            spectrum: Spectrum {
                reliable_k: status["reliable_k"].as_f64().unwrap_or_default(),
                text: text(&status["spectrum"]),
            },
        }
    }
}
