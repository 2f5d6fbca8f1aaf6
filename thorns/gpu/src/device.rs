//! The buffers and kernels on a device, each of which frees what it holds.
#![allow(unsafe_code)]

mod backend;
mod cache;
mod choice;
mod cuda;
mod nvrtc;
mod opencl;

use std::rc::Rc;

use cereus_core::Result;

use self::backend::Handle;
pub(crate) use self::backend::{Binary, Compiler, Device, THREADS};
pub(crate) use self::cache::compile;
pub(crate) use self::choice::{Api, open};
pub(crate) use self::nvrtc::Nvrtc;
pub use self::nvrtc::look_for_nvrtc_in;

/// An array of words of 8 bytes on a device.
pub(crate) struct Buffer {
    device: Rc<dyn Device>,
    handle: Handle,
    words: usize,
}

impl Buffer {
    /// Allocates a buffer and fills it with NaN, so that a read of a word that nothing has written shows.
    pub fn new(device: &Rc<dyn Device>, words: usize) -> Result<Buffer> {
        let words = words.max(1);
        let buffer = Buffer { device: Rc::clone(device), handle: device.allocate(8 * words)?, words };
        buffer.fill(0xff).map(|()| buffer)
    }

    pub fn holding(device: &Rc<dyn Device>, values: &[f64]) -> Result<Buffer> {
        let buffer = Buffer::new(device, values.len())?;
        buffer.write(values).map(|()| buffer)
    }

    pub fn words(&self) -> usize {
        self.words
    }

    /// Sets all its bytes, in turn with the kernels.
    pub fn fill(&self, byte: u8) -> Result<()> {
        // SAFETY: the buffer has that many bytes.
        unsafe { self.device.fill(self.handle, 8 * self.words, byte) }
    }

    /// Gives its first words, once all kernels have finished.
    pub fn read(&self, words: usize) -> Result<Vec<f64>> {
        let mut values = vec![0.0; words];
        self.device.finish()?;
        self.read_at_once(&mut values).map(|()| values)
    }

    /// Sets its first words, once all kernels have finished.
    pub fn write(&self, values: &[f64]) -> Result<()> {
        self.device.finish()?;
        self.write_at_once(values)
    }

    /// Copies its first words while kernels run, none of which should write it.
    pub fn read_at_once(&self, values: &mut [f64]) -> Result<()> {
        assert!(values.len() <= self.words, "a copy stays within its buffer");
        // SAFETY: by the assertion.
        unsafe { self.device.download(self.handle, values) }
    }

    /// Sets its first words while kernels run, none of which should touch it.
    pub fn write_at_once(&self, values: &[f64]) -> Result<()> {
        assert!(values.len() <= self.words, "a copy stays within its buffer");
        // SAFETY: by the assertion.
        unsafe { self.device.upload(self.handle, values) }
    }
}

impl Drop for Buffer {
    fn drop(&mut self) {
        // SAFETY: the buffer is this device's, and both libraries wait for the kernels that still use it.
        unsafe { self.device.free(self.handle) }
    }
}

/// Memory of the host that a device copies at its full speed, and that MPI may work on.
pub(crate) struct Pinned {
    device: Rc<dyn Device>,
    values: Box<[f64]>,
    is_pinned: bool,
}

impl Pinned {
    pub fn new(device: &Rc<dyn Device>, words: usize) -> Pinned {
        let mut values = vec![0.0; words].into_boxed_slice();
        // SAFETY: `drop` unpins the memory.
        let is_pinned = words > 0 && unsafe { device.pin(&mut values) };
        Pinned { device: Rc::clone(device), values, is_pinned }
    }

    pub fn values(&mut self) -> &mut [f64] {
        &mut self.values
    }
}

impl Drop for Pinned {
    fn drop(&mut self) {
        if self.is_pinned {
            // SAFETY: it was pinned in `new`.
            unsafe { self.device.unpin(&mut self.values) };
        }
        // A run that unwinds may have left messages on their way.
        if std::thread::panicking() {
            Box::leak(std::mem::take(&mut self.values));
        }
    }
}

/// A kernel on a device. It takes some buffers, and then one structure of words.
pub(crate) struct Kernel {
    device: Rc<dyn Device>,
    handles: [Handle; 2],
}

impl Kernel {
    pub fn new(device: &Rc<dyn Device>, binary: &Binary) -> Result<Kernel> {
        Ok(Kernel { device: Rc::clone(device), handles: device.load(binary, c"compute")? })
    }

    /// Starts so many groups of [`THREADS`].
    ///
    /// # Safety
    /// The buffers and the arguments are as many as the kernel takes, and with them it touches nothing else.
    pub unsafe fn launch(&self, groups: usize, buffers: &[&Buffer], arguments: &[u64]) -> Result<()> {
        let buffers: Vec<Handle> = buffers.iter().map(|buffer| buffer.handle).collect();
        // SAFETY: by the contract above.
        if groups == 0 { Ok(()) } else { unsafe { self.device.launch(self.handles[1], groups, &buffers, arguments) } }
    }
}

impl Drop for Kernel {
    fn drop(&mut self) {
        // A device that has failed runs nothing any more.
        let _ = self.device.finish();
        // SAFETY: the handles came from `load`.
        unsafe { self.device.unload(self.handles) }
    }
}
