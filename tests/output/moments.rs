//! Output at chosen times and redshifts.

use std::f64::consts::PI;

use hdf5::File;

use super::files::{dataset, listed};
use super::{TILTED, assert_close, position, rho};
use crate::mpi::launch::{Launch, assert_same, results};
use crate::support::{Sandbox, columns, run};

const LCDM: &str = "thorns:
  grid: {lower: 0, upper: 4000, cells: 6}
  time:
  rk4:
  bssn:
  dust:
  lcdm: {h: 0.7, omega_m: 0.3, start_redshift: 20, end_redshift: 0.5}
";

/// An attribute of each dataset of a file, in the order of the iterations.
fn attributes(sandbox: &Sandbox, file: &str, name: &str) -> Vec<f64> {
    let file = File::open(sandbox.output(file)).unwrap();
    let read = |iteration| file.dataset(&dataset(iteration)).unwrap().attr(name).unwrap().read_scalar().unwrap();
    listed(&file).into_iter().map(read).collect()
}

/// The different times in a text file.
fn times(sandbox: &Sandbox, file: &str) -> Vec<f64> {
    let mut times: Vec<f64> = sandbox.series(file).into_iter().map(|row| row.0).collect();
    times.dedup();
    times
}

#[test]
fn each_thorn_writes_at_its_own_times_and_no_others() {
    for time in ["time={start: 1, end: 1.1, step: 0.01}", "time={start: 1, end: 1.1, expansion_per_step: 0.007}"] {
        let outputs = [
            "series={times: [1.0777, 1.013, 1.013, 1, 1.1], variables: rho, points: {P: [0.25, 1.5, -0.8]}}",
            "hdf5={times: 1.03301, variables: rho, planes: xy, planes_every: 1}",
            "spectra={times: [1.05], every: 1000, variables: rho}",
        ];
        let sandbox = run(TILTED, &[&[time], &outputs[..]].concat());
        assert_eq!(times(&sandbox, "rho_P..asc"), [1.0, 1.013, 1.0777, 1.1]);
        assert_eq!(attributes(&sandbox, "rho.xyz.h5", "time"), [1.0, 1.03301, 1.1]);
        assert_eq!(times(&sandbox, "rho.spectrum.asc"), [1.0, 1.05, 1.1]);
        // A step that was only labelled with the moment would be off by tens of times as much.
        for (time, value) in sandbox.series("rho_P..asc") {
            assert_close(value, rho(time, position([10, 4, 3])), 1e-4);
        }
        let all = attributes(&sandbox, "rho.xy.h5", "time");
        assert!(all.len() > 10 && all.windows(2).all(|pair| (0.001..0.011).contains(&(pair[1] - pair[0]))), "{all:?}");
        assert!(!std::fs::read_to_string(sandbox.output("log.txt")).unwrap().contains("the run ends"));
    }
    let sandbox = run(TILTED, &["time.steps=5", "series={times: 1.015, every: 4, variables: mass}"]);
    let iterations: Vec<f64> = columns(&sandbox.output("mass..asc")).into_iter().map(|row| row[0]).collect();
    assert_eq!(iterations, [0.0, 2.0, 4.0, 5.0]);
}

#[test]
fn the_density_at_a_chosen_redshift_is_that_of_the_redshift_in_every_slicing() {
    let today = 3.0 * 0.3 * (0.7_f64 / 2997.92458).powi(2) / (8.0 * PI);
    let slicings = ["time={}", "time.step=4", "bona_masso={f: 1/3}", "bona_masso={f: 2, n: 1}", "bona_masso={f: 0.1}"];
    for slicing in slicings {
        let outputs =
            ["series={redshifts: [1, 10], variables: [rho, redshift]}", "hdf5={redshifts: 3, variables: rho}"];
        let sandbox = run(LCDM, &[slicing, outputs[0], outputs[1]]);
        let redshifts: Vec<f64> = sandbox.series("redshift..asc").into_iter().map(|row| row.1).collect();
        assert_eq!(redshifts, [20.0, 10.0, 1.0, 0.5], "{slicing}");
        assert_eq!(attributes(&sandbox, "rho.xyz.h5", "redshift"), [20.0, 3.0, 0.5]);
        for (z, (_, density)) in redshifts.into_iter().zip(sandbox.series("rho.maximum.asc")) {
            assert_close(density, today * (1.0 + z).powi(3), 2e-5);
        }
    }
}

#[test]
fn moments_give_the_same_bits_on_ranks_and_across_a_resume() {
    let output = "  series: {times: [1.0333, 1.1205], variables: rho}\n  hdf5: {times: [1.0702], variables: rho}\n";
    for rule in ["step: 0.01", "expansion_per_step: 0.007"] {
        let time = format!("end: 1.15, {rule}");
        let parameters = TILTED.replace("step: 0.01, steps: 0", &time).replace("[16, 12, 10]", "8");
        let sandbox = Sandbox::new(&(parameters + output + "  checkpoint:\n"));
        Launch::new(&sandbox, "--output whole").run().succeeded();
        // The run stops between two times of output, and then at one.
        Launch::new(&sandbox, "--set time.steps=6").run().succeeded();
        let second = Launch::new(&sandbox, "--resume --set time.end=1.1205");
        if cfg!(feature = "mpi") { second.on(2) } else { second }.run().succeeded();
        Launch::new(&sandbox, "--resume").run().succeeded();
        let (mut pieced, whole) = (results(&sandbox, "sim"), results(&sandbox, "whole"));
        // Each segment has also written its last iteration.
        pieced.retain(|record| whole.iter().any(|other| (&other.0, other.1) == (&record.0, record.1)));
        assert_same(&pieced, &whole, rule);
    }
}

#[test]
fn moments_outside_the_run_are_refused_or_named() {
    let (tilted, lcdm) = (Sandbox::new(TILTED), Sandbox::new(LCDM));
    for thorn in ["series", "hdf5", "spectra"] {
        let asking = |moments: &str| format!("{thorn}={{variables: rho, {moments}}}");
        tilted.with("check", &[&asking("times: [1, 0.9]")], &[]).failed(2, &["t = 0.9 is before the run starts"]);
        tilted.with("check", &[&asking("redshifts: 1")], &[]).failed(2, &["needs the thorn `lcdm`"]);
        lcdm.with("check", &[&asking("redshifts: [3, 21]")], &[]).failed(2, &["z = 21 is before the run starts"]);
        lcdm.with("check", &[&asking("redshifts: -1")], &[]).failed(2, &["at least -0.99"]);
        lcdm.with("check", &[&asking("redshifts: [0.5, 0.25]")], &[]).failed(0, &[thorn, "before z = 0.25;"]);
        assert!(!lcdm.with("check", &[&asking("redshifts: [20, 0.5]")], &[]).succeeded().err.contains("before"));
    }
    let short = ["time.steps=2", "series={variables: mass, times: [1.005, 1.5]}"];
    tilted.with("run", &short, &[]).failed(0, &["series: the run ends at t = 1.015, before t = 1.5;"]);
    let unreachable = ["bona_masso={f: 1, n: 3}", "lcdm.end_redshift=19.9", "series={variables: rho, redshifts: 0}"];
    lcdm.with("check", &unreachable, &[]).failed(2, &["never gets to a redshift of 0"]);
}
