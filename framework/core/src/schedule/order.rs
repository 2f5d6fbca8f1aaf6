//! Orders the routines of each bin by what they read and write.

use std::collections::{BTreeMap, BTreeSet};

use petgraph::algo::has_path_connecting;
use petgraph::graph::NodeIndex;

use crate::graph::{graph, sort};
use crate::routine::{Routine, symbols};
use crate::thorn::Registration;
use crate::wording::listing;
use crate::{Bin, Result};

/// Refuses an `after` or `before` that names no routine, unless its thorn merely is not active.
fn check_names(routines: &[Routine]) -> Result<()> {
    for routine in routines {
        let known = || routines.iter().filter(|other| other.bin == routine.bin).map(|other| other.name.as_str());
        let is_absent = |name: &str| {
            let mut unused =
                Registration::all().into_iter().filter(|thorn| routines.iter().all(|one| one.thorn != thorn.name));
            unused.any(|thorn| name.starts_with(&format!("{}::", thorn.name)))
        };
        let mut named = routine.after.iter().chain(&routine.before);
        if let Some(name) = named.find(|name| !known().any(|known| known == *name) && !is_absent(name)) {
            let error =
                routine.error(format!("is ordered by `{name}`, but {} has no such routine", routine.bin.name()));
            return Err(error.suggesting(name, known()));
        }
    }
    Ok(())
}

/// How a routine touches one component, in the order in which such routines run.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Access {
    Writes,
    Adds,
    Changes,
    Reads,
}

/// All routines in the order in which they run, and for each the routines that it must follow.
pub(crate) fn order(mut routines: Vec<Routine>) -> Result<(Vec<Routine>, Vec<Vec<String>>)> {
    check_names(&routines)?;
    let mut ordered = Vec::new();
    let mut follows = Vec::new();
    for bin in Bin::ALL {
        let members: Vec<Routine> = routines.extract_if(.., |routine| routine.bin == bin).collect();
        let names: Vec<&str> = members.iter().map(|routine| routine.name.as_str()).collect();
        let edges = edges(&members)?;
        let order = sort(&names, &edges).map_err(|cycle| {
            let first = &members[names.iter().position(|name| *name == cycle[0]).unwrap_or(0)];
            first.error(format!("is in a cycle: {} each wait for another in {}", listing(&cycle, "and"), bin.name()))
        })?;
        let sources = |n: usize| edges.iter().filter(move |&&(_, to)| to == n).map(|&(from, _)| names[from].to_owned());
        follows.extend(order.iter().map(|&n| sources(n).collect()));
        let mut members: Vec<Option<Routine>> = members.into_iter().map(Some).collect();
        ordered.extend(order.into_iter().filter_map(|n| members[n].take()));
    }
    Ok((ordered, follows))
}

fn edges(routines: &[Routine]) -> Result<Vec<(usize, usize)>> {
    let mut accesses: BTreeMap<&str, Vec<(Access, usize)>> = BTreeMap::new();
    let mut edges = BTreeSet::new();
    for (n, routine) in routines.iter().enumerate() {
        let mut read = symbols(&routine.values());
        for (name, adds) in routine.written() {
            let access = match (read.remove(name), adds) {
                (true, _) => Access::Changes,
                (false, true) => Access::Adds,
                (false, false) => Access::Writes,
            };
            accesses.entry(name).or_default().push((access, n));
        }
        read.into_iter().for_each(|name| accesses.entry(name).or_default().push((Access::Reads, n)));
        for (m, other) in routines.iter().enumerate().filter(|&(m, _)| m != n) {
            if other.name == routine.name {
                return Err(routine.error("is scheduled twice in one bin"));
            }
            if routine.after.contains(&other.name) || other.before.contains(&routine.name) {
                edges.insert((m, n));
            }
        }
    }
    let pairs = || {
        let all = accesses.iter();
        all.flat_map(|(name, list)| list.iter().flat_map(move |a| list.iter().map(move |b| (*name, *a, *b))))
    };
    // Nothing reads a time derivative, so what is added to one can come before its writer as well as after.
    let ordered = pairs().filter(|(name, (first, _), (second, _))| first < second && !name.starts_with("dt("));
    edges.extend(ordered.map(|(_, (_, from), (_, to))| (from, to)));
    let edges: Vec<(usize, usize)> = edges.into_iter().collect();

    let graph = graph(routines.len(), &edges);
    let leads = |from: usize, to: usize| has_path_connecting(&graph, NodeIndex::new(from), NodeIndex::new(to), None);
    for (name, (access, a), (other, b)) in pairs() {
        if a < b
            && access == other
            && matches!(access, Access::Writes | Access::Changes)
            && !leads(a, b)
            && !leads(b, a)
        {
            let error = routines[b].error(format!("and `{}` both write `{name}`, in no set order", routines[a].name));
            return Err(error.with_help("keep one of the thorns, or order their routines with `after` or `before`"));
        }
    }
    Ok(edges)
}
