//! What a thorn can do while the run is put together.

use std::any::Any;
use std::cell::RefCell;
use std::collections::{BTreeMap, VecDeque};
use std::rc::Rc;

use super::data::{Active, Configured, Deferred};
use super::method::{Choice, Method};
use super::registration::missing;
use super::{Registration, Setup};
use crate::capability::CapabilityName;
use crate::driver::DRIVER;
use crate::parameters::{Json, Value};
use crate::routine::Body;
use crate::source::Location;
use crate::{AfterRun, Bin, Calendar, Capability, Context, Equations, Error, Result, Routine};

impl Setup {
    pub(super) fn take_first_turns(
        active: Vec<Active>,
        order: Vec<(usize, Configured)>,
        method: Method,
    ) -> Result<Setup> {
        let unlisted = |it: &Active| Some(Choice { thorn: it.thorn.name, setting: None, reason: it.reason.clone()? });
        let marks = active.iter().flat_map(|active| &active.provides).filter(|capability| capability.is_mark);
        let mut setup = Setup {
            current: 0,
            settled: false,
            hosted: false,
            values: marks.map(|mark| (mark.name, Box::new(()) as Box<dyn Any>)).collect(),
            deferred: VecDeque::new(),
            withdrawn: BTreeMap::new(),
            method,
            hints: BTreeMap::new(),
            questions: Vec::new(),
            needed: RefCell::default(),
            choices: active.iter().filter(|it| !it.provides.contains(&DRIVER.name())).filter_map(unlisted).collect(),
            variables: order.iter().flat_map(|&(n, _)| active[n].thorn.variables).copied().collect(),
            offered: Vec::new(),
            routines: Vec::new(),
            calendar: Calendar::default(),
            parameters: active.iter().map(|active| (active.thorn.name.to_owned(), Json::Null)).collect(),
            active,
        };
        for (n, Configured { parameters, set_up }) in order {
            setup.parameters[setup.active[n].thorn.name] = parameters;
            setup.turn(n, set_up)?;
            if let Some(owed) = setup.active[n].provides.iter().find(|owed| !setup.values.contains_key(owed.name)) {
                return Err(setup.mistake(format!("declares the capability `{}`, but does not provide it", owed.name)));
            }
        }
        setup.settled = true;
        Ok(setup)
    }

    pub(super) fn take_later_turns(&mut self) -> Result<()> {
        while let Some((n, action)) = self.deferred.pop_front() {
            self.turn(n, action)?;
        }
        Ok(())
    }

    /// Whether all that a thorn requires is there.
    pub(super) fn could_have(&self, thorn: &Registration) -> bool {
        thorn.requires.iter().all(|capability| self.values.contains_key(capability.name))
    }

    fn turn(&mut self, thorn: usize, action: Deferred) -> Result<()> {
        self.current = thorn;
        action(self).map_err(|error| error.concerning(self.thorn().name).or_at(&self.active[thorn].entry.at))
    }

    pub(crate) fn hand_to_host(&mut self) {
        self.hosted = true;
    }

    pub(super) fn thorn(&self) -> &'static Registration {
        self.active[self.current].thorn
    }

    /// The name of the thorn whose turn it is, for code that several thorns share.
    pub fn thorn_name(&self) -> &'static str {
        self.thorn().name
    }

    /// Whether the thorn whose turn it is was part of a run that this one continues.
    pub fn is_resumed(&self) -> bool {
        self.method.kept(self.thorn().name).is_some()
    }

    fn mistake(&self, what: String) -> Error {
        Error::input(format!("the thorn `{}` {what}", self.thorn().name)).at(&self.active[self.current].entry.at)
    }

    /// The provider of a capability, and where it is listed.
    pub(crate) fn provider<T>(&self, capability: &Capability<T>) -> Option<(&'static str, Location)> {
        let provider = self.active.iter().find(|active| active.provides.contains(&capability.name()))?;
        Some((provider.thorn.name, provider.entry.at.clone()))
    }

    pub(crate) fn value<T: Clone + 'static>(&self, capability: &Capability<T>) -> Option<T> {
        self.values.get(capability.name().name)?.downcast_ref().cloned()
    }

    /// An error that points at one of this thorn's parameters, or at the thorn if the parameter is not given.
    pub fn error(&self, parameter: &str, message: impl Into<String>) -> Error {
        let thorn = &self.active[self.current].entry;
        Error::input(message).at(thorn.value.entry(parameter).map_or(&thorn.at, |entry| &entry.value.at))
    }

    /// Records the value that the thorn chose for a parameter that was left out, for the run's copy of its parameters.
    pub fn record_default(&mut self, parameter: &str, value: &impl Value) {
        let thorn = self.thorn().name;
        self.parameters[thorn][parameter] = value.canonical();
    }

    /// Makes all messages follow a time with the text that `more` gives for it, such as its redshift.
    pub fn date_by(&mut self, more: impl Fn(f64) -> String + 'static) {
        self.calendar = Calendar(Some(Rc::new(more)));
    }

    /// How messages give a time. It is complete once every thorn has had a turn in [`Setup::later`].
    pub fn calendar(&self) -> &Calendar {
        &self.calendar
    }

    /// Whether this thorn is the one to provide a capability, which for `provides_alone` depends on the others.
    pub fn is_provider_of<T>(&self, capability: Capability<T>) -> bool {
        self.active[self.current].provides.contains(&capability.name())
    }

    /// Whether any active thorn declares that it requires, uses or transforms a capability.
    pub fn is_wanted<T>(&self, capability: Capability<T>) -> bool {
        self.active.iter().any(|active| active.thorn.wants(capability.name()))
    }

    /// Gives the value of a capability.
    ///
    /// # Panics
    /// Unless this thorn provides or transforms it.
    pub fn provide<T: 'static>(&mut self, capability: Capability<T>, value: T) {
        let name = capability.name();
        let declared = self.is_provider_of(capability) || self.thorn().transforms.contains(&name);
        assert!(declared, "the thorn `{}` does not declare that it provides `{}`", self.thorn().name, name.name);
        self.values.insert(name.name, Box::new(value));
    }

    /// Takes back a capability that this thorn cannot provide in this run. A thorn that needs it is told the `reason`.
    pub fn withdraw<T>(&mut self, capability: Capability<T>, reason: &str) {
        let thorn = self.thorn().name;
        self.active[self.current].provides.retain(|own| *own != capability.name());
        self.withdrawn.insert(capability.name().name, format!("`{thorn}` does not provide it {reason}"));
    }

    fn missing(&self, capability: CapabilityName, who_needs: &str) -> Error {
        let error = missing(capability, who_needs);
        self.withdrawn.get(capability.name).into_iter().fold(error, |error, reason| error.with_help(reason))
    }

    /// The value of a capability, if a thorn provides it.
    ///
    /// # Panics
    /// Outside [`Setup::later`], unless this thorn declares the capability: only that puts its provider first.
    pub fn get<T: Clone + 'static>(&self, capability: Capability<T>) -> Option<T> {
        if let Err(error) = self.may_read(&capability) {
            panic!("the thorn `{}`: {error}", self.thorn().name);
        }
        self.value(&capability)
    }

    /// The value of a capability that this thorn declares, or an error that names the thorns that offer it.
    pub fn require<T: Clone + 'static>(&self, capability: Capability<T>) -> Result<T> {
        self.may_read(&capability)?;
        self.value(&capability).ok_or_else(|| self.missing(capability.name(), "it needs"))
    }

    fn may_read<T>(&self, capability: &Capability<T>) -> Result<()> {
        if self.settled || self.thorn().wants(capability.name()) {
            return Ok(());
        }
        let name = capability.name().name;
        Err(Error::input(format!(
            "it asks for the capability `{name}`, but does not list it under `requires` or `uses`"
        )))
    }

    /// The value of a capability that is needed only because of how `parameter` is set, or an error that points there.
    pub fn require_for<T: Clone + 'static>(&self, parameter: &str, capability: Capability<T>) -> Result<T> {
        self.may_read(&capability)?;
        let name = capability.name();
        let entry = self.active[self.current].entry.value.entry(parameter);
        self.value(&capability).ok_or_else(|| match entry {
            Some(entry) => self.missing(name, &format!("`{parameter}: {}` needs", entry.value.at.text())).at(&entry.at),
            None => self.missing(name, &format!("the default of `{parameter}` needs")),
        })
    }

    /// Puts off part of the set-up until every thorn has provided its capabilities and declared its variables.
    pub fn later(&mut self, action: impl FnOnce(&mut Setup) -> Result<()> + 'static) {
        self.deferred.push_back((self.current, Box::new(action)));
    }

    /// Refuses a run on a GPU, for a thorn that would copy the grid to the host at every step. `what` names the thorn's
    /// work in the message.
    pub fn refuse_gpu(&mut self, what: &'static str) {
        self.later(move |setup| match setup.require(DRIVER)?.is_on_gpu() {
            true => Err(Error::input(format!("{what} cannot run on a GPU yet"))
                .with_help("run without the driver `gpu` and without --gpu, or take this thorn out")),
            false => Ok(()),
        });
    }

    /// Schedules equations, which are compiled and fused with those of other thorns.
    pub fn equations(&mut self, bin: Bin, name: &str, equations: Equations) -> &mut Routine {
        self.schedule(bin, name, Body::Equations(equations))
    }

    /// Schedules a Rust closure. All processes call it together, and it can touch only what the [`Routine`] declares.
    pub fn routine(
        &mut self,
        bin: Bin,
        name: &str,
        action: impl FnMut(&mut Context) -> Result<()> + 'static,
    ) -> &mut Routine {
        self.schedule(bin, name, Body::Rust(Box::new(action)))
    }

    /// Schedules work in [`Bin::AfterRun`]. Its replays give it what the [`Routine`] declares that it reads.
    pub fn after_run(&mut self, name: &str, work: Rc<dyn AfterRun>) -> &mut Routine {
        let routine = self.routine(Bin::AfterRun, name, |_| Ok(()));
        routine.after_run = Some(work);
        routine
    }

    fn schedule(&mut self, bin: Bin, name: &str, body: Body) -> &mut Routine {
        let at = self.active[self.current].entry.at.clone();
        let index = self.routines.len();
        let owner = if self.hosted { "host" } else { self.thorn().name };
        self.routines.push(Routine::new(owner, name, bin, body, at));
        &mut self.routines[index]
    }
}
