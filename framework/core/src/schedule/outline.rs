//! The schedule as data, for `cereus schedule` to print.

use std::collections::BTreeSet;

use cereus_compiler::{Cost, Op, reach, topological};

use super::link::Linked;
use crate::driver::{Program, Stage};
use crate::lowering::Lowering;
use crate::routine::{Body, Routine, symbols};
use crate::{Bin, Expr};

/// One routine.
#[derive(Clone, Debug)]
pub struct Entry {
    /// `thorn::routine`.
    pub name: String,
    /// The routine's thorn.
    pub thorn: &'static str,
    /// The routine's bin.
    pub bin: Bin,
    /// Whether it is equations and not Rust.
    pub compiled: bool,
    /// Whether it runs: one whose results nothing reads does not.
    pub live: bool,
    /// The components that it reads.
    pub reads: Vec<&'static str>,
    /// The components that it writes.
    pub writes: Vec<&'static str>,
    /// The routines of its bin that it must follow.
    pub follows: Vec<String>,
    /// How many points away it reads.
    pub stencil: usize,
    /// The routine's operations at a point, with those of all that it reads, were it compiled by itself.
    pub flops: usize,
    /// The iterations between its calls, if it says.
    pub every: Option<u64>,
}

/// The whole schedule.
#[derive(Clone, Debug)]
pub struct Outline {
    /// The routines, in the order of their bins and within each.
    pub routines: Vec<Entry>,
    /// The evolved components.
    pub evolved: Vec<&'static str>,
    /// The other components that have storage.
    pub stored: Vec<&'static str>,
    /// The components whose ghost points are filled after each stage.
    pub exchanged_in_step: Vec<&'static str>,
    /// The components whose ghost points are filled after the last stage.
    pub exchanged_after_step: Vec<&'static str>,
    /// The width of the ghost zones.
    pub ghost: usize,
    /// The thorn that gives the stages.
    pub integrator: &'static str,
    /// Each stage's time as a share of the step, and its work at a point.
    pub stages: Vec<(f64, Cost)>,
    /// The bytes that a step moves for each point, if each stage reads and writes each of its values once.
    pub traffic: usize,
}

/// Describes the schedule. `follows` and `live` have an item for each routine.
pub(super) fn outline(
    routines: &[Routine],
    follows: &[Vec<String>],
    live: &[bool],
    linked: &Linked,
    program: &Program,
    lowering: &mut Lowering,
) -> Outline {
    // Routines that never run are lowered here too, and their reductions must not be kept.
    let reductions = lowering.reductions.clone();
    let entry = |(n, routine): (usize, &Routine)| {
        let values = match routine.bin {
            Bin::Startup | Bin::InitialData | Bin::PostStage => lowering.lower_without_slots(&linked.values[n]),
            _ => lowering.lower(&linked.values[n]),
        };
        let values = lowering.with_reductions(&values);
        Entry {
            name: routine.name.clone(),
            thorn: routine.thorn,
            bin: routine.bin,
            compiled: matches!(routine.body, Body::Equations(_)),
            live: live[n],
            reads: symbols(&routine.values()).into_iter().collect(),
            writes: routine.written().into_iter().map(|(name, _)| name).collect(),
            follows: follows[n].clone(),
            stencil: reach(&values),
            flops: Cost::of(&values).flops,
            every: routine.timing.every,
        }
    };
    let entries = routines.iter().enumerate().map(entry).collect();
    lowering.reductions = reductions;

    let names = |slots: &mut dyn Iterator<Item = usize>| slots.map(|slot| program.slots[slot].name).collect();
    let derived = Cost::of(&program.derived);
    let stage = |stage: &Stage| (stage.fraction, Cost::of(&[&stage.state[..], &stage.sum].concat()) + derived);
    Outline {
        routines: entries,
        evolved: names(&mut (0..program.evolved())),
        stored: names(&mut (program.evolved()..program.slots.len())),
        exchanged_in_step: names(&mut program.exchanged_in_step.iter().copied()),
        exchanged_after_step: names(&mut program.exchanged_after_step.iter().copied()),
        ghost: program.ghost,
        integrator: "",
        stages: program.stages.iter().map(stage).collect(),
        traffic: program.stages.iter().map(|stage| traffic(stage, program)).sum(),
    }
}

fn traffic(stage: &Stage, program: &Program) -> usize {
    let slot = |node: Expr| if let Op::Load(place) = node.op() { Some((place.array, place.slot)) } else { None };
    let nodes = topological(&[&stage.state[..], &stage.sum].concat(), |_| true);
    let read: BTreeSet<_> = nodes.into_iter().filter_map(slot).collect();
    size_of::<f64>() * (read.len() + program.slots.len() + stage.sum.len())
}
