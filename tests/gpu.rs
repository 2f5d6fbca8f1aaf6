//! The driver `gpu`. These run on OpenCL, for which PoCL is enough; `make test-gpu` runs them on a real device too.
//!
//! PoCL takes seconds to compile a stage, so the tests share a few sets of equations, whose kernels the cache then has.

mod contract;
mod refusals;

use serde_json::Value;

use crate::mpi::launch::{Launch, assert_same, results, status, warped};
use crate::support::Sandbox;

/// The change that puts a run on the device under test.
pub fn on_gpu() -> String {
    format!("gpu.api={}", std::env::var("TEST_GPU_API").unwrap_or("opencl".into()))
}

/// Moving dust with an adaptive step, in rows that are long enough for the stages to wrap them.
fn dust() -> String {
    warped("{start: 1, steps: 5, expansion_per_step: 0.01}").replace("[13, 11, 17]", "[35, 7, 9]")
}

const OUTPUT: &str = "
  constraints:
  series: {every: 2, variables: [rho, H, M1, trK, alp], reductions: [minimum, maximum, sum, norm2], lines: [x]}
  checkpoint:
";

/// A jump in a hot gas, with a lapse and a shift, between a mirror and an open face along x and two mirrors along z.
const GAS: &str = "thorns:
  grid:
    lower: 0
    upper: 1
    cells: [15, 4, 7]
    boundary: {lower: [reflecting, periodic, reflecting], upper: [radiative, periodic, reflecting]}
  time: {steps: 4}
  rk3:
  bssn: {dissipation: 0.1}
  bona_masso:
  gamma_driver:
  ideal_fluid: {gamma: 5/3, fluxes: weno}
  formula_data:
    metric: {xx: 1 + 0.01*cos(pi*z), yy: 1, zz: 1 + 0.01*sin(2*pi*y)}
    rho: 1e-3*(1.1 - tanh(200*(x^2 - 0.2)))
    eps: 1 + 0.5*cos(pi*z)
    vel: [0.2*x, 0.3*cos(2*pi*y), 0.1*sin(pi*z)]";

/// A field on a plateau, on a grid that is one point thick along x.
const FIELD: &str = "thorns:
  grid: {lower: 0, upper: 1, cells: [1, 4, 16]}
  time: {steps: 4}
  rk3:
  bssn: {order: 2}
  klein_gordon: {potential: tanh(3*phi)^2 + 0.1*exp(-phi), phi: 0.3 + 0.1*sin(2*pi*z)*cos(2*pi*y)}";

/// Runs on the host, on the device, and on the device with each of some cuts among ranks.
fn assert_as_on_host(parameters: &str, cuts: &[[usize; 3]]) -> Sandbox {
    let (sandbox, gpu) = (Sandbox::new(parameters), format!("--set {}", on_gpu()));
    let host = Launch::new(&sandbox, "--output host").run().succeeded();
    let cuts = cuts.iter().filter(|_| cfg!(feature = "mpi"));
    let on_ranks = |&[x, y, z]: &[usize; 3]| {
        Launch::new(&sandbox, &format!("--overwrite {gpu} --set gpu.ranks=[{x},{y},{z}]")).on(x * y * z)
    };
    for (n, launch) in [Launch::new(&sandbox, &gpu)].into_iter().chain(cuts.map(on_ranks)).enumerate() {
        let outcome = launch.run().succeeded();
        assert!(outcome.err.contains("GPU memory"), "{}", outcome.err);
        assert_same(&results(&sandbox, "sim"), &results(&sandbox, "host"), &format!("launch {n}"));
        assert_eq!(
            (&outcome.out, &status(&sandbox, "sim")["verdict"]),
            (&host.out, &status(&sandbox, "host")["verdict"])
        );
    }
    sandbox
}

#[test]
fn dust_has_the_bits_of_the_host_on_ranks_across_checkpoints_and_when_it_breaks_down() {
    let sandbox = assert_as_on_host(&dust(), &[[1, 1, 2], [1, 2, 2]]);
    let gpu = format!("--set {}", on_gpu());
    for (first, second) in [("", &*gpu), (&*gpu, "")] {
        Launch::new(&sandbox, &format!("--overwrite --set time.steps=3 {first}")).run().succeeded();
        Launch::new(&sandbox, &format!("--resume {second}")).run().succeeded();
        let [resumed, whole] = ["sim", "host"].map(|run| {
            // The first segment has also written all output at its end.
            results(&sandbox, run).into_iter().filter(|record| record.1 > 3).collect::<Vec<_>>()
        });
        assert_same(&resumed, &whole, &format!("from `{first}` to `{second}`"));
    }

    // The last segment has the driver `gpu`, which rays cannot have.
    Launch::new(&sandbox, &format!("--resume --set time.steps=6 {gpu}")).run().succeeded();
    sandbox
        .cereus(&["trace", "sim", "--set", "rays={observers: {O: [0, 0, 0]}, nside: 1, redshifts: [0.01]}"])
        .succeeded();

    let failure = |options: &str, ranks: usize| {
        let launch = Launch::new(&sandbox, &format!("--overwrite --set time.steps=1000 {SINGULAR} {options}"));
        let err = if ranks > 1 { launch.on(ranks) } else { launch }.run().failed(1, &["grid point ["]).err;
        err.lines().find(|line| line.starts_with("error: ")).unwrap().to_owned()
    };
    let expected = failure("", 1);
    assert_eq!(failure(&gpu, 1), expected);
    assert_eq!(failure(&gpu, if cfg!(feature = "mpi") { 2 } else { 1 }), expected);

    // The device's library must leave the run its signals.
    let mut running = Launch::new(&sandbox, &format!("--output long --set time.steps=1e6 {gpu}")).spawn();
    running.until(|| sandbox.path("long/output-0000/long/mass..asc").exists());
    running.signal("USR1", None);
    running.end().succeeded();
    assert_eq!(status(&sandbox, "long")["message"], "stopped by SIGUSR1");
}

/// A slicing that folds over in places, some steps after the start.
const SINGULAR: &str = "--set coordinates.x=x+0.3*(t-0.2)*sin(pi*x)*cos(pi*(y+z-0.7))";

#[test]
fn a_gas_with_shocks_a_shift_mirrors_and_an_open_face_has_the_bits_of_the_host() {
    assert_as_on_host(&format!("{GAS}{OUTPUT}"), &[[1, 1, 2]]);
}

#[test]
fn an_exact_boundary_has_the_bits_of_the_host() {
    let ltb = "thorns:
  grid: {lower: [-1, 0, -1], upper: 1, cells: [13, 7, 7], boundary: {lower: [exact, reflecting, exact], upper: exact}}
  time: {start: 1, steps: 3}
  rk3:
  bssn: {order: 2}
  dust:
  ltb:";
    assert_as_on_host(&format!("{ltb}{OUTPUT}"), &[[2, 1, 1], [2, 2, 2]]);
}

#[test]
fn a_scalar_field_has_the_bits_of_the_host_and_every_command_takes_the_flag() {
    let sandbox = assert_as_on_host(&format!("{FIELD}{OUTPUT}"), &[[1, 1, 2]]);
    sandbox.write("sim.yaml", format!("{FIELD}{OUTPUT}  threads:\n"));
    let commands: [(&str, &[&str]); 2] = [
        ("converge", &["--cells", "8,16,32", "--variables", "trK", "--format", "json"]),
        ("sweep", &["--vary", "time.steps=[2, 3]", "--output", "sweep", "--overwrite"]),
    ];
    for (command, options) in commands {
        let change = ["time={end: 0.05}"];
        let expected = sandbox.with(command, &change, options).succeeded().out;
        let found = sandbox.with(command, &[change[0], &on_gpu()], &[options, &["--gpu"]].concat()).succeeded();
        assert_eq!(found.out, expected);
    }
    let parameters =
        std::fs::read_to_string(sandbox.path("sweep/run-0000/output-0000/run-0000/parameters.yaml")).unwrap();
    assert!(parameters.contains("  gpu:\n") && !parameters.contains("threads"), "{parameters}");
    let facts = sandbox.with("check", &[&on_gpu()], &["--gpu"]).succeeded().out;
    assert!(facts.contains("GPU memory") && facts.contains(", through "), "{facts}");
}

/// With α = 1 the steps differentiate fewer variables than the momentum constraint does.
#[test]
fn long_rows_are_wrapped_for_the_analysis_too() {
    assert_as_on_host(&format!("{FIELD}{OUTPUT}").replace("[1, 4, 16]", "[32, 2, 1]").replace("*z)", "*x)"), &[]);
}

#[test]
fn the_benchmark_sets_a_case_against_the_limits_of_the_device() {
    let arguments = ["bench", "--gpu", "--cells", "6", "--order", "2", "--seconds", "0", "--format", "json"];
    let result: Value = Sandbox::new("").cereus(&arguments).succeeded().out.parse().unwrap();
    let (machine, case, number) = (&result["machine"], &result["cases"][0], |value: &Value| value.as_f64().unwrap());
    assert!(case["gpu"] == true && machine["processor"] == case["instructions"], "{result}");
    let share = number(&case["updates_per_second"]) * number(&case["bytes_moved_per_update"])
        / number(&machine["bytes_per_second"]);
    assert!(
        (number(&case["share_of_bandwidth"]) / share - 1.0).abs() < 1e-12 && number(&machine["flops_per_second"]) > 0.0
    );
}
