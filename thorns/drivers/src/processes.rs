//! The processes that a launcher started: how they meet, and how all end when one of them fails.
//!
//! Only rank 0 prints. Another rank that fails sends it the error and waits; rank 0 reports the first error that it
//! meets, its own or not, and then ends every process.

use std::rc::Rc;

use cereus_core::driver::{Communicator, Solo};
use cereus_core::{Error, Result};

use crate::launch::Launch;
use crate::mpi_library;
#[cfg(feature = "mpi")]
use crate::world::World;

/// Starts MPI, once, if a launcher started several processes. A process that is alone needs none.
pub fn join() -> Result<Rc<dyn Communicator>> {
    match Launch::of_several() {
        None => Ok(Rc::new(Solo::default())),
        #[cfg(feature = "mpi")]
        Some(launch) => Ok(World::join(launch)?),
        #[cfg(not(feature = "mpi"))]
        Some(launch) => {
            let message = format!("this program was built without MPI, but was started {}", launch.manner());
            Err(Error::input(message).with_help(mpi_library::REBUILD))
        }
    }
}

/// Refuses to be one of several processes, each of which would make the whole run.
pub fn check_alone() -> Result<()> {
    let Some(launch) = Launch::of_several() else { return Ok(()) };
    let message = format!("a run that a program drives has one process, but this was started {}", launch.manner());
    Err(Error::input(message).with_help("start the program without a launcher, or give the launcher `cereus run`"))
}

/// The value of srun's `--mpi` through which the ranks of this build find each other.
pub fn slurm_plugin() -> &'static str {
    mpi_library::slurm_plugin()
}

/// Whether this is the process that prints and writes files.
pub fn is_first() -> bool {
    #[cfg(feature = "mpi")]
    if let Some(world) = World::current() {
        return world.rank() == 0;
    }
    Launch::of_several().is_none_or(|launch| launch.rank == 0)
}

/// The number of this process among those of its machine, from 0.
pub fn rank_on_node() -> usize {
    #[cfg(feature = "mpi")]
    if let Some(world) = World::current() {
        return world.rank_on_node;
    }
    0
}

/// How many processes, this one included, have been given the same cores.
pub fn sharing_cores() -> usize {
    #[cfg(feature = "mpi")]
    if let Some(world) = World::current() {
        return world.sharing_cores;
    }
    1
}

/// Ends this process's part, and gives its exit status. If any process has failed, `report` is called on one of them.
pub fn leave(outcome: Result<()>, report: impl Fn(&Error)) -> u8 {
    #[cfg(feature = "mpi")]
    if let Some(world) = World::current() {
        world.leave(outcome, report);
        return 0;
    }
    let Err(error) = outcome else { return 0 };
    if is_first() {
        report(&error);
    } else {
        // A launcher kills all processes when one fails, and rank 0 must have printed the error by then.
        std::thread::sleep(std::time::Duration::from_secs(2));
    }
    error.exit_status()
}
