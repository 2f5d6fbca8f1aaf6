//! NVIDIA's devices, through the library of their driver.

use std::ffi::{CStr, c_void};
use std::ptr::null_mut;

use cereus_core::driver::Gpu;
use cereus_core::{Error, Result};
use cudarc::driver::result::{self, DriverError, stream};
use cudarc::driver::sys::{self, CUdevice_attribute as Attribute, CUstream};

use super::backend::{Binary, Compiler, Device, Handle, THREADS, failure};
use super::nvrtc::Nvrtc;

/// The oldest release of CUDA whose driver has all that is called here.
const OLDEST_DRIVER: i32 = 12;

pub(super) struct Cuda {
    device: sys::CUdevice,
    name: String,
    compiler: Nvrtc,
    kernels: CUstream,
    copies: CUstream,
}

fn text(error: DriverError) -> String {
    error.error_string().map_or_else(|_| format!("{:?}", error.0), |text| text.to_string_lossy().into_owned())
}

fn failed(what: &str) -> impl Fn(DriverError) -> Error {
    move |error| failure(what, &text(error))
}

/// The major number of the newest release of CUDA that the driver runs.
fn driver_release() -> std::result::Result<i32, DriverError> {
    let mut version = 0;
    // SAFETY: it only fills in the number.
    unsafe { sys::cuDriverGetVersion(&raw mut version) }.result().map(|()| version / 1000)
}

/// How many devices there are, or else why there is none.
pub(super) fn count() -> std::result::Result<usize, String> {
    // SAFETY: it loads the driver's library, and calls nothing in it.
    if !unsafe { sys::is_culib_present() } {
        return Err("the library of NVIDIA's driver, libcuda, is not installed".into());
    }
    match result::init().and_then(|()| Ok((driver_release()?, result::device::get_count()?))) {
        Ok((release, _)) if release < OLDEST_DRIVER => {
            Err(format!("NVIDIA's driver is for CUDA {release}, and must be for {OLDEST_DRIVER} or later"))
        }
        Ok((_, 0)) => Err("NVIDIA's driver has no device".into()),
        Ok((_, count)) => Ok(count as usize),
        Err(error) => Err(format!("NVIDIA's driver says: {}", text(error))),
    }
}

impl Cuda {
    /// One of the [`count`] devices, for use on this thread.
    pub fn open(number: usize) -> Result<Cuda> {
        let failed = failed("start");
        let device = result::device::get(number as i32).map_err(&failed)?;
        // SAFETY: the device exists.
        let attribute = |attribute| unsafe { result::device::get_attribute(device, attribute) }.map_err(&failed);
        let major = attribute(Attribute::CU_DEVICE_ATTRIBUTE_COMPUTE_CAPABILITY_MAJOR)?;
        let minor = attribute(Attribute::CU_DEVICE_ATTRIBUTE_COMPUTE_CAPABILITY_MINOR)?;
        let compiler = Nvrtc::load(&format!("sm_{major}{minor}"), Some(driver_release().map_err(&failed)?))?;
        // SAFETY: as above. The context is never released, since to make it again would cost each run half a second.
        unsafe { result::primary_ctx::retain(device).and_then(|it| result::ctx::set_current(it)) }.map_err(&failed)?;
        let stream = || stream::create(stream::StreamKind::NonBlocking).map_err(&failed);
        let name = result::device::get_name(device).map_err(&failed)?;
        Ok(Cuda { device, name, compiler, kernels: stream()?, copies: stream()? })
    }
}

impl Drop for Cuda {
    fn drop(&mut self) {
        // SAFETY: nothing else has the streams.
        let _ = [self.kernels, self.copies].map(|stream| unsafe { stream::destroy(stream) });
    }
}

fn address(buffer: Handle) -> sys::CUdeviceptr {
    buffer.addr() as sys::CUdeviceptr
}

impl Device for Cuda {
    fn describe(&self) -> Result<Gpu> {
        let (free, memory) = result::mem_get_info().map_err(failed("tell its memory"))?;
        Ok(Gpu { name: format!("{}, through CUDA", self.name), memory: memory as u64, free: free as u64 })
    }

    fn largest_buffer(&self) -> u64 {
        u64::MAX
    }

    fn serial_number(&self) -> Option<u64> {
        let bytes = result::device::get_uuid(self.device).ok()?.bytes;
        Some(u64::from_le_bytes(std::array::from_fn(|n| (bytes[n] ^ bytes[n + 8]).to_le_bytes()[0])))
    }

    fn compiler(&self) -> &dyn Compiler {
        &self.compiler
    }

    fn finish(&self) -> Result<()> {
        // SAFETY: the stream lives as long as the device.
        unsafe { stream::synchronize(self.kernels) }.map_err(failed("run a kernel"))
    }

    fn allocate(&self, bytes: usize) -> Result<Handle> {
        // SAFETY: `Buffer` fills it before anything reads it.
        let address = unsafe { result::malloc_sync(bytes) }.map_err(failed("give memory"))?;
        Ok(std::ptr::without_provenance_mut(address as usize))
    }

    unsafe fn fill(&self, buffer: Handle, bytes: usize, byte: u8) -> Result<()> {
        // SAFETY: by the caller's contract.
        unsafe { result::memset_d8_async(address(buffer), byte, bytes, self.kernels) }.map_err(failed("fill memory"))
    }

    unsafe fn download(&self, buffer: Handle, to: &mut [f64]) -> Result<()> {
        // SAFETY: by the caller's contract, and the copy is over before the slice is given back.
        unsafe { result::memcpy_dtoh_async(to, address(buffer), self.copies).and(stream::synchronize(self.copies)) }
            .map_err(failed("copy to the host"))
    }

    unsafe fn upload(&self, buffer: Handle, from: &[f64]) -> Result<()> {
        // SAFETY: as above.
        unsafe { result::memcpy_htod_async(address(buffer), from, self.copies).and(stream::synchronize(self.copies)) }
            .map_err(failed("copy from the host"))
    }

    unsafe fn free(&self, buffer: Handle) {
        // A device that has failed frees all as the process ends.
        let _ = self.finish();
        // SAFETY: by the caller's contract, and no kernel runs.
        let _ = unsafe { result::free_sync(address(buffer)) };
    }

    unsafe fn pin(&self, memory: &mut [f64]) -> bool {
        // SAFETY: by the caller's contract.
        unsafe { sys::cuMemHostRegister_v2(memory.as_mut_ptr().cast(), size_of_val(memory), 0) }.result().is_ok()
    }

    unsafe fn unpin(&self, memory: &mut [f64]) {
        // SAFETY: by the caller's contract.
        let _ = unsafe { sys::cuMemHostUnregister(memory.as_mut_ptr().cast()) };
    }

    fn load(&self, binary: &Binary, name: &CStr) -> Result<[Handle; 2]> {
        // SAFETY: the code is what the compiler gave for this device, and the cache has checked its sum.
        unsafe {
            let module = result::module::load_data(binary.code.as_ptr().cast()).map_err(failed("load a kernel"))?;
            let kernel = result::module::get_function(module, name.into()).map_err(failed("find a kernel"))?;
            Ok([module.cast(), kernel.cast()])
        }
    }

    unsafe fn unload(&self, [module, _]: [Handle; 2]) {
        // SAFETY: by the caller's contract.
        let _ = unsafe { result::module::unload(module.cast()) };
    }

    unsafe fn launch(&self, kernel: Handle, groups: usize, buffers: &[Handle], arguments: &[u64]) -> Result<()> {
        let parameters = buffers.iter().map(|buffer| std::ptr::from_ref(buffer).cast::<c_void>());
        let mut parameters: Vec<Handle> =
            parameters.chain([arguments.as_ptr().cast()]).map(<*const _>::cast_mut).collect();
        let kernel = kernel.cast();
        let parameters = parameters.as_mut_ptr();
        // SAFETY: by the caller's contract. The driver only reads the parameters, and does so within the call.
        unsafe {
            sys::cuLaunchKernel(
                kernel,
                groups as u32,
                1,
                1,
                THREADS as u32,
                1,
                1,
                0,
                self.kernels,
                parameters,
                null_mut(),
            )
        }
        .result()
        .map_err(failed("start a kernel"))
    }
}
