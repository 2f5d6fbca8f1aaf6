//! A run's output or checkpoint as the initial data of another.

use std::f64::consts::PI;
use std::fs;

use hdf5::File;

use super::assert_close;
use super::files::dataset;
use crate::mpi::launch::Launch;
use crate::support::{Sandbox, WARPED, columns, in_clone, order, run};

const STATE: &str = "[metric, curv, rho, eps, vel, alp, shift]";

/// The output at one iteration of a run of one segment.
fn values(sandbox: &Sandbox, run: &str, variable: &str, iteration: u64) -> Vec<f64> {
    let file = File::open(sandbox.path(&format!("{run}/output-0000/{run}/{variable}.xyz.h5"))).unwrap();
    file.dataset(&dataset(iteration).replace("rho", variable)).unwrap().read_raw().unwrap()
}

/// The largest difference, as a share of the largest value.
fn difference(a: &[f64], b: &[f64]) -> f64 {
    assert_eq!(a.len(), b.len());
    let largest = |values: &mut dyn Iterator<Item = f64>| values.map(f64::abs).fold(0.0, f64::max);
    largest(&mut a.iter().zip(b).map(|(a, b)| a - b)) / largest(&mut a.iter().copied())
}

/// Renames the run `sim` to `first`, and writes the parameters of the next.
fn go_on(sandbox: &Sandbox, thorns: &str) {
    fs::rename(sandbox.path("sim/output-0000/sim"), sandbox.path("sim/output-0000/first")).unwrap();
    fs::rename(sandbox.path("sim"), sandbox.path("first")).unwrap();
    sandbox.write("sim.yaml", format!("thorns:\n  rk4:\n  bssn:\n  {}\n", thorns.replace('\n', "\n  ")));
}

/// A hot fluid that moves at a third of the speed of light, with an evolved lapse and shift.
fn hot_fluid() -> Sandbox {
    let common = format!(
        "grid: {{lower: [-1, 0, 2], upper: [1, 2, 4], cells: [8, 9, 10]}}\nideal_fluid: {{gamma: 4/3}}\nbona_masso:\n\
         gamma_driver:\nhdf5: {{every: 2, variables: {STATE}}}"
    );
    let more = "time: {start: 1, step: 0.01, steps: 5}\nfile_data: {file: data.h5, axes: zyx}\ncheckpoint: {every: 3}";
    let sandbox =
        Sandbox::new(&format!("thorns:\n  rk4:\n  bssn:\n  {}\n", format!("{common}\n{more}").replace('\n', "\n  ")));
    let file = File::create(sandbox.path("data.h5")).unwrap();
    let means = "gxx 1 gxy 0.1 gxz -0.2 gyy 1.3 gyz 0.15 gzz 0.8 kxx -0.6 kxy 0.1 kxz 0.05 kyy -0.7 kyz -0.1 kzz -0.5 \
                 rho 0.03 eps 0.8 vel[0] 0.2 vel[1] -0.15 vel[2] 0.25 alp 0.9 betax 0.1 betay 0.2 betaz -0.1";
    for (n, pair) in means.split_whitespace().collect::<Vec<_>>().chunks(2).enumerate() {
        let wave = |(z, y, x): (usize, usize, usize)| {
            (2.0 * PI * (x as f64 / 8.0 + y as f64 / 9.0 - z as f64 / 10.0) + n as f64).sin()
        };
        let mean: f64 = pair[1].parse().unwrap();
        let array = cereus_framework::ndarray::Array3::from_shape_fn((10, 9, 8), |at| mean * (1.0 + 0.05 * wave(at)));
        file.new_dataset_builder().with_data(&array).create(pair[0]).unwrap();
    }
    drop(file);
    Launch::new(&sandbox, "").run().succeeded();
    go_on(&sandbox, &format!("{common}\ntime: {{step: 0.01, steps: 0}}\nfile_data: {{file: first}}"));
    sandbox
}

#[test]
fn every_variable_of_the_chosen_state_arrives_with_its_time() {
    let sandbox = hot_fluid();
    let data = "file_data.file=first/output-0000/first";
    for (n, (options, iteration)) in [
        (String::new(), 5),
        ("--set file_data.iteration=2".into(), 2),
        ("--set file_data.time=1.04 --set time.start=1.04".into(), 4),
        (format!("--set {data}/checkpoint.chkpt.it_5.h5 --set file_data.axes=zyx"), 5),
        (format!("--set {data}/rho.xyz.h5"), 5),
        (format!("--set {data} --set file_data.iteration=0"), 0),
    ]
    .into_iter()
    .enumerate()
    {
        let launch = Launch::new(&sandbox, &format!("--overwrite {options}"));
        if cfg!(feature = "mpi") && n < 2 { launch.on(3) } else { launch }.run().succeeded();
        let file = File::open(sandbox.output("rho.xyz.h5")).unwrap();
        let time: f64 = file.dataset(&dataset(0)).unwrap().attr("time").unwrap().read_scalar().unwrap();
        assert_eq!(time, 1.0 + 0.01 * iteration as f64);
        for variable in ["gxx", "gxz", "gyz", "kxy", "kzz", "rho", "eps", "vel[0]", "vel[1]", "vel[2]", "alp", "betay"]
        {
            let error =
                difference(&values(&sandbox, "first", variable, iteration), &values(&sandbox, "sim", variable, 0));
            assert!(error < 1e-13, "{options}: {variable} is off by {error:e}");
        }
    }
}

#[test]
fn a_state_that_does_not_suit_the_run_is_refused() {
    let sandbox = hot_fluid();
    let parameters = fs::read_to_string(sandbox.path("sim.yaml")).unwrap();
    for state in ["file_data.iteration=2", "file_data.iteration=3"] {
        for (change, words) in [
            ("grid.cells=[8, 9, 12]", "its grid has [8, 9, 10] points"),
            ("grid.upper=[1, 2, 4.1]", "spacing"),
            ("grid={lower: [0, 0, 2], upper: [2, 2, 4], cells: [8, 9, 10]}", "from [-1.0, 0.0, 2.0]"),
            ("time.start=1", "the initial data are those of t = 1.0"),
            ("time.end=1.01", "is before start"),
            ("ideal_fluid.gamma=1.5", "but this one has a fluid with Γ = 1.5"),
            ("cosmological_constant.value=0.1", "its run had Λ = 0e0"),
            ("file_data.axes=xyz", "leave `axes` out"),
            ("file_data.time=1.02", "only one of"),
        ] {
            sandbox.with("check", &[state, change], &[]).failed(2, &[words]);
        }
        sandbox.write("sim.yaml", parameters.replace("ideal_fluid: {gamma: 4/3}", "dust:"));
        sandbox.with("check", &[state], &[]).failed(2, &["but this one has dust"]);
        sandbox.write("sim.yaml", &parameters);
    }
    let refused = |change: &str, words: &[&str]| drop(sandbox.with("check", &[change], &[]).failed(2, words));
    refused("file_data.time=1.012", &["no state at t = 1.012", "iteration 2 (t = 1.02)"]);
    refused("file_data.iteration=6", &["no state at iteration 6"]);
    refused("file_data.redshift=1", &["no redshifts"]);
    refused("file_data={file: data.h5}", &["axes", "missing"]);
    refused("file_data={file: data.h5, axes: zyx, time: 1}", &["plain arrays"]);
    refused("file_data.file=.", &["holds no checkpoint"]);

    let folder = sandbox.path("first/output-0000/first");
    let checkpoint = folder.join("checkpoint.chkpt.it_5.h5");
    let offset = File::open(&checkpoint).unwrap().dataset("state/momy").unwrap().offset().unwrap() as usize;
    let mut bytes = fs::read(&checkpoint).unwrap();
    bytes[offset] ^= 1;
    fs::write(&checkpoint, bytes).unwrap();
    refused("file_data.iteration=5", &["checksum of `momy`"]);

    // Output alone says where its points are, but not what its matter is.
    let output = "file_data.iteration=2";
    fs::remove_file(folder.join("physics.json")).unwrap();
    sandbox.with("check", &[output, "grid.upper=[1, 2, 4.1]"], &[]).failed(2, &["spacing"]);
    for n in 0..3 {
        fs::remove_file(folder.join(format!("vel[{n}].xyz.h5"))).unwrap();
    }
    sandbox.with("check", &[output], &[]).failed(0, &["cannot be checked", "the fluid starts at rest"]);
    fs::remove_file(folder.join("eps.xyz.h5")).unwrap();
    refused(output, &["iteration 2 (t = 1.02) lacks `eps`"]);
}

/// The dust of Einstein–de Sitter has ρ = 1/(6π T²) at the age T. On slices that are even in x, the dust at x = 0 stays
/// there in any gauge, and so T grows as the proper time at that point.
#[test]
fn a_state_goes_on_under_another_gauge_at_fourth_order() {
    let first =
        WARPED[..WARPED.find("  coordinates:").unwrap()].to_owned() + "  coordinates: {t: t + 0.05*cos(pi*x)}\n";
    let [coarse, fine] = [16, 32].map(|cells| {
        let grid = format!("{{lower: -1, upper: 1, cells: [{cells}, 1, 1]}}");
        let sandbox = run(&first, &[&format!("grid={grid}"), "time.end=1.1", "checkpoint={}"]);
        go_on(
            &sandbox,
            &format!(
                "grid: {grid}\ntime: {{end: 1.6}}\ndust:\nbona_masso: {{f: 2, n: 1}}\n\
             file_data: {{file: first}}\nproper_time:\n\
             series: {{variables: [rho, proper_time], points: {{P: [0, 0, 0]}}}}"
            ),
        );
        sandbox.with("run", &[], &["--threads", "1"]).failed(0, &["the lapse starts at 1"]);
        assert_eq!(sandbox.series("rho_P..asc")[0].0, 1.1);
        let age = 1.15 + sandbox.last("proper_time_P..asc");
        (6.0 * PI * age * age * sandbox.last("rho_P..asc") - 1.0).abs()
    });
    assert!(fine < 1e-4 && order(coarse, fine, 2.0) > 3.5, "{coarse:e}, {fine:e}");
}

#[test]
fn with_lcdm_a_state_goes_on_from_its_redshift_in_any_slicing() {
    let common = "grid: {lower: 0, upper: 4000, cells: 4}\ntime: {expansion_per_step: 0.01}\ndust:\n\
                  series: {redshifts: 2, variables: [rho, alp]}";
    let lcdm = |z: f64| format!("lcdm: {{h: 0.7, omega_m: 0.3, start_redshift: {z}, end_redshift: 1}}");
    let output =
        format!("hdf5: {{redshifts: 5, variables: {STATE}}}\ncheckpoint: {{every: 40, keep: 99}}\nproper_time:");
    let first = format!("rk4:\nbssn:\n{common}\n{}\nbona_masso: {{f: 1/3}}\n{output}", lcdm(20.0));
    let sandbox = run(&format!("thorns:\n  {}\n", first.replace('\n', "\n  ")), &[]);
    let (end, history) =
        (sandbox.series("rho.maximum.asc").pop().unwrap().0, columns(&sandbox.output("lcdm-redshift..asc")));
    go_on(&sandbox, &format!("{common}\n{}\nfile_data: {{file: first}}", lcdm(5.0)));

    let today = 3.0 * 0.3 * (0.7_f64 / 2997.92458).powi(2) / (8.0 * PI);
    let at_five = history.iter().find(|row| row[2] == 5.0).unwrap();
    for (state, row) in [("file_data.redshift=5", at_five), ("file_data.iteration=40", &history[40])] {
        for slicing in ["geodesic_gauge={}", "bona_masso={f: 1/3}", "bona_masso={f: 2, n: 1}"] {
            let changes = [state, slicing, &format!("lcdm.start_redshift={}", row[2])];
            let err = sandbox.with("run", &changes, &["--overwrite", "--threads", "1"]).succeeded().err;
            assert!(!err.contains("warning"), "{err}");
            let densities = sandbox.series("rho.maximum.asc");
            assert_eq!((densities.len(), densities[0].0), (3, row[1]));
            for (z, (_, density)) in [row[2], 2.0, 1.0].into_iter().zip(&densities) {
                assert_close(*density, today * (1.0 + z).powi(3), 1e-6);
            }
            if slicing.contains("1/3") {
                assert_close(densities[2].0, end, 1e-9);
            }
        }
    }
    let state = "file_data.redshift=5";
    sandbox.with("check", &[state, "lcdm.start_redshift=20"], &[]).failed(2, &["the initial data are those of z = 5"]);
    sandbox.with("check", &[state, "lcdm.omega_m=0.31"], &[]).failed(2, &["omega_m = 0.3"]);
    sandbox.with("check", &[state, "lcdm.h=0.6"], &[]).failed(2, &["its run had h = 0.7"]);
    sandbox.with("check", &[state, "proper_time={}"], &[]).failed(0, &["also evolved proper_time, which"]);
}

#[test]
fn a_refined_run_gives_its_base_level_with_a_warning() {
    let refined = ["grid.cells=8", "time.steps=1", "refinement.regions=[{centre: 0, radii: [0.25]}]", "checkpoint={}"];
    let sandbox = run(WARPED, &[&refined[..], &["hdf5.variables=[metric, curv, rho, vel]"]].concat());
    go_on(&sandbox, "grid: {lower: -1, upper: 1, cells: 8}\ntime: {steps: 0}\ndust:\nhdf5: {variables: [rho]}");
    for file in ["rho.xyz.h5", "checkpoint.chkpt.it_1.h5"] {
        let source = format!("file_data.file=first/output-0000/first/{file}");
        let err = sandbox.with("run", &[&source], &["--overwrite"]).succeeded().err;
        assert!(err.contains("warning: file_data: only the base level"), "{err}");
        assert!(difference(&values(&sandbox, "first", "rho", 1), &values(&sandbox, "sim", "rho", 0)) < 1e-13);
    }
}

/// The fixtures hold Einstein–de Sitter at t = 1.6, and the third holds particles.
#[test]
fn checkpoints_of_earlier_releases_serve_as_initial_data() {
    let check = |format: u32, grid: &str| {
        let fixture = in_clone(&format!("tests/fixtures/checkpoint-format-{format}.h5"));
        let sandbox = Sandbox::new(&format!(
            "thorns:\n  grid: {grid}\n  time: {{steps: 0}}\n  dust:\n  file_data: {{file: old.h5}}\n  \
             series: {{variables: [rho]}}\n"
        ));
        fs::copy(fixture, sandbox.path("old.h5")).unwrap();
        let outcome = sandbox.with("run", &[], &["--threads", "1"]);
        (sandbox, outcome)
    };
    for (format, grid) in [(1, "{lower: -1, upper: 1, cells: 4}"), (2, "{lower: 0, upper: 1, cells: [10, 1, 1]}")] {
        let (sandbox, outcome) = check(format, grid);
        outcome.succeeded();
        assert_close(sandbox.last("rho.maximum.asc"), 1.0 / (6.0 * PI * 1.6 * 1.6), 1e-3);
    }
    check(3, "{lower: 0, upper: [1, 0.125, 0.125], cells: [8, 1, 1]}").1.failed(2, &["it holds particles"]);
}

/// Tracers make the checkpoint one of format 3.
#[test]
fn a_checkpoint_gives_the_fluid_that_its_own_run_had() {
    for (fluid, heat) in [
        ("dust: {fluxes: weno}", ""),
        ("barotropic_fluid: {fluxes: centred}", ""),
        ("barotropic_fluid: {fluxes: weno}", ""),
        ("ideal_fluid: {gamma: 5/3, fluxes: weno}", "eps: 0.5, "),
    ] {
        let common =
            format!("grid: {{lower: -1, upper: 1, cells: [12, 1, 1]}}\n{fluid}\nhdf5: {{variables: [rho, vel]}}");
        let first = format!(
            "{common}\ntime: {{step: 0.01, steps: 3}}\ncheckpoint:\ntracers:\nformula_data: {{{heat}\
             metric: {{xx: 1.2, yy: 1, zz: 0.9, xy: 0.1}}, rho: 0.01 + 0.002*sin(pi*x), vel: [0.4*cos(pi*x), 0.2, 0]}}"
        );
        let sandbox = run(&format!("thorns:\n  {}\n", first.replace('\n', "\n  ")), &[]);
        go_on(&sandbox, &format!("{common}\ntime: {{step: 0.01, steps: 0}}\nfile_data: {{file: first}}"));
        sandbox.with("run", &[], &["--threads", "1"]).failed(0, &["starting from the checkpoint"]);
        for variable in ["rho", "vel[0]", "vel[1]"] {
            let error = difference(&values(&sandbox, "first", variable, 3), &values(&sandbox, "sim", variable, 0));
            assert!(error < 1e-12, "{fluid}: {variable} is off by {error:e}");
        }
    }
}
