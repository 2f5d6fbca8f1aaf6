//! `cereus schedule`.

use cereus_framework::host::{Entry, Outline};
use cereus_framework::{Bin, Result};
use clap::{Args, ValueEnum};
use serde_json::{Value, json};

use super::run::prepare;
use crate::messages::{print, wrap};
use crate::options::Input;

#[derive(Clone, Copy, ValueEnum)]
enum Format {
    /// For reading
    Text,
    /// A graph for Graphviz
    Dot,
    /// For programs
    Json,
}

#[derive(Args)]
pub(crate) struct Options {
    #[command(flatten)]
    input: Input,
    /// How to print it
    #[arg(long, value_enum, default_value = "text")]
    format: Format,
}

impl Options {
    pub fn execute(self) -> Result<()> {
        let (simulation, _) = prepare(&self.input.read()?)?;
        let outline = simulation.outline();
        print(&match self.format {
            Format::Text => text(outline),
            Format::Dot => dot(outline),
            Format::Json => format!("{:#}\n", json(outline)),
        })
    }
}

fn bins(outline: &Outline) -> impl Iterator<Item = (Bin, &[Entry])> {
    outline.routines.chunk_by(|a, b| a.bin == b.bin).map(|routines| (routines[0].bin, routines))
}

/// The routines that run as one pass over the grid at each stage.
fn fused(outline: &Outline) -> Vec<&str> {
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
        let (flops, loads, calls) = (cost.flops, cost.loads, cost.calls);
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

fn dot(outline: &Outline) -> String {
    let mut text = String::from("digraph schedule {\n  node [shape=box];\n");
    for (bin, routines) in bins(outline) {
        let bin = bin.name();
        text += &format!("  subgraph cluster_{bin} {{\n    label=\"{bin}\";\n");
        for Entry { name, live, follows, .. } in routines {
            text += &format!("    \"{bin} {name}\" [label=\"{name}\"{}];\n", if *live { "" } else { ", style=dashed" });
            text.extend(follows.iter().map(|earlier| format!("    \"{bin} {earlier}\" -> \"{bin} {name}\";\n")));
        }
        text += "  }\n";
    }
    let node = |routine: &Entry| format!("\"{} {}\"", routine.bin.name(), routine.name);
    for pair in outline.routines.windows(2).filter(|pair| pair[0].bin != pair[1].bin) {
        let label = if pair[1].bin == Bin::Rhs { ", label=\" ghost exchange\"" } else { "" };
        text += &format!("  {} -> {} [style=dotted{label}];\n", node(&pair[0]), node(&pair[1]));
    }
    let (integrator, stages) = (outline.integrator, outline.stages.len());
    text + &format!("  label=\"{integrator}: post_stage and rhs are fused, and run {stages} times a step\";\n}}\n")
}

fn json(outline: &Outline) -> Value {
    let routine = |entry: &Entry| {
        json!({
            "name": entry.name, "kind": if entry.compiled { "equations" } else { "rust" }, "runs": entry.live,
            "reads": entry.reads, "writes": entry.writes, "after": entry.follows,
            "stencil": entry.stencil, "flops": entry.flops, "every": entry.every,
        })
    };
    let bins = bins(outline)
        .map(|(bin, all)| json!({"name": bin.name(), "routines": all.iter().map(routine).collect::<Value>()}));
    let stages = outline
        .stages
        .iter()
        .map(|(at, cost)| json!({"at": at, "flops": cost.flops, "loads": cost.loads, "calls": cost.calls}));
    json!({
        "bins": bins.collect::<Value>(),
        "integrator": outline.integrator,
        "stages": stages.collect::<Value>(),
        "fused": fused(outline),
        "ghost_exchanges": {
            "width": outline.ghost,
            "after_stage": outline.exchanged_in_step,
            "after_step": outline.exchanged_after_step,
        },
        "storage": {"evolved": outline.evolved, "derived": outline.stored},
    })
}
