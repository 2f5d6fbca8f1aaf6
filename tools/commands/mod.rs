//! The commands, one to a module.

mod bench;
mod check;
mod completions;
mod converge;
mod example;
mod import;
mod kernels;
mod new_thorn;
mod report;
mod run;
mod schedule;
mod schema;
mod status;
mod submit;
mod sweep;
mod thorns;
mod trace;

use cereus_core::Result;
use clap::{CommandFactory, Parser, Subcommand};

pub use self::example::EXAMPLES;
pub(crate) use self::report::{Reader, Results};

/// Numerical relativity for cosmologists: evolves Einstein's equations with dust on a 3D grid.
#[derive(Parser)]
#[command(
    name = "cereus",
    version,
    after_help = "Start with: cereus example ltb_quick > ltb.yaml && cereus run ltb.yaml"
)]
pub(crate) struct Arguments {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub(crate) enum Command {
    /// Runs a simulation
    Run(run::Options),
    /// Traces light rays through a finished run, for other observers
    Trace(trace::Options),
    /// Checks a parameter file, and prints the memory and the number of steps
    Check(check::Options),
    /// Shows which routines run, in what order, and what each reads and writes
    Schedule(schedule::Options),
    /// Compiles the stages for one of NVIDIA's GPUs, without needing one, and shows what they move and spill
    Kernels(kernels::Options),
    /// Lists the thorns, or describes one
    Thorns(thorns::Options),
    /// Lists the built-in parameter files, or prints one
    Example(example::Options),
    /// Runs at several resolutions, and prints the errors and the observed orders
    Converge(converge::Options),
    /// Runs a file with several values of some parameters, or several seeds, and tabulates the runs
    Sweep(sweep::Options),
    /// Measures speed and memory, beside this machine's limits
    Bench(bench::Options),
    /// Checks a parameter file, and queues it on Slurm as a chain of jobs, or a sweep as an array
    Submit(submit::Options),
    /// Says how far a run or a sweep is
    Status(status::Options),
    /// Writes plots of a run or a sweep as one HTML page
    Report(report::Options),
    /// Prints a Cactus parameter file as a Cereus one
    Import(import::Options),
    /// Writes a crate that builds into this program with a thorn of your own
    NewThorn(new_thorn::Options),
    /// Prints a JSON Schema of parameter files, for editors
    Schema(schema::Options),
    /// Prints completions for a shell
    Completions(completions::Options),
}

impl Command {
    pub fn execute(self) -> Result<()> {
        match self {
            Command::Run(options) => options.execute(),
            Command::Trace(options) => options.execute(),
            Command::Check(options) => options.execute(),
            Command::Schedule(options) => options.execute(),
            Command::Kernels(options) => options.execute(),
            Command::Thorns(options) => options.execute(),
            Command::Example(options) => options.execute(),
            Command::Converge(options) => options.execute(),
            Command::Sweep(options) => options.execute(),
            Command::Bench(options) => options.execute(),
            Command::Submit(options) => options.execute(),
            Command::Status(options) => options.execute(),
            Command::Report(options) => options.execute(),
            Command::Import(options) => options.execute(),
            Command::NewThorn(options) => options.execute(),
            Command::Schema(options) => options.execute(),
            Command::Completions(options) => options.execute(Arguments::command()),
        }
    }
}
