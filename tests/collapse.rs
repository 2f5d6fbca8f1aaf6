//! Shocks, mirrors and open faces, horizons and black holes.

mod boundaries;
mod frames;
mod gauges;
mod holes;
mod horizons;
mod shocks;

use crate::support::{Sandbox, columns};

/// The positions and the values of a variable along x, at the last output.
fn last_line(sandbox: &Sandbox, variable: &str) -> Vec<[f64; 2]> {
    let rows = columns(&sandbox.output(&format!("{variable}.x.asc")));
    let last = rows.last().unwrap()[0];
    rows.into_iter().filter(|row| row[0] == last).map(|row| [row[9], row[12]]).collect()
}

/// Runs a file to its end on one thread, and gives its log too.
#[track_caller]
fn logged(parameters: &str, changes: &[&str]) -> (Sandbox, String) {
    let sandbox = Sandbox::new(parameters);
    let log = sandbox.with("run", changes, &["--threads", "1"]).succeeded().err;
    (sandbox, log)
}

/// The root of a rising function between two bounds.
fn root([mut low, mut high]: [f64; 2], function: impl Fn(f64) -> f64) -> f64 {
    for _ in 0..60 {
        let middle = low.midpoint(high);
        *(if function(middle) < 0.0 { &mut low } else { &mut high }) = middle;
    }
    low
}
