//! The early universe: scalar fields, radiation, long waves and gravitational waves.

mod data;
mod ends;
mod inflation;
mod radiation;
mod refusals;
mod solver;
mod waves;

use crate::support::{Sandbox, columns};

/// Runs a file to its end on one thread, and gives its log too.
#[track_caller]
fn logged(parameters: &str, changes: &[&str]) -> (Sandbox, String) {
    let sandbox = Sandbox::new(parameters);
    let log = sandbox.with("run", changes, &["--threads", "1"]).succeeded().err;
    (sandbox, log)
}

/// Makes a run that must draw no warning.
#[track_caller]
fn sound(parameters: &str, changes: &[&str]) -> Sandbox {
    let (sandbox, log) = logged(parameters, changes);
    assert!(!log.contains("warning"), "{log}");
    sandbox
}

/// At each output along x: the time, and the coefficients of a variable's cosine and sine that span a periodic box.
fn first_harmonic(sandbox: &Sandbox, variable: &str) -> Vec<[f64; 3]> {
    let rows = columns(&sandbox.output(&format!("{variable}.x.asc")));
    let of_line = |line: &[Vec<f64>]| {
        let count = line.len() as f64;
        let part = |wave: fn(f64) -> f64| {
            let terms =
                line.iter().enumerate().map(|(n, row)| row[12] * wave(std::f64::consts::TAU * n as f64 / count));
            2.0 * terms.sum::<f64>() / count
        };
        [line[0][8], part(f64::cos), part(f64::sin)]
    };
    rows.chunk_by(|a, b| a[0] == b[0]).map(of_line).collect()
}

/// One step of RK4 for an ordinary differential equation.
fn advanced<const N: usize>(state: [f64; N], step: f64, slope: impl Fn([f64; N]) -> [f64; N]) -> [f64; N] {
    let along =
        |slope: [f64; N], share: f64| -> [f64; N] { std::array::from_fn(|n| state[n] + share * step * slope[n]) };
    let k1 = slope(state);
    let k2 = slope(along(k1, 0.5));
    let k3 = slope(along(k2, 0.5));
    let k4 = slope(along(k3, 1.0));
    along(std::array::from_fn(|n| (k1[n] + 2.0 * (k2[n] + k3[n]) + k4[n]) / 6.0), 1.0)
}

/// The solution of y′ = `slope`(y) after some time, by many steps of RK4.
fn integrated<const N: usize>(state: [f64; N], time: f64, slope: impl Fn([f64; N]) -> [f64; N]) -> [f64; N] {
    (0..100_000).fold(state, |state, _| advanced(state, time / 1e5, &slope))
}

#[track_caller]
fn assert_near(found: f64, expected: f64, tolerance: f64) {
    assert!((found - expected).abs() <= tolerance, "{found} is not within {tolerance:e} of {expected}");
}
