//! Executable memory, and the call of the machine code in it.

use std::io;
use std::ops::Range;
use std::sync::LazyLock;

use super::Buffer;

/// What an encoder makes: a function whose arguments are the pointers, the table, the end of the points, the workspace,
/// and the start of the points. The start and the end count in bytes from each pointer.
pub(super) struct MachineCode {
    pub bytes: Vec<u8>,
    /// How many numbers the code needs for spills.
    pub workspace: usize,
}

#[cfg(target_arch = "x86_64")]
type Entry = unsafe extern "sysv64" fn(*const *mut f64, *const f64, isize, *mut f64, isize);
#[cfg(not(target_arch = "x86_64"))]
type Entry = unsafe extern "C" fn(*const *mut f64, *const f64, isize, *mut f64, isize);

pub(super) struct Executable {
    pages: Pages,
    workspace: usize,
}

/// Whether the system lets a process run code that it wrote.
pub(super) fn may_execute() -> bool {
    // Under Apple's Hardened Runtime a process may get one such mapping, and no second.
    static ALLOWED: LazyLock<bool> =
        LazyLock::new(|| [(); 2].map(|()| Pages::holding(&[0; 4])).iter().all(Result::is_ok));
    *ALLOWED
}

impl Executable {
    pub fn new(MachineCode { bytes, workspace }: MachineCode) -> Executable {
        Executable { pages: Pages::holding(&bytes).expect("there is memory for a kernel's code"), workspace }
    }

    /// # Safety
    /// As for `BoundKernel::run`. The code is for this processor, the `points` are a positive multiple of the lanes,
    /// and `table` belongs to this kernel.
    pub unsafe fn run(&self, pointers: &[*mut f64], table: *const f64, points: Range<isize>, workspace: &mut Buffer) {
        let spills = workspace.reserve(self.workspace).as_mut_ptr();
        // SAFETY: an encoder wrote a function of this signature, which touches only the kernel's addresses, the table
        // and the workspace.
        unsafe {
            let entry = std::mem::transmute::<*mut libc::c_void, Entry>(self.pages.start);
            entry(pointers.as_ptr(), table, 8 * points.end, spills, 8 * points.start);
        }
    }
}

/// A mapping that is never writable and executable at once.
struct Pages {
    start: *mut libc::c_void,
    length: usize,
}

// SAFETY: the mapping does not change once it is made, and belongs to no thread.
unsafe impl Send for Pages {}
// SAFETY: as above.
unsafe impl Sync for Pages {}

impl Pages {
    fn map(length: usize, protection: libc::c_int, flags: libc::c_int) -> io::Result<Pages> {
        let flags = flags | libc::MAP_PRIVATE | libc::MAP_ANON;
        // SAFETY: a new anonymous mapping touches no memory that is in use.
        let start = unsafe { libc::mmap(std::ptr::null_mut(), length, protection, flags, -1, 0) };
        if start == libc::MAP_FAILED { Err(io::Error::last_os_error()) } else { Ok(Pages { start, length }) }
    }

    #[cfg(not(all(target_os = "macos", target_arch = "aarch64")))]
    fn holding(bytes: &[u8]) -> io::Result<Pages> {
        let pages = Pages::map(bytes.len(), libc::PROT_READ | libc::PROT_WRITE, 0)?;
        // SAFETY: the mapping is new, writable and of that length.
        unsafe {
            pages.start.cast::<u8>().copy_from_nonoverlapping(bytes.as_ptr(), bytes.len());
            // On ARM, instructions are not fetched through the cache that they were written to.
            #[cfg(target_arch = "aarch64")]
            {
                unsafe extern "C" {
                    fn __clear_cache(start: *mut libc::c_void, end: *mut libc::c_void);
                }
                __clear_cache(pages.start, pages.start.add(bytes.len()));
            }
            if libc::mprotect(pages.start, bytes.len(), libc::PROT_READ | libc::PROT_EXEC) != 0 {
                return Err(io::Error::last_os_error());
            }
        }
        Ok(pages)
    }

    /// On Apple's processors such memory needs `MAP_JIT`, and each thread sees it as either writable or executable.
    #[cfg(all(target_os = "macos", target_arch = "aarch64"))]
    fn holding(bytes: &[u8]) -> io::Result<Pages> {
        unsafe extern "C" {
            fn sys_icache_invalidate(start: *mut libc::c_void, length: usize);
        }
        let pages = Pages::map(bytes.len(), libc::PROT_READ | libc::PROT_WRITE | libc::PROT_EXEC, libc::MAP_JIT)?;
        // SAFETY: the mapping is new and of that length, and this thread runs no generated code while it may write.
        unsafe {
            libc::pthread_jit_write_protect_np(0);
            pages.start.cast::<u8>().copy_from_nonoverlapping(bytes.as_ptr(), bytes.len());
            libc::pthread_jit_write_protect_np(1);
            sys_icache_invalidate(pages.start, bytes.len());
        }
        Ok(pages)
    }
}

impl Drop for Pages {
    fn drop(&mut self) {
        // SAFETY: this is the whole of a mapping that nothing else refers to.
        unsafe { libc::munmap(self.start, self.length) };
    }
}
