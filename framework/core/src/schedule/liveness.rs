//! Which routines run: those whose results nothing reads do not.

use std::collections::BTreeSet;

use super::link::Linked;
use crate::routine::{Body, Routine, symbols};
use crate::{Bin, Expr};

/// Whether each routine runs. The search works back from the evolution, from the choice of boxes, from all else that
/// lasts, and from the Rust routines that write no variable, and so must write files.
pub(super) fn liveness(routines: &[Routine], extra: &[Expr], linked: &Linked) -> Vec<bool> {
    let essential = linked.evolved.iter().flat_map(|component| [component.name(), component.rate()]);
    let essential: BTreeSet<&str> = essential.chain(linked.lasting.iter().map(|&(name, _)| name)).collect();
    let mut in_evolution: BTreeSet<&str> = essential.union(&symbols(extra)).copied().collect();
    let mut in_initial_data = essential;
    let mut live = vec![false; routines.len()];
    // What is written after one step may be read in the next, so one pass is not enough.
    loop {
        let known = in_evolution.len() + in_initial_data.len();
        for (n, routine) in routines.iter().enumerate().rev() {
            let is_wanted = |name| match routine.bin {
                Bin::Startup => in_initial_data.contains(name) || in_evolution.contains(name),
                Bin::InitialData => in_initial_data.contains(name),
                _ => in_evolution.contains(name),
            };
            let needed: Vec<bool> = routine.written().into_iter().map(|(name, _)| is_wanted(name)).collect();
            let is_rust = matches!(routine.body, Body::Rust(_));
            let has_other_effects = needed.is_empty() || routine.bin == Bin::Regrid || routine.effects.last();
            live[n] = needed.contains(&true) || is_rust && has_other_effects;
            let mut values = routine.values();
            let mut needed = needed.into_iter();
            values.retain(|_| if is_rust { live[n] } else { needed.next() == Some(true) });
            let wanted = if routine.bin == Bin::InitialData { &mut in_initial_data } else { &mut in_evolution };
            wanted.extend(symbols(&values));
        }
        if in_evolution.len() + in_initial_data.len() == known {
            return live;
        }
    }
}
