//! `cereus import`.
//!
//! The modules that map one subject each ask the file for the settings that they understand. What none has asked for is
//! then dropped if it is known to be harmless, and refused if not.

mod checkpoint;
mod evolution;
mod expression;
mod gauge;
mod grid;
mod harmless;
mod leftovers;
mod matter;
mod method;
mod new_file;
mod output;
mod parfile;
mod refinement;
mod syntax;
mod time;

use std::io::IsTerminal;
use std::path::PathBuf;
use std::sync::Arc;

use cereus_core::Result;
use cereus_core::host::{Source, read_text, to_yaml};
use clap::Args;
use serde_json::Value;

use self::gauge::FbmPower;
use self::new_file::{Thorns, comment, one_line};
use self::parfile::Parfile;
use crate::messages::wrap;
use crate::terminal::print;

/// The largest Cactus parameter file, in bytes.
const MAX_BYTES: usize = 1 << 20;

#[derive(Args)]
pub(crate) struct Options {
    /// The Cactus parameter file
    #[arg(value_name = "FILE.par")]
    file: PathBuf,
    /// The power of the lapse beside fBM in the version of CosmoLapse that the file was for
    #[arg(long, value_name = "POWER")]
    fbm_power: Option<FbmPower>,
}

impl Options {
    pub fn execute(self) -> Result<()> {
        let name = self.file.display().to_string();
        let text = read_text(&self.file, MAX_BYTES)?;
        let file = Parfile::parse(Arc::new(Source { name, text, directory: PathBuf::new() }))?;
        let mut thorns = translate(&file, self.fbm_power)?;
        let dropped = leftovers::judge(&file)?;
        method::state(&file, &mut thorns)?;

        let report = report(&file.notes(), &dropped);
        // A terminal shows the report once, at the end of the file.
        if !std::io::stdout().is_terminal() && !report.is_empty() {
            crate::journal::Journal::of_process().write(&report, "");
        }
        let title = comment(&format!("Imported from {}.", one_line(file.name())));
        let gap = if report.is_empty() { "" } else { "\n" };
        print(&format!("{title}{}{gap}{}", to_yaml(&Value::Object(thorns)), comment(&report)))
    }
}

fn translate(file: &Parfile, fbm_power: Option<FbmPower>) -> Result<Thorns> {
    // No other change makes a file with other initial data importable, so they are refused first.
    let origin = matter::origin(file)?;
    let mut thorns = Thorns::new();
    let grid = grid::translate(file, &mut thorns)?;
    refinement::translate(file, &mut thorns)?;
    // The step may depend on the initial data, but stands above them in the new file.
    thorns.insert("time".into(), Value::Null);
    evolution::integrator(file, &mut thorns)?;
    evolution::bssn(file, &mut thorns)?;
    let data = matter::translate(file, origin, &grid, &mut thorns)?;
    let step = time::translate(file, &grid, data.dtfac, &mut thorns)?;
    gauge::translate(file, data, fbm_power, &mut thorns)?;
    evolution::proper_time(file, &grid, &mut thorns);
    output::translate(file, step, &mut thorns)?;
    checkpoint::translate(file, &mut thorns)?;
    Ok(thorns)
}

fn report(notes: &[String], dropped: &[(&str, Vec<String>)]) -> String {
    let mut text: String = notes.iter().map(|note| wrap(&format!("Note: {note}"), 0)).collect();
    for (reason, settings) in dropped {
        text += &format!("Dropped, {reason}:\n");
        text.extend(settings.iter().map(|setting| format!("  {setting}\n")));
    }
    text
}
