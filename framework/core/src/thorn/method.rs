//! The method of a run: the thorns and the parameters that its file leaves to Cereus.

use std::collections::BTreeMap;

use crate::parameters::Json;

/// The reason for what is taken from an earlier run.
pub(super) const KEPT: &str = "the run was begun with it";

/// A thorn that the file does not list, or a parameter that it does not state.
#[derive(Clone, Debug)]
pub struct Choice {
    /// The thorn.
    pub thorn: &'static str,
    /// The parameter and its value, unless it is the thorn itself that was chosen.
    pub setting: Option<(&'static str, Json)>,
    /// Why, as a clause.
    pub reason: String,
}

/// What has been chosen so far.
#[derive(Clone, Default)]
pub(super) struct Method {
    /// Whether the choices may yet change.
    pub is_on_trial: bool,
    /// The thorns of the run that this one continues, with their parameters.
    pub earlier: Option<Json>,
    /// The thorns that are added to every run, or for a variable that the file names, with the reason.
    pub needed: BTreeMap<&'static str, String>,
    /// The thorns that have joined by their own `joins`, with the reason.
    pub joined: BTreeMap<&'static str, String>,
    /// The thorns that would join, if the run had not been begun without them.
    pub kept_out: Vec<&'static str>,
    /// The value and the reason, by thorn and parameter.
    pub chosen: BTreeMap<(&'static str, &'static str), (Json, String)>,
}

impl Method {
    /// The parameters that a thorn had in the run that this one continues.
    pub fn kept(&self, thorn: &str) -> Option<&Json> {
        self.earlier.as_ref()?.get(thorn).filter(|parameters| **parameters != false)
    }

    /// The thorns to add to the file's, each with the reason.
    pub fn added(&self) -> BTreeMap<&'static str, String> {
        self.needed.clone().into_iter().chain(self.joined.clone()).collect()
    }
}
