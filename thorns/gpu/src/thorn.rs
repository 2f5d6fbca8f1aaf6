//! The thorn `gpu`, with its parameters.

use std::rc::Rc;

use cereus_core::driver::DRIVER;
use cereus_core::{Located, Result, Setup, Thorn, thorn};
use cereus_drivers::shared::HostDriver;

use crate::device::Api;
use crate::driver::GpuDriver;

thorn! {
    /// The driver for GPUs, one to a process. It gives the same bits as `threads`, and --gpu adds it. Refinement,
    /// particles and rays do not run on it.
    gpu: Gpu {
        /// How the device is driven. With auto it is cuda where NVIDIA's driver has a device, and else opencl.
        api: Api = "auto";
        /// The number of the device, from 0. Each further rank on a machine takes the next.
        device: usize = 0;
        /// The number of blocks along x, y and z, as for `mpi`.
        ranks: Located<[usize; 3]> = "[0, 0, 0]";
    }
    provides: [DRIVER];
}

impl Thorn for Gpu {
    fn set_up(self, setup: &mut Setup) -> Result<()> {
        let host = HostDriver::of_all_ranks(setup, self.ranks)?;
        let place = setup.error("device", "");
        setup.provide(DRIVER, Rc::new(GpuDriver::new(host, self.api, self.device, place)));
        Ok(())
    }
}
