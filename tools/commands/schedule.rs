//! `cereus schedule`.

use cereus_core::host::{Entry, Outline};
use cereus_core::{Bin, Result};
use clap::{Args, ValueEnum};
use serde_json::{Value, json};

use crate::options::Input;
use crate::outline::{bins, fused, text};
use crate::runner::Prepared;
use crate::terminal::print;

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
        let simulation = Prepared::new(&self.input.read()?)?.simulation;
        let outline = simulation.outline();
        print(&match self.format {
            Format::Text => text(outline),
            Format::Dot => dot(outline),
            Format::Json => format!("{:#}\n", json(outline)),
        })
    }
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
    let integrator = outline.integrator;
    let stages = outline.stages.len();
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
