//! What each monitor gives the watch, and how it words its warning.

use std::fmt::Display;

use cereus_framework::{Blame, Context, Doubt, Expr, Result};

/// Looks for one thing that can go wrong.
pub(super) trait Monitor {
    /// What each look measures, all in the same pass over the grid.
    fn measures(&self) -> Vec<Expr>;
    /// What is measured only to explain an alarm.
    fn clues(&self) -> Vec<Expr>;
    /// The warning, if the `measures` call for one.
    fn judge(&self, measures: &[f64], context: &mut Context) -> Result<Option<Doubt>>;
}

/// Why a monitor has found trouble, and what to change.
pub(super) struct Diagnosis {
    /// How much the cause is to blame for a breakdown.
    blame: Blame,
    text: String,
}

impl Diagnosis {
    pub fn new(blame: Blame, cause: impl Display, remedy: impl Display) -> Diagnosis {
        Diagnosis { blame, text: format!("{cause}; {remedy}") }
    }

    pub fn doubt(self, topic: &'static str, finding: &str) -> Doubt {
        Doubt::new(topic, format!("{finding}: {}", self.text)).explaining(self.blame, self.text)
    }
}

pub(super) fn percent(share: f64) -> String {
    format!("{}%", cereus_framework::rounded(100.0 * share, 2))
}
