//! What cannot run on a GPU is refused by name, before any work is done.

use std::process::Command;

use super::on_gpu;
use crate::support::{Outcome, Sandbox, WARPED, example};

/// Runs with `--gpu` and some variables, where CUDA sees no device, and asserts that this is refused with nothing
/// written.
#[track_caller]
fn assert_refused(sandbox: &Sandbox, changes: &[&str], variables: &[(&str, &str)], words: &[&str]) {
    let mut command = sandbox.command(&["run", "sim.yaml", "--gpu"]);
    command.args(changes.iter().flat_map(|change| ["--set", change])).envs(variables.iter().copied());
    let outcome = Outcome::from(command.output().unwrap()).failed(2, words);
    assert!(!sandbox.path("sim").exists() && !outcome.err.contains(" runs sim.yaml"), "{}", outcome.err);
}

#[test]
#[cfg(target_os = "linux")]
fn a_machine_without_a_device_a_library_or_doubles_says_so() {
    let sandbox = Sandbox::new(WARPED);
    let here = sandbox.path("").to_str().unwrap().to_owned();
    let no_device = [("CUDA_VISIBLE_DEVICES", ""), ("OCL_ICD_VENDORS", &here), ("OCL_ICD_FILENAMES", "")];
    assert_refused(&sandbox, &[], &no_device, &["no GPU was found", "NVIDIA's driver", "OpenCL has no device"]);
    assert_refused(&sandbox, &["gpu.api=cuda"], &no_device, &["no GPU was found", "NVIDIA's driver"]);
    assert_refused(&sandbox, &[&on_gpu(), "gpu.device=99"], &[], &["there is no device 99", "gpu.device=99"]);
    let planned = sandbox.command(&["check", "sim.yaml", "--gpu", "--ranks", "2"]).envs(no_device).output().unwrap();
    assert!(Outcome::from(planned).succeeded().out.contains("GPU memory"));

    sandbox.write("library.c", include_str!("single_precision.c"));
    let mut cc = Command::new("cc");
    cc.args(["-shared", "-fPIC", "-o", "library.so", "library.c"]).current_dir(&here);
    Outcome::from(cc.output().unwrap()).succeeded();
    let thrifty = [("OPENCL_DYLIB_PATH", "./library.so")];
    assert_refused(&sandbox, &["gpu.api=opencl"], &thrifty, &["Thrifty 9 has no double precision"]);

    // The loader gives up at a file of the right name that is no library.
    ["libOpenCL.so.1", "libcuda.so", "libcuda.so.1"].into_iter().for_each(|name| sandbox.write(name, ""));
    let path = format!("{here}:{}", std::env::var("LD_LIBRARY_PATH").unwrap_or_default());
    assert_refused(
        &sandbox,
        &[],
        &[("LD_LIBRARY_PATH", &path)],
        &["libcuda, is not installed", "libOpenCL, is not installed"],
    );
    let kernels = sandbox.command(&["kernels", "sim.yaml"]).env("CEREUS_NVRTC", "./library.so").output().unwrap();
    Outcome::from(kernels).failed(2, &["CEREUS_NVRTC names ./library.so", "cereus[gpu]"]);
}

#[test]
fn a_grid_that_does_not_fit_the_device_is_refused() {
    let words = ["a grid of 3000 × 3000 × 3000 points needs", "TB on the GPU", "more GPUs"];
    assert_refused(&Sandbox::new(WARPED), &[&on_gpu(), "grid.cells=3000"], &[], &words);
}

#[test]
fn what_would_need_the_host_at_every_step_is_refused_by_name() {
    for (name, thorn) in [("ltb_collapse", "refinement"), ("pancake", "particles"), ("sky_map", "rays")] {
        assert_refused(
            &Sandbox::new(&example(name)),
            &[],
            &[],
            &[&format!("{thorn}: "), "cannot run on a GPU", "sim.yaml:"],
        );
    }
    let sandbox = Sandbox::new(WARPED);
    assert_refused(&sandbox, &["tracers.per_cell=1"], &[], &["tracers cannot run on a GPU"]);
    assert_refused(&sandbox, &["coordinates.x=x + 0.01*j0(sin(pi*y))"], &[], &["`besselj` cannot run on a GPU"]);
}
