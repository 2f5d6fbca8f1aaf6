//! The driver for several processes.

use std::rc::Rc;

use cereus_core::driver::DRIVER;
use cereus_core::{Error, Located, Result, Setup, Thorn, thorn};

use crate::host_driver::{HostDriver, Instructions};
use crate::launch::Launch;
use crate::mpi_library::REBUILD;
use crate::processes;

thorn! {
    /// The driver for any number of MPI ranks, each with one block of the grid and as many threads as --threads says.
    /// It is active under mpirun or srun if no driver is listed, and gives the same bits as `threads`.
    mpi: Mpi {
        /// The number of blocks along x, y and z. Where it is 0, the driver chooses.
        ranks: Located<[usize; 3]> = "[0, 0, 0]";
        /// The vector instructions, as for `threads`.
        instructions: Instructions = "auto";
        /// Fills storage that holds no valid value with NaN, as for `threads`.
        poison: bool = false;
    }
    provides: [DRIVER];
    default_priority: { || Launch::detect().filter(|_| cfg!(feature = "mpi")).map(|_| 1) };
}

impl Thorn for Mpi {
    fn set_up(self, setup: &mut Setup) -> Result<()> {
        if !cfg!(feature = "mpi") {
            return Err(Error::input("this program was built without MPI").with_help(REBUILD));
        }
        let driver = HostDriver::new(setup, processes::join()?, self.instructions, self.poison)?;
        setup.provide(DRIVER, Rc::new(HostDriver { split: Some(self.ranks), ..driver }));
        Ok(())
    }
}
