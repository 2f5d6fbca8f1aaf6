//! Cereus: numerical relativity for cosmologists.
//!
//! This crate is the command line with all the standard thorns. A program with thorns of its own declares them with
//! [`framework`], lets them meet the others through [`interfaces`], and calls [`main`].
//! A program that makes runs itself starts from [`RunOptions`].
//!
//! What these pages show keeps working in every later release. The other `cereus-…` crates may change.

mod commands;
mod definitions;
mod durations;
pub mod embedding;
mod journal;
mod legends;
mod messages;
mod norms;
mod options;
mod outline;
mod panics;
mod program;
mod progress;
mod run;
mod runner;
mod segments;
mod signals;
mod stop;
mod summary;
mod sweep;
mod terminal;
mod verdict;

#[doc(inline)]
pub use {
    cereus_dense as dense, cereus_elliptic as elliptic, cereus_files as files, cereus_fourier as fourier,
    cereus_framework as framework, cereus_interfaces as interfaces,
};

use std::ffi::OsString;
use std::process::ExitCode;

use cereus_core::Error;
use cereus_drivers::processes;
use clap::Parser;

use crate::commands::{Arguments, Command};
use crate::journal::Journal;
pub use crate::run::{BoxValues, Reading, Run, RunOptions};
pub use crate::runner::Until;

// Naming a crate links it, and its thorns then register themselves.
use {
    cereus_analysis as _, cereus_bssn as _, cereus_fields as _, cereus_fluids as _, cereus_gauges as _,
    cereus_grid as _, cereus_initial_data as _, cereus_integrators as _, cereus_output as _, cereus_particles as _,
    cereus_perturbations as _, cereus_rays as _, cereus_solutions as _, cereus_surfaces as _,
};

/// Runs the command line. The status is 0 for success, 2 for bad input and 1 for a run that failed.
///
/// Call it before starting any thread or using HDF5, since it sets a variable of the environment for that library.
pub fn main() -> ExitCode {
    main_with(std::env::args_os()).into()
}

/// Runs the command line as [`main`] does, with other `arguments` than the process's own, and gives the exit status.
pub fn main_with(arguments: impl IntoIterator<Item = OsString>) -> u8 {
    do_without_hdf5_locks();
    let arguments = Arguments::try_parse_from(arguments);
    Journal::of_process().listen_to_process();
    panics::record();
    let outcome = panics::catch(|| {
        // Before MPI starts, which can take long.
        if matches!(arguments, Ok(Arguments { command: Command::Run(_) | Command::Trace(_) | Command::Sweep(_) })) {
            signals::listen()?;
        }
        cereus_drivers::signals::kept_through(processes::join)?;
        if !processes::is_first() {
            Journal::of_process().mute();
        }
        journal::check_level();
        match arguments {
            Ok(Arguments { command }) if processes::is_first() || is_collective(&command) => command.execute(),
            Err(usage) if processes::is_first() => {
                // Standard output may be a pipe that nobody reads any more.
                let _ = usage.print();
                if usage.use_stderr() { Err(Error::input("")) } else { Ok(()) }
            }
            _ => Ok(()),
        }
    });
    processes::leave(outcome, terminal::report)
}

/// HDF5 opens no file that it cannot lock, and many file systems of clusters have no locks. Nothing here needs them: a
/// run has its directory to itself, and every file in it can be read at any moment. The library reads this variable as
/// it starts, and ranks it above anything that a program asks for.
#[allow(unsafe_code)]
fn do_without_hdf5_locks() {
    // SAFETY: this is the first thing that the program does, so no other thread is reading the environment.
    unsafe { std::env::set_var("HDF5_USE_FILE_LOCKING", "FALSE") };
}

/// Whether all ranks take part in a command. The first does any other alone.
fn is_collective(command: &Command) -> bool {
    matches!(command, Command::Run(_) | Command::Trace(_) | Command::Bench(_) | Command::Converge(_))
}
