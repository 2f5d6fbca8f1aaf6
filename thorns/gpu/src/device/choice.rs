//! Finds the device of a process.

use std::rc::Rc;
use std::sync::{Mutex, PoisonError};

use cereus_core::{Error, Result, UPKEEP, choice};
use cereus_drivers::processes;

use super::backend::Device;
use super::cuda::{self, Cuda};
use super::opencl::{self, OpenCl};

choice! {
    /// The library through which a device is driven.
    pub(crate) Api { Auto = "auto", Cuda = "cuda", OpenCl = "opencl" }
}

/// The device of this process: the `first` for the first rank of a machine, and the next for each further rank.
pub(crate) fn open(api: Api, first: usize) -> Result<Rc<dyn Device>> {
    // PoCL lists no device to a second thread while it starts up for the first.
    static OPENING: Mutex<()> = Mutex::new(());
    let _opening = OPENING.lock().unwrap_or_else(PoisonError::into_inner);
    let mut reasons = Vec::new();
    if api != Api::OpenCl {
        match cuda::count() {
            Ok(count) if first < count => return Ok(Rc::new(Cuda::open((first + processes::rank_on_node()) % count)?)),
            Ok(count) => return Err(beyond_the_last(first, "CUDA", count)),
            Err(reason) => reasons.push(reason),
        }
    }
    if api != Api::Cuda {
        match opencl::list() {
            Ok(all) => {
                let wanted = *all.get(first).ok_or_else(|| beyond_the_last(first, "OpenCL", all.len()))?;
                // Further ranks take only devices that are as good as the first's, so none gets the processor while the
                // first has a GPU.
                let equals = all.iter().cycle().skip(first).filter(|other| other.preference() == wanted.preference());
                let device = equals.copied().nth(processes::rank_on_node()).unwrap_or(wanted);
                if device.is_processor() {
                    let name = device.name();
                    let reasons = reasons.iter().map(|it| format!(" ({it})")).collect::<String>();
                    tracing::warn!(
                        target: UPKEEP,
                        "gpu: the device {name} is the processor and no GPU{reasons}, so the run is far slower than \
                         without the driver `gpu`"
                    );
                }
                return Ok(Rc::new(OpenCl::open(device)?));
            }
            Err(reason) => reasons.push(reason),
        }
    }
    Err(Error::input(format!("no GPU was found: {}", reasons.join(", and "))).with_help(
        "run on a machine that has one, or without the driver `gpu`; `cereus check --ranks N` and `cereus submit` \
         need none",
    ))
}

fn beyond_the_last(number: usize, api: &str, count: usize) -> Error {
    Error::input(format!("there is no device {number}: {api} has {count}, and they count from 0"))
}
