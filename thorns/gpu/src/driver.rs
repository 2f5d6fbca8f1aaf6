//! What the framework asks of the driver: whether a run can go on a GPU and fits it, and the mesh itself.

use std::cell::OnceCell;
use std::rc::Rc;

use cereus_core::driver::{Communicator, Driver, Footprint, Gpu, Mesh, Program};
use cereus_core::hierarchy::Hierarchy;
use cereus_core::host::format_bytes;
use cereus_core::{Boundary, Error, Expr, Grid, Result, UPKEEP};
use cereus_drivers::shared::{HostDriver, check_program};
use cereus_drivers::signals::kept_through;

use crate::block::{Block, Sizes};
use crate::device::{self, Api, Device};
use crate::mesh::DeviceMesh;
use crate::services::check_arithmetic;
use crate::work::check_portable;

/// What is left free on a device for the kernels' code and their stacks, in bytes.
const HEADROOM: u64 = 300_000_000;

pub(crate) struct GpuDriver {
    /// The driver for the host, which cuts the grid among the ranks and makes the initial data.
    host: HostDriver,
    api: Api,
    /// The number of the device of a machine's first rank.
    first_device: usize,
    /// An error that points to the thorn.
    place: Error,
    /// The device is opened only when it is needed, so that a run can be checked and submitted from a machine without
    /// one.
    device: OnceCell<Rc<dyn Device>>,
}

impl GpuDriver {
    pub fn new(host: HostDriver, api: Api, first_device: usize, place: Error) -> GpuDriver {
        GpuDriver { host, api, first_device, place, device: OnceCell::new() }
    }

    fn at_thorn(&self, error: Error) -> Error {
        self.place.locations().iter().fold(error.concerning("gpu"), Error::at)
    }

    fn device(&self) -> Result<Rc<dyn Device>> {
        if let Some(device) = self.device.get() {
            return Ok(Rc::clone(device));
        }
        let device =
            kept_through(|| device::open(self.api, self.first_device)).map_err(|error| self.at_thorn(error))?;
        Ok(Rc::clone(self.device.get_or_init(|| device)))
    }

    /// Warns if some ranks have the same device.
    fn warn_if_shared(&self, device: &dyn Device) {
        let halves = device
            .serial_number()
            .map_or([f64::NAN; 2], |number| [number >> 32, number << 32 >> 32].map(|it| it as f64));
        let mut all = self.communicator().all_gather(&halves).as_chunks::<2>().0.to_vec();
        let ranks = all.len();
        all.sort_by(|a, b| a[0].total_cmp(&b[0]));
        all.dedup();
        if all.len() < ranks {
            let devices = if all.len() == 1 { "one GPU".into() } else { format!("{} GPUs", all.len()) };
            tracing::warn!(target: UPKEEP, "gpu: {ranks} ranks share {devices}; one rank for each is faster");
        }
    }
}

/// All that a run computes at each point once its initial data are made.
fn on_device(grid: &Grid, program: &Program) -> Vec<Expr> {
    let stages = program.stages.iter().flat_map(|stage| stage.state.iter().chain(&stage.sum));
    let exact = program.initial.iter().filter(|_| grid.has(Boundary::Exact));
    stages.chain(exact).chain(&program.derived).chain(&program.analysis).copied().collect()
}

impl Driver for GpuDriver {
    fn communicator(&self) -> Rc<dyn Communicator> {
        self.host.communicator()
    }

    fn footprint(&self, grid: &Grid, program: &Program, ranks: usize) -> Result<Footprint> {
        check_portable(&on_device(grid, program)).map_err(|error| self.at_thorn(error))?;
        let host = self.host.footprint(grid, program, ranks)?;
        let decomposition = self.host.decompose(grid, program, ranks)?;
        let sizes = Sizes::new(&decomposition.placement(0), program);
        let traffic = sizes.messages.saturating_mul(program.stages.len() * size_of::<f64>()) as u64;
        Ok(Footprint { gpu_bytes: Some(sizes.bytes()), traffic, ..host })
    }

    fn finer_bytes(&self, _: &Hierarchy, _: &Program, _: usize) -> Vec<u64> {
        Vec::new()
    }

    fn is_on_gpu(&self) -> bool {
        true
    }

    fn find_gpu(&self, grid: &Grid, footprint: &Footprint) -> Result<Option<Gpu>> {
        let device = self.device()?;
        let gpu = device.describe()?;
        let bytes = footprint.gpu_bytes.unwrap_or(0);
        // No array has more than a third of the whole.
        let room = gpu.free.saturating_sub(HEADROOM).min(device.largest_buffer().saturating_mul(3));
        if bytes <= room {
            return Ok(Some(gpu));
        }
        let [nx, ny, nz] = grid.region().extent();
        let [needed, room, memory] = [bytes, room, gpu.memory].map(format_bytes);
        let each = if footprint.ranks == [1; 3] { "the GPU" } else { "each GPU" };
        let message = format!(
            "a grid of {nx} × {ny} × {nz} points needs {needed} on {each}, but {} has room for only {room} of \
             its {memory}",
            gpu.name
        );
        Err(Error::input(message).with_help("use fewer cells, or more GPUs with a rank for each"))
    }

    fn allocate(&self, grid: &Grid, program: &Program) -> Result<Box<dyn Mesh>> {
        check_program(program);
        check_portable(&on_device(grid, program)).map_err(|error| self.at_thorn(error))?;
        let communicator = self.communicator();
        let device = self.device()?;
        let program = Rc::new(program.clone());
        let placement = self.host.decompose(grid, &program, communicator.size())?.placement(communicator.rank());
        self.warn_if_shared(&*device);
        kept_through(|| check_arithmetic(&device)).map_err(|error| self.at_thorn(error))?;
        let block = Block::new(device, placement, Rc::clone(&program), communicator)?;
        Ok(Box::new(DeviceMesh::new(self.host.allocate(grid, &program)?, block, program)))
    }
}
