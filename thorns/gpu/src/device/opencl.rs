//! Any maker's devices, through OpenCL 1.2.

use std::ffi::CStr;
use std::ptr::{null, null_mut};

use cereus_core::driver::Gpu;
use cereus_core::{Error, Result};
use cl3::device::{self, get_device_info};
use cl3::error_codes::{DLOPEN_RUNTIME_LOAD_FAILED, error_text};
use cl3::info_type::InfoType;
use cl3::types::{CL_BLOCKING, cl_device_info, cl_int};
use cl3::{command_queue as queue, context, event, kernel, memory, platform, program};

use super::backend::{Binary, Compiler, Device, Handle, THREADS, failure};

/// What a device must have beyond OpenCL itself, each with what it is for.
const EXTENSIONS: [(&str, &str); 3] = [
    ("cl_khr_fp64", "double precision"),
    ("cl_khr_int64_base_atomics", "atomic sums of 64 bits"),
    ("cl_khr_int64_extended_atomics", "atomic maxima of 64 bits"),
];

/// A device that has not been opened.
#[derive(Clone, Copy)]
pub(super) struct DeviceId(Handle);

fn failed(what: &str) -> impl Fn(cl_int) -> Error {
    move |code| failure(what, error_text(code))
}

/// All devices, with those that can run Cereus first and among them the GPUs; or else why there is none.
pub(super) fn list() -> std::result::Result<Vec<DeviceId>, String> {
    let platforms = match platform::get_platform_ids() {
        Err(DLOPEN_RUNTIME_LOAD_FAILED) => return Err("OpenCL's library, libOpenCL, is not installed".into()),
        platforms => platforms.unwrap_or_default(),
    };
    let of_platform = |platform| device::get_device_ids(platform, device::CL_DEVICE_TYPE_ALL).unwrap_or_default();
    let mut devices: Vec<DeviceId> = platforms.into_iter().flat_map(of_platform).map(DeviceId).collect();
    devices.sort_by_key(|device| device.preference());
    if devices.is_empty() { Err("OpenCL has no device".into()) } else { Ok(devices) }
}

impl DeviceId {
    fn text(self, property: cl_device_info) -> String {
        get_device_info(self.0, property).map(String::from).unwrap_or_default()
    }

    fn number(self, property: cl_device_info) -> u64 {
        get_device_info(self.0, property).map_or(0, InfoType::to_ulong)
    }

    pub fn name(self) -> String {
        self.text(device::CL_DEVICE_NAME).trim().to_owned()
    }

    /// Whether the device is the host's own processor.
    pub fn is_processor(self) -> bool {
        self.number(device::CL_DEVICE_TYPE) & device::CL_DEVICE_TYPE_CPU != 0
    }

    /// The first feature that Cereus needs and the device lacks.
    fn missing_feature(self) -> Option<&'static str> {
        let own = self.text(device::CL_DEVICE_EXTENSIONS);
        let is_missing = |extension: &str| own.split_whitespace().all(|name| name != extension);
        EXTENSIONS.into_iter().find_map(|(extension, feature)| is_missing(extension).then_some(feature))
    }

    /// Orders devices from the best to the worst.
    pub fn preference(self) -> [bool; 2] {
        [self.missing_feature().is_some(), self.is_processor()]
    }
}

/// A device with its context, which is all that a compiler needs.
struct Context {
    device: DeviceId,
    handle: Handle,
}

// SAFETY: every call of OpenCL may be made from any thread, other than the one that sets a kernel's arguments.
unsafe impl Sync for Context {}

impl Context {
    /// Builds a new program, and gives it back unless that fails.
    fn build(&self, program: Handle) -> Result<Handle> {
        let Err(code) = program::build_program(program, &[self.device.0], c"", None, null_mut()) else {
            return Ok(program);
        };
        let log = program::get_program_build_info(program, self.device.0, program::CL_PROGRAM_BUILD_LOG);
        // SAFETY: nothing else has the program.
        let _ = unsafe { program::release_program(program) };
        Err(failure(
            "compile a kernel",
            &format!("{}\n{}", error_text(code), log.map(String::from).unwrap_or_default()),
        ))
    }
}

impl Drop for Context {
    fn drop(&mut self) {
        // SAFETY: whatever still needs it holds a reference of its own.
        let _ = unsafe { context::release_context(self.handle) };
    }
}

impl Compiler for Context {
    fn identity(&self) -> String {
        let properties = [device::CL_DEVICE_NAME, device::CL_DEVICE_VERSION, device::CL_DRIVER_VERSION];
        format!("OpenCL {:?}", properties.map(|property| self.device.text(property)))
    }

    fn compile(&self, text: &str) -> Result<Binary> {
        let failed = failed("compile a kernel");
        let program = self.build(program::create_program_with_source(self.handle, &[text]).map_err(&failed)?)?;
        let binaries = program::get_program_info(program, program::CL_PROGRAM_BINARIES);
        // SAFETY: nothing else has the program.
        let _ = unsafe { program::release_program(program) };
        Ok(Binary { code: binaries.map_err(&failed)?.to_vec_vec_uchar().concat(), spills: None })
    }
}

pub(super) struct OpenCl {
    context: Context,
    kernels: Handle,
    copies: Handle,
}

impl OpenCl {
    pub fn open(device: DeviceId) -> Result<OpenCl> {
        if let Some(feature) = device.missing_feature() {
            return Err(Error::input(format!("the device {} has no {feature}, which Cereus needs", device.name()))
                .with_help("choose another with `gpu.device`, or run without the driver `gpu`"));
        }
        let failed = failed("start");
        let handle = context::create_context(&[device.0], null(), None, null_mut()).map_err(&failed)?;
        let context = Context { device, handle };
        // SAFETY: the device is that of the context.
        let queue = || unsafe { queue::create_command_queue(handle, device.0, 0) }.map_err(&failed);
        Ok(OpenCl { kernels: queue()?, copies: queue()?, context })
    }
}

impl Drop for OpenCl {
    fn drop(&mut self) {
        // SAFETY: nothing else has the queues.
        let _ = [self.kernels, self.copies].map(|it| unsafe { queue::release_command_queue(it) });
    }
}

/// Lets go of the event that stands for a command.
fn enqueued(event: std::result::Result<Handle, cl_int>) -> std::result::Result<(), cl_int> {
    // SAFETY: the event has just been made, and nothing waits for it.
    event.and_then(|event| unsafe { event::release_event(event) })
}

impl Device for OpenCl {
    fn describe(&self) -> Result<Gpu> {
        // OpenCL does not tell what other programs hold.
        let memory = self.context.device.number(device::CL_DEVICE_GLOBAL_MEM_SIZE);
        Ok(Gpu { name: format!("{}, through OpenCL", self.context.device.name()), memory, free: memory })
    }

    fn largest_buffer(&self) -> u64 {
        self.context.device.number(device::CL_DEVICE_MAX_MEM_ALLOC_SIZE)
    }

    fn serial_number(&self) -> Option<u64> {
        let bytes = device::get_device_data(self.context.device.0, device::CL_DEVICE_UUID_KHR).ok()?;
        bytes.as_chunks().0.iter().map(|half| u64::from_le_bytes(*half)).reduce(|a, b| a ^ b)
    }

    fn compiler(&self) -> &dyn Compiler {
        &self.context
    }

    fn finish(&self) -> Result<()> {
        queue::finish(self.kernels).map_err(failed("run a kernel"))
    }

    fn allocate(&self, bytes: usize) -> Result<Handle> {
        // SAFETY: it is given no memory of the host.
        unsafe { memory::create_buffer(self.context.handle, memory::CL_MEM_READ_WRITE, bytes, null_mut()) }
            .map_err(failed("give memory"))
    }

    unsafe fn fill(&self, buffer: Handle, bytes: usize, byte: u8) -> Result<()> {
        let word = [byte; 8];
        // SAFETY: by the caller's contract. The pattern is copied within the call.
        enqueued(unsafe {
            queue::enqueue_fill_buffer(self.kernels, buffer, word.as_ptr().cast(), 8, 0, bytes, 0, null())
        })
        .map_err(failed("fill memory"))
    }

    unsafe fn download(&self, buffer: Handle, to: &mut [f64]) -> Result<()> {
        let bytes = size_of_val(to);
        let start = to.as_mut_ptr().cast();
        // SAFETY: by the caller's contract, and the call lasts until the copy is over.
        enqueued(unsafe { queue::enqueue_read_buffer(self.copies, buffer, CL_BLOCKING, 0, bytes, start, 0, null()) })
            .map_err(failed("copy to the host"))
    }

    unsafe fn upload(&self, buffer: Handle, from: &[f64]) -> Result<()> {
        let bytes = size_of_val(from);
        let start = from.as_ptr().cast();
        // SAFETY: by the caller's contract, and the call lasts until the slice has been read.
        enqueued(unsafe { queue::enqueue_write_buffer(self.copies, buffer, CL_BLOCKING, 0, bytes, start, 0, null()) })
            .and_then(|()| queue::finish(self.copies))
            .map_err(failed("copy from the host"))
    }

    unsafe fn free(&self, buffer: Handle) {
        // SAFETY: by the caller's contract.
        let _ = unsafe { memory::release_mem_object(buffer) };
    }

    fn load(&self, binary: &Binary, name: &CStr) -> Result<[Handle; 2]> {
        let Context { device, handle, .. } = &self.context;
        let failed = failed("load a kernel");
        // SAFETY: the device is that of the context.
        let program = unsafe { program::create_program_with_binary(*handle, &[device.0], &[&binary.code]) };
        let program = self.context.build(program.map_err(&failed)?)?;
        Ok([program, kernel::create_kernel(program, name).map_err(&failed)?])
    }

    unsafe fn unload(&self, [program, kernel]: [Handle; 2]) {
        // SAFETY: by the caller's contract.
        let _ = unsafe { [kernel::release_kernel(kernel), program::release_program(program)] };
    }

    unsafe fn launch(&self, kernel: Handle, groups: usize, buffers: &[Handle], arguments: &[u64]) -> Result<()> {
        // A structure that is passed by value may have as few as 1024 bytes, so the arguments go into a buffer.
        let flags = memory::CL_MEM_READ_ONLY | memory::CL_MEM_COPY_HOST_PTR;
        let start = arguments.as_ptr().cast_mut();
        let all = groups * THREADS;
        let local = THREADS;
        // SAFETY: by the caller's contract. The arguments are copied as their buffer is made, which lasts until the
        // kernel ends.
        let launch = || unsafe {
            let own = memory::create_buffer(self.context.handle, flags, size_of_val(arguments), start.cast())?;
            let set = |(n, buffer): (u32, &Handle)| {
                kernel::set_kernel_arg(kernel, n, size_of::<Handle>(), std::ptr::from_ref(buffer).cast())
            };
            let start = || queue::enqueue_nd_range_kernel(self.kernels, kernel, 1, null(), &all, &local, 0, null());
            let outcome = (0..).zip(buffers.iter().chain([&own])).try_for_each(set).and_then(|()| enqueued(start()));
            outcome.and(memory::release_mem_object(own)).and(queue::flush(self.kernels))
        };
        launch().map_err(failed("start a kernel"))
    }
}
