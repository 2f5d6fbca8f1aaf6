//! Light rays, traced back through a run.

mod exact;
mod refusals;
mod replay;
mod report;
mod segments;

use crate::support::Sandbox;

/// A dataset of the observer `O`, from the last segment of a run.
#[track_caller]
fn read_from(sandbox: &Sandbox, run: &str, name: &str) -> Vec<f64> {
    let segments = (0..9).map(|n| sandbox.path(&format!("{run}/output-{n:04}/{run}/rays.h5")));
    let file = hdf5::File::open(segments.rev().find(|path| path.exists()).unwrap()).unwrap();
    file.dataset(&if name.starts_with('/') { name.into() } else { format!("O/{name}") }).unwrap().read_raw().unwrap()
}

#[track_caller]
fn read(sandbox: &Sandbox, name: &str) -> Vec<f64> {
    read_from(sandbox, "sim", name)
}
