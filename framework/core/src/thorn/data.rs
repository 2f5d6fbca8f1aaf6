//! The record of a thorn, and the set-up of a run.
//!
//! The two define each other: a record holds functions of the set-up, and the set-up holds the records of its thorns.

use std::any::Any;
use std::cell::RefCell;
use std::collections::{BTreeMap, VecDeque};

use super::method::{Choice, Method};
use super::stored::StoredRun;
use crate::capability::CapabilityName;
use crate::parameters::{Entry, Json, Kind, Node};
use crate::{Calendar, Declaration, Result, Routine};

/// All that [`thorn!`](crate::thorn) declares.
#[allow(missing_docs)]
pub struct Registration {
    pub name: &'static str,
    pub doc: &'static str,
    pub provides: &'static [CapabilityName],
    /// What it also provides when it stands alone. For example, `flrw` provides a background, and listed alone it is
    /// the initial data too. Beside `conformal_data`, which requires that background, it is only the background.
    pub provides_alone: &'static [CapabilityName],
    pub requires: &'static [CapabilityName],
    pub uses: &'static [CapabilityName],
    pub transforms: &'static [CapabilityName],
    pub variables: &'static [&'static Declaration],
    pub may_change: &'static [&'static str],
    /// If no listed thorn provides what the run needs, the provider with the highest priority is activated.
    pub default_priority: fn() -> Option<u8>,
    /// The thorn is also a default provider in a run that has one of these capabilities.
    pub default_with: &'static [CapabilityName],
    /// Why a run that does not list it needs it, if it does. It is asked once all thorns are set up, unless a listed
    /// one provides what it would.
    pub joins: Option<fn(&Setup) -> Option<String>>,
    /// Why every run needs it, if it does. It must not shape the solution, since it joins a resumed run too.
    pub joins_always: Option<&'static str>,
    /// Whether it only states what holds when no thorn fills its roles, so that an earlier run need not have had it.
    pub is_implied: bool,
    /// Whether it would declare a variable of that name, beside those that it lists.
    pub names: fn(&str) -> bool,
    /// The name of the crate that declares it.
    pub package: Option<&'static str>,
    pub kind: fn() -> Kind,
    pub configure: fn(&Node) -> Result<Configured>,
    pub recall: fn(&mut StoredRun) -> Result<()>,
}

/// A thorn with its parameters read.
pub struct Configured {
    pub(super) parameters: Json,
    pub(super) set_up: Deferred,
}

pub(super) type Deferred = Box<dyn FnOnce(&mut Setup) -> Result<()>>;

/// A thorn of this run.
pub(crate) struct Active {
    pub thorn: &'static Registration,
    pub entry: Entry,
    pub provides: Vec<CapabilityName>,
    /// Why it runs, unless the file lists it.
    pub reason: Option<String>,
}

/// The run, as it is being put together.
pub struct Setup {
    pub(super) active: Vec<Active>,
    /// The thorn whose turn it is.
    pub(super) current: usize,
    /// Whether all thorns have had their first turn.
    pub(super) settled: bool,
    /// Whether it is the program around the framework, not a thorn, that schedules routines.
    pub(super) hosted: bool,
    pub(super) values: BTreeMap<&'static str, Box<dyn Any>>,
    /// Why a thorn does not provide a capability after all.
    pub(super) withdrawn: BTreeMap<&'static str, String>,
    pub(super) deferred: VecDeque<(usize, Deferred)>,
    /// What earlier trials have chosen.
    pub(super) method: Method,
    pub(super) hints: BTreeMap<&'static str, (Box<dyn Any>, String)>,
    pub(super) questions: Vec<Question>,
    /// The thorns that have a variable that was asked for in vain, with the reason to add them.
    pub(super) needed: RefCell<BTreeMap<&'static str, String>>,
    pub(crate) choices: Vec<Choice>,
    pub(crate) variables: Vec<&'static Declaration>,
    /// The variables that the program around the framework may ask for.
    pub(crate) offered: Vec<&'static Declaration>,
    pub(crate) routines: Vec<Routine>,
    pub(crate) calendar: Calendar,
    /// The parameters of each thorn, with the defaults filled in.
    pub(crate) parameters: serde_json::Map<String, Json>,
}

/// A parameter that was left out, and how its thorn chooses it.
pub(super) struct Question {
    pub thorn: usize,
    pub parameter: &'static str,
    /// The value that this set-up has used.
    pub used: Json,
    pub answer: Answer,
}

/// Makes a choice, and gives the value and the reason.
type Answer = Box<dyn FnOnce(&Setup) -> Result<(Json, String)>>;
