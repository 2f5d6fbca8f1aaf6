//! What the driver needs of a device: memory, copies, a compiler and launches. CUDA and OpenCL provide these.

use std::ffi::{CStr, c_void};

use cereus_core::driver::Gpu;
use cereus_core::{Error, Result};

/// The threads of a group, in every kernel.
pub(crate) const THREADS: usize = 128;

/// A buffer, a module or a kernel, as its library knows it.
pub(super) type Handle = *mut c_void;

/// Compiled kernels.
pub(crate) struct Binary {
    pub code: Vec<u8>,
    /// The most bytes that a thread of any of the kernels spills, if the compiler reports it.
    pub spills: Option<u32>,
}

/// Turns C into the code of one kind of device.
pub(crate) trait Compiler: Sync {
    /// All that the result depends on, other than the text.
    fn identity(&self) -> String;
    fn compile(&self, text: &str) -> Result<Binary>;
}

/// One device. Kernels run in the order of their launches, and copies go on beside them.
pub(crate) trait Device {
    fn describe(&self) -> Result<Gpu>;
    /// The bytes of the largest buffer that it can give.
    fn largest_buffer(&self) -> u64;
    /// A number that is unique to the device, if its library has one.
    fn serial_number(&self) -> Option<u64>;
    fn compiler(&self) -> &dyn Compiler;
    /// Waits for all kernels.
    fn finish(&self) -> Result<()>;

    fn allocate(&self, bytes: usize) -> Result<Handle>;
    /// # Safety
    /// `fill`, `download`, `upload` and `free` take a buffer of this device, which is large enough for the operation.
    unsafe fn fill(&self, buffer: Handle, bytes: usize, byte: u8) -> Result<()>;
    unsafe fn download(&self, buffer: Handle, to: &mut [f64]) -> Result<()>;
    unsafe fn upload(&self, buffer: Handle, from: &[f64]) -> Result<()>;
    unsafe fn free(&self, buffer: Handle);
    /// Keeps some of the host's memory in place for faster copies, and says whether it could.
    ///
    /// # Safety
    /// Memory that has been pinned must be given to `unpin` before it is freed.
    unsafe fn pin(&self, _memory: &mut [f64]) -> bool {
        false
    }
    unsafe fn unpin(&self, _memory: &mut [f64]) {}

    /// Gives the module and the kernel of that name in it.
    fn load(&self, binary: &Binary, name: &CStr) -> Result<[Handle; 2]>;
    /// # Safety
    /// The handles are those that `load` gave, and are not used again.
    unsafe fn unload(&self, kernel: [Handle; 2]);
    /// # Safety
    /// As for [`Kernel::launch`](super::Kernel::launch).
    unsafe fn launch(&self, kernel: Handle, groups: usize, buffers: &[Handle], arguments: &[u64]) -> Result<()>;
}

/// The error for a call that a device's library has refused.
pub(super) fn failure(what: &str, cause: &str) -> Error {
    Error::failure(format!("the GPU has failed to {what}: {cause}"))
}
