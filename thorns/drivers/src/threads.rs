//! The driver for one process.

use std::rc::Rc;

use cereus_core::driver::{DRIVER, Solo};
use cereus_core::{Error, Result, Setup, Thorn, thorn};

use crate::host_driver::{HostDriver, Instructions};
use crate::launch::Launch;

thorn! {
    /// The driver for one process, with as many threads as --threads says. It is active if no driver is listed.
    threads: Threads {
        /// The vector instructions; auto takes the fastest that the processor has. All give the same bits.
        instructions: Instructions = "auto";
        /// Fills all storage that holds no valid value with NaN, so that reading it stops the run. For debugging.
        poison: bool = false;
    }
    provides: [DRIVER];
    default_priority: { || Some(0) };
}

impl Thorn for Threads {
    fn set_up(self, setup: &mut Setup) -> Result<()> {
        if let Some(launch) = Launch::of_several() {
            let message = format!("this driver runs one process, but the program was started {}", launch.manner());
            return Err(Error::input(message).with_help("list `mpi` in its place, or list no driver"));
        }
        let driver = HostDriver::new(setup, Rc::new(Solo::default()), self.instructions, self.poison)?;
        setup.provide(DRIVER, Rc::new(driver));
        Ok(())
    }
}
