//! `cereus kernels`.

use cereus_core::Result;
use cereus_gpu::{StageReport, compile_stages};
use clap::Args;
use serde_json::{Value, json};

use crate::messages::table;
use crate::options::{Format, Input};
use crate::runner::Prepared;
use crate::terminal::print;

#[derive(Args)]
pub(crate) struct Options {
    #[command(flatten)]
    input: Input,
    /// The kind of GPU: sm_80 is an A100, and sm_90 an H100 or H200
    #[arg(long, default_value = "sm_90", value_name = "NAME")]
    architecture: String,
    /// How to print it
    #[arg(long, value_enum, default_value = "text")]
    format: Format,
}

impl Options {
    pub fn execute(self) -> Result<()> {
        let simulation = Prepared::new(&Input { gpu: true, ..self.input }.read()?)?.simulation;
        simulation.footprint(1)?;
        let stages = compile_stages(&simulation, &self.architecture)?;
        print(&match self.format {
            Format::Text => text(&stages),
            Format::Json => {
                let entry =
                    |stage: &StageReport| json!({"doubles_moved": stage.doubles, "bytes_spilled": stage.spills});
                format!("{:#}\n", json!({"stages": stages.iter().map(entry).collect::<Value>()}))
            }
        })
    }
}

fn text(stages: &[StageReport]) -> String {
    let heading = ["stage", "kernels", "doubles moved a point", "bytes spilled by each kernel"].map(str::to_owned);
    let row = |(number, stage): (usize, &StageReport)| {
        let spills = stage.spills.iter().map(u32::to_string).collect::<Vec<_>>().join(", ");
        vec![number.to_string(), stage.spills.len().to_string(), stage.doubles.to_string(), spills]
    };
    table(&[heading.to_vec()].into_iter().chain((1..).zip(stages).map(row)).collect::<Vec<_>>())
}
