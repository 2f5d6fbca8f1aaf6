//! `cereus check`.

use std::num::NonZeroU32;

use cereus_core::Result;
use clap::Args;

use crate::messages::pairs;
use crate::options::{Input, parse_count};
use crate::runner::Prepared;
use crate::runner::after_run::estimates;
use crate::summary::{choices, describe, thorns};
use crate::terminal::print;

#[derive(Args)]
pub(crate) struct Options {
    #[command(flatten)]
    input: Input,
    /// Shows how that many MPI ranks would share the grid, whatever memory this machine has
    #[arg(long, value_name = "N", value_parser = parse_count::<NonZeroU32>)]
    ranks: Option<NonZeroU32>,
}

impl Options {
    pub fn execute(self) -> Result<()> {
        let file = self.input.read()?;
        let simulation = Prepared::new(&file)?.simulation;
        let ranks = self.ranks.map(|ranks| ranks.get() as usize);
        self.input.check_driver(&file, ranks.unwrap_or(1))?;
        let footprint = ranks.map_or_else(|| simulation.check_memory(), |ranks| simulation.footprint(ranks))?;
        // The driver that this process took by default is not the one for several ranks.
        let thorns = thorns(&simulation).map(|thorn| if thorn == "threads" && ranks > Some(1) { "mpi" } else { thorn });
        let mut facts = vec![("thorns", thorns.collect::<Vec<_>>().join(", "))];
        facts.extend(describe(&simulation, &footprint));
        facts.extend(estimates(&simulation, ranks.unwrap_or(1), None)?);
        print(&format!("{} is valid\n{}{}", self.input.parfile.display(), pairs(&facts), choices(&simulation)))
    }
}
