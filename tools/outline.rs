//! The schedule as text, which `cereus schedule` prints and each segment keeps.

use cereus_core::Bin;
use cereus_core::host::{Entry, Outline};

use crate::messages::wrap;

pub(crate) fn bins(outline: &Outline) -> impl Iterator<Item = (Bin, &[Entry])> {
    outline.routines.chunk_by(|a, b| a.bin == b.bin).map(|routines| (routines[0].bin, routines))
}

/// The routines that run as one pass over the grid at each stage.
pub(crate) fn fused(outline: &Outline) -> Vec<&str> {
    let in_bin = |bin: Bin| outline.routines.iter().filter(move |routine| routine.bin == bin && routine.live);
    in_bin(Bin::Rhs).chain(in_bin(Bin::PostStage)).map(|routine| routine.name.as_str()).collect()
}

fn list(label: &str, names: &[&str], indent: usize) -> String {
    if names.is_empty() { String::new() } else { wrap(&format!("{label}: {}", names.join(" ")), indent) }
}

pub(crate) fn text(outline: &Outline) -> String {
    let mut text = String::new();
    for (bin, routines) in bins(outline) {
        text += &format!("{}\n", bin.name());
        for routine in routines {
            let Entry { name, stencil, flops, .. } = routine;
            if !routine.live {
                text += &format!("  {name} (does not run: nothing reads what it writes)\n");
                continue;
            }
            let kind = if routine.compiled { "equations" } else { "Rust" };
            let every = routine.every.map(|every| format!(", every {every} iterations")).unwrap_or_default();
            text += &format!("  {name} ({kind}, stencil {stencil}, {flops} flops with its inputs{every})\n");
            text += &(list("reads", &routine.reads, 6) + &list("writes", &routine.writes, 6));
        }
    }
    text += &format!("\neach step has {} stages, by {}\n", outline.stages.len(), outline.integrator);
    text += &list("fused into one pass, with the update between rhs and post_stage", &fused(outline), 2);
    for (n, (fraction, cost)) in outline.stages.iter().enumerate() {
        let flops = cost.flops;
        let loads = cost.loads;
        let calls = cost.calls;
        text += &format!(
            "  stage {} at t + {fraction:.3} Δt: {flops} flops, {loads} loads and {calls} calls a point\n",
            n + 1
        );
    }
    text += &format!("\nghost exchanges, {} points wide\n", outline.ghost);
    text += &list("after each stage", &outline.exchanged_in_step, 2);
    let mut more = outline.exchanged_after_step.clone();
    more.retain(|name| !outline.exchanged_in_step.contains(name));
    text += &list("after the last stage also", &more, 2);
    text + "\nstorage\n" + &list("evolved", &outline.evolved, 2) + &list("derived", &outline.stored, 2)
}
