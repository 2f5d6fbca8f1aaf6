//! `cereus run`.

use std::sync::Arc;
use std::time::Duration;

use cereus_core::Result;
use clap::Args;

use crate::durations::parse_duration;
use crate::journal::Journal;
use crate::options::{Destination, Input, Threads};
use crate::runner::{Order, Prepared, Runner, with_kept_choices};
use crate::stop::Terms;
use crate::terminal::print;

#[derive(Args)]
pub(crate) struct Options {
    #[command(flatten)]
    input: Input,
    #[command(flatten)]
    destination: Destination,
    #[command(flatten)]
    threads: Threads,
    /// Stops with a checkpoint before this much time has passed, as in 2h, 90m, 1h30m, 45s or 01:30:00
    #[arg(long, value_name = "TIME", value_parser = parse_duration)]
    walltime: Option<Duration>,
}

impl Options {
    pub fn execute(self) -> Result<()> {
        let file = self.input.read()?;
        let path = self.destination.path(&self.input)?;
        let reuse = self.destination.reuse();
        let prepared = Prepared::new(&with_kept_choices(file, &path, reuse))?;
        let order = Order {
            title: self.input.parfile.display().to_string(),
            output: Some(path),
            reuse,
            terms: Terms::of_command(self.walltime),
            journal: Arc::clone(Journal::of_process()),
        };
        let mut runner = Runner::open(prepared, order, |sharing| self.threads.start(sharing))?;
        runner.complete()?;
        print(&runner.final_errors())
    }
}
