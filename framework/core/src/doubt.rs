//! Warnings that a run's numbers cannot be trusted.
//!
//! Any `tracing` warning counts against a run. A doubt adds a topic and a cause as fields of the event, which the log
//! reads.

/// The target of a warning about files, memory and the like, which says nothing against the run's numbers.
pub const UPKEEP: &str = "upkeep";

/// How sure it is that what a warning saw is to blame, should the run break down later.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Blame {
    /// What was seen may equally be the effect of something else.
    Possible = 1,
    /// What was seen is known to have ended other runs.
    Likely = 2,
    /// No run survives what was seen for long.
    Certain = 3,
}

/// A warning, of which a run gives only the first on each topic, over all its segments.
#[must_use]
pub struct Doubt {
    topic: &'static str,
    text: String,
    cause: Option<(Blame, String)>,
    is_local: bool,
}

impl Doubt {
    /// `topic` is a noun phrase for the closing summary. `text` says what was seen, and what to change.
    pub fn new(topic: &'static str, text: impl Into<String>) -> Doubt {
        Doubt { topic, text: text.into(), cause: None, is_local: false }
    }

    /// Gives the `cause` to tell the user if the run breaks down. Among a run's doubts, the earliest with the greatest
    /// `blame` is named.
    pub fn explaining(self, blame: Blame, cause: impl Into<String>) -> Doubt {
        Doubt { cause: Some((blame, cause.into())), ..self }
    }

    /// Marks the doubt as one about structure at the scale of the cells, which leaves the long waves as they are.
    pub fn local(self) -> Doubt {
        Doubt { is_local: true, ..self }
    }

    /// Gives the warning.
    pub fn raise(self) {
        let Doubt { topic, text, cause, is_local } = self;
        let (blame, cause) = cause.map(|(blame, cause)| (blame as u64, cause)).unzip();
        tracing::warn!(doubt.topic = topic, doubt.blame = blame, doubt.cause = cause, doubt.local = is_local, "{text}");
    }
}

/// Does some work whose messages have been given already, as a replay's have.
pub fn quietly<T>(work: impl FnOnce() -> T) -> T {
    tracing::subscriber::with_default(tracing::subscriber::NoSubscriber::default(), work)
}
