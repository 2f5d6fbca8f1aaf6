//! From a parameter file to the active thorns, in the order in which they are set up.

use std::collections::VecDeque;

use super::data::{Active, Configured};
use super::method::Method;
use super::registration::missing;
use super::{Registration, Setup};
use crate::capability::CapabilityName;
use crate::driver::DRIVER;
use crate::graph::sort;
use crate::parameters::{Content, Entry, Limits, Node, ParameterFile, Value};
use crate::source::Location;
use crate::wording::listing;
use crate::{CLOCK, Error, GRID, INTEGRATOR, Result};

/// What every run needs.
const ESSENTIAL: [CapabilityName; 4] = [GRID.name(), CLOCK.name(), INTEGRATOR.name(), DRIVER.name()];

impl Active {
    fn new(thorn: &'static Registration, entry: Entry) -> Active {
        Active { thorn, entry, provides: thorn.provides.to_vec(), reason: None }
    }

    fn unlisted(thorn: &'static Registration, reason: String, at: &Location) -> Active {
        let value = Node { content: Content::Empty, at: at.clone() };
        Active { reason: Some(reason), ..Active::new(thorn, Entry { key: thorn.name.into(), at: at.clone(), value }) }
    }
}

/// Reads the parameters of every thorn, checks the capabilities, and gives each thorn its first turn.
pub(super) fn activate(file: &ParameterFile, method: Method) -> Result<Setup> {
    let mut active = Vec::new();
    let mut declined = method.kept_out.clone();
    for entry in &file.thorns {
        let thorn = look_up(entry, active.last())?;
        if thorn.has_standard_namesake() {
            tracing::info!("`{}` is this program's own thorn, and not the standard one of that name", thorn.name);
        }
        match file.wanted().any(|wanted| wanted.key == entry.key) {
            true => active.push(Active::new(thorn, entry.clone())),
            false => declined.push(thorn.name),
        }
    }
    for (name, reason) in method.added() {
        active.extend(Registration::find(name).map(|thorn| Active::unlisted(thorn, reason, &file.at)));
    }
    add_defaults(&mut active, file);
    let mut configured: Vec<Option<Configured>> = Vec::new();
    for Active { thorn, entry, .. } in &active {
        // A missing parameter is reported at the thorn's name.
        let mut node = Node { at: entry.at.clone(), ..entry.value.clone() };
        if matches!(bool::read(&node, &Limits::default()), Ok(true)) {
            node.content = Content::Empty;
        }
        configured.push(Some((thorn.configure)(&node).map_err(|error| error.concerning(thorn.name))?));
    }
    for n in 0..active.len() {
        let thorn = active[n].thorn;
        let overlap = |a: &[CapabilityName], b: &[CapabilityName]| a.iter().any(|capability| b.contains(capability));
        let builds_on_it = |other: &Registration| {
            overlap(other.requires, thorn.provides)
                || overlap(other.uses, thorn.provides) && overlap(other.provides, thorn.provides_alone)
        };
        if !active.iter().any(|other| builds_on_it(other.thorn)) {
            active[n].provides.extend(thorn.provides_alone);
        }
    }
    check_capabilities(&active, &file.at)?;
    let order = set_up_order(&active).map_err(|error| error.at(&file.at))?;
    let order = order.into_iter().filter_map(|n| Some((n, configured[n].take()?))).collect();
    let mut setup = Setup::take_first_turns(active, order, method)?;
    setup.parameters.extend(declined.into_iter().map(|name| (name.to_owned(), false.into())));
    Ok(setup)
}

fn look_up(entry: &Entry, previous: Option<&Active>) -> Result<&'static Registration> {
    let all = Registration::all();
    if all.iter().filter(|thorn| thorn.name.eq_ignore_ascii_case(&entry.key)).count() > 1 {
        return Err(Error::input(format!("this program has two thorns named `{}`", entry.key)).at(&entry.at));
    }
    Registration::find(&entry.key).ok_or_else(|| {
        let error = Error::input(format!("unknown thorn `{}`", entry.key)).at(&entry.at);
        let owns =
            |thorn: &&Registration| thorn.fields().iter().any(|field| field.name.eq_ignore_ascii_case(&entry.key));
        match previous.map(|previous| previous.thorn).filter(owns) {
            Some(owner) => {
                error.with_help(format!("that is a parameter of `{}`: it needs a deeper indent", owner.name))
            }
            None => error.suggesting(&entry.key, all.iter().map(|thorn| thorn.name)),
        }
    })
}

/// Activates the default provider of each capability that is needed, if no listed thorn provides it.
fn add_defaults(active: &mut Vec<Active>, file: &ParameterFile) {
    let needs = |thorn: &'static Registration| thorn.requires.iter().map(|&it| (it, format!("`{}`", thorn.name)));
    let essential = ESSENTIAL.map(|capability| (capability, "every run".to_owned()));
    let mut needed: VecDeque<_> = essential.into_iter().chain(active.iter().flat_map(|it| needs(it.thorn))).collect();
    while let Some((capability, who)) = needed.pop_front() {
        let candidates = Registration::offering(capability).into_iter().filter(|thorn| !file.lists(thorn.name));
        let is_provided = |capability: &CapabilityName| {
            active.iter().any(|it| it.provides.contains(capability) || it.thorn.provides_alone.contains(capability))
        };
        let priority = |thorn: &Registration| {
            (thorn.default_priority)().or(thorn.default_with.iter().any(is_provided).then_some(0))
        };
        let best = candidates.filter_map(|thorn| Some((priority(thorn)?, thorn))).max_by_key(|&(priority, _)| priority);
        if let Some((_, thorn)) = best
            && !is_provided(&capability)
        {
            active.push(Active::unlisted(thorn, format!("{who} needs {}", capability.help), &file.at));
            needed.extend(needs(thorn));
        }
    }
}

fn check_capabilities(active: &[Active], list: &Location) -> Result<()> {
    let provider = |capability: &CapabilityName| active.iter().find(|thorn| thorn.provides.contains(capability));
    for later in active {
        for capability in &later.provides {
            if let Some(first) = provider(capability).filter(|first| first.thorn.name != later.thorn.name) {
                let CapabilityName { name, help, .. } = capability;
                let a = first.thorn.name;
                let b = later.thorn.name;
                let error = Error::input(format!("`{a}` and `{b}` both provide the capability `{name}` ({help})"));
                return Err(error.with_help("keep one of them").at(&later.entry.at).at(&first.entry.at));
            }
        }
    }
    if let Some(&capability) = ESSENTIAL.iter().find(|capability| provider(capability).is_none()) {
        return Err(missing(capability, "every run needs").at(list));
    }
    for Active { thorn, entry, .. } in active {
        if let Some(&capability) = thorn.requires.iter().chain(thorn.transforms).find(|c| provider(c).is_none()) {
            return Err(missing(capability, &format!("`{}` needs", thorn.name)).at(&entry.at));
        }
    }
    Ok(())
}

/// For each capability: its provider, then the thorns that transform it, then those that read it.
fn set_up_order(active: &[Active]) -> Result<Vec<usize>> {
    let mut edges = Vec::new();
    for (a, first) in active.iter().enumerate() {
        for (b, second) in active.iter().enumerate().filter(|&(b, _)| b != a) {
            let reads =
                |capability| second.thorn.requires.contains(capability) || second.thorn.uses.contains(capability);
            if first
                .provides
                .iter()
                .filter(|capability| !capability.is_mark)
                .any(|capability| reads(capability) || second.thorn.transforms.contains(capability))
                || first.thorn.transforms.iter().any(reads)
            {
                edges.push((a, b));
            }
        }
    }
    let names: Vec<&str> = active.iter().map(|active| active.thorn.name).collect();
    sort(&names, &edges)
        .map_err(|cycle| Error::input(format!("the thorns {} need each other's capabilities", listing(&cycle, "and"))))
}
