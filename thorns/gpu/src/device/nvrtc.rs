//! NVIDIA's compiler as a library, which needs no device. It is called directly, so that it can be loaded from any
//! path.

use std::ffi::{CStr, CString, c_char, c_int, c_void};
use std::path::{Path, PathBuf};
use std::ptr::{null, null_mut};
use std::sync::OnceLock;

use cereus_core::{Error, Result};
use libloading::Library;

use super::backend::{Binary, Compiler};

/// The variable that names the library's file.
const VARIABLE: &str = "CEREUS_NVRTC";
/// The major releases that are looked for, each with its folder among Python's packages.
const RELEASES: [(i32, &str); 2] = [(13, "nvidia/cu13/lib"), (12, "nvidia/cuda_nvrtc/lib")];
const ADVICE: &str = "install it with `pip install 'cereus[gpu]'`, or 'cereus[gpu-cuda12]' for a driver older than \
                      580; or load a CUDA module; or set CEREUS_NVRTC to the library's file";
const ON_ARCHITECTURES: &str = "an architecture has a name such as sm_90; those before sm_75 need NVRTC 12, which \
                                `pip install 'cereus[gpu-cuda12]'` gives, and the newest need a recent NVRTC";

static PYTHON_PATH: OnceLock<Vec<PathBuf>> = OnceLock::new();

/// Says in which directories Python has its packages, one of which may be NVRTC.
pub fn look_for_nvrtc_in(directories: Vec<PathBuf>) {
    PYTHON_PATH.get_or_init(|| directories);
}

type Program = *mut c_void;
type Create =
    unsafe extern "C" fn(*mut Program, *const c_char, *const c_char, c_int, *const c_void, *const c_void) -> c_int;
/// The two functions that give the size of something that a program has, and then its bytes.
type Getter = (unsafe extern "C" fn(Program, *mut usize) -> c_int, unsafe extern "C" fn(Program, *mut u8) -> c_int);

pub(crate) struct Nvrtc {
    create: Create,
    compile: unsafe extern "C" fn(Program, c_int, *const *const c_char) -> c_int,
    destroy: unsafe extern "C" fn(*mut Program) -> c_int,
    log: Getter,
    code: Getter,
    version: [c_int; 2],
    architecture: String,
}

/// The files to try, the newest release first.
fn candidates(newest: i32) -> Vec<PathBuf> {
    let toolkits = ["CUDA_HOME", "CUDA_PATH"].into_iter().filter_map(std::env::var_os).map(PathBuf::from);
    let toolkits: Vec<PathBuf> = toolkits.chain(["/usr/local/cuda".into()]).map(|it| it.join("lib64")).collect();
    let of_release = |(release, folder): (i32, &'static str)| {
        let packages = PYTHON_PATH.get().into_iter().flatten().map(move |directory| directory.join(folder));
        // A bare name is for the system's loader to find.
        let directories = packages.chain([PathBuf::new()]).chain(toolkits.clone());
        directories.map(move |directory| directory.join(format!("libnvrtc.so.{release}")))
    };
    RELEASES.into_iter().filter(|&(release, _)| release <= newest).flat_map(of_release).collect()
}

impl Nvrtc {
    /// Loads the compiler for devices of an `architecture` such as `sm_90`. `driver` is the newest major release of
    /// CUDA that their driver can run.
    pub fn load(architecture: &str, driver: Option<i32>) -> Result<Nvrtc> {
        let compiler = match std::env::var_os(VARIABLE).filter(|path| !path.is_empty()).map(PathBuf::from) {
            Some(path) => Nvrtc::from_file(&path, architecture).map_err(|cause| {
                let cause = std::error::Error::source(&cause).map_or(cause.to_string(), ToString::to_string);
                Error::input(format!(
                    "{VARIABLE} names {}, which is not NVIDIA's compiler NVRTC: {cause}",
                    path.display()
                ))
            }),
            None => candidates(driver.unwrap_or(i32::MAX))
                .iter()
                .find_map(|path| Nvrtc::from_file(path, architecture).ok())
                .ok_or_else(|| {
                    Error::input("NVIDIA's devices need its compiler NVRTC, whose library is not installed")
                }),
        };
        match (compiler, driver) {
            (Ok(Nvrtc { version: [own, _], .. }), Some(driver)) if own > driver => {
                Err(Error::input(format!("NVRTC {own} makes code that this driver, for CUDA {driver}, cannot run")))
            }
            (compiler, _) => compiler,
        }
        .map_err(|error| error.with_help(ADVICE))
    }

    fn from_file(path: &Path, architecture: &str) -> std::result::Result<Nvrtc, libloading::Error> {
        // SAFETY: the types are those of nvrtc.h, and no library that is loaded here is ever closed.
        unsafe {
            let library = std::mem::ManuallyDrop::new(Library::new(path)?);
            let mut major = 0;
            let mut minor = 0;
            library.get::<unsafe extern "C" fn(&mut c_int, &mut c_int) -> c_int>("nvrtcVersion")?(
                &mut major, &mut minor,
            );
            // NVRTC will ask the loader for this library by name. Once it is loaded, it need not be on the search path.
            let builtins = path.with_file_name(format!("libnvrtc-builtins.so.{major}.{minor}"));
            std::mem::forget(Library::new(&builtins));
            Ok(Nvrtc {
                create: *library.get("nvrtcCreateProgram")?,
                compile: *library.get("nvrtcCompileProgram")?,
                destroy: *library.get("nvrtcDestroyProgram")?,
                log: (*library.get("nvrtcGetProgramLogSize")?, *library.get("nvrtcGetProgramLog")?),
                code: (*library.get("nvrtcGetCUBINSize")?, *library.get("nvrtcGetCUBIN")?),
                version: [major, minor],
                architecture: architecture.to_owned(),
            })
        }
    }

    /// The options of a compilation. A product is fused with a sum only where the text says so. The assembler reports
    /// spills only if it runs, so NVRTC's own cache is off.
    fn options(&self) -> Vec<String> {
        let options = [&format!("--gpu-architecture={}", self.architecture), "--fmad=false", "--ptxas-options=-v"];
        options.into_iter().chain((self.version >= [12, 9]).then_some("--no-cache")).map(str::to_owned).collect()
    }
}

/// The most bytes of spill stores that a log tells of.
fn spills(log: &str) -> Option<u32> {
    let phrases = log.split([',', '\n']).filter_map(|phrase| phrase.trim().strip_suffix(" bytes spill stores"));
    phrases.filter_map(|number| number.parse().ok()).max()
}

impl Compiler for Nvrtc {
    fn identity(&self) -> String {
        format!("NVRTC {:?} {:?}", self.version, self.options())
    }

    fn compile(&self, text: &str) -> Result<Binary> {
        let in_c = |text: &str| CString::new(text).map_err(|_| Error::input("NVRTC takes no zero byte"));
        let options = self.options().iter().map(|option| in_c(option)).collect::<Result<Vec<CString>>>()?;
        let text = in_c(text)?;
        let options: Vec<_> = options.iter().map(|option| option.as_ptr()).collect();
        let mut program = null_mut();
        // SAFETY: all strings end in zero and outlive the calls, and each array has the size that the library has asked
        // for.
        let (status, log, code) = unsafe {
            let created = (self.create)(&raw mut program, text.as_ptr(), c"kernel.cu".as_ptr(), 0, null(), null());
            let status =
                if created == 0 { (self.compile)(program, options.len() as c_int, options.as_ptr()) } else { created };
            let [log, code] = [self.log, self.code].map(|(size_of, copy)| {
                let mut size = 0;
                size_of(program, &raw mut size);
                let mut bytes = vec![0; size];
                if size > 0 {
                    copy(program, bytes.as_mut_ptr());
                }
                bytes
            });
            (self.destroy)(&raw mut program);
            (status, log, code)
        };
        let log = CStr::from_bytes_until_nul(&log).unwrap_or_default().to_string_lossy();
        if status != 0 || code.is_empty() {
            let [major, minor] = self.version;
            let architecture = &self.architecture;
            let message = format!("NVRTC {major}.{minor} cannot compile a kernel for {architecture}: {}", log.trim());
            // Status 5 is NVRTC_ERROR_INVALID_OPTION.
            return Err(if status == 5 {
                Error::input(message).with_help(ON_ARCHITECTURES)
            } else {
                Error::failure(message)
            });
        }
        Ok(Binary { code, spills: spills(&log) })
    }
}
