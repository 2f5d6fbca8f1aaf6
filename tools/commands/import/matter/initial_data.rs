//! What the initial data of all the imported thorns have in common.

use cereus_core::{Grid, Result};
use serde_json::json;

use crate::commands::import::new_file::Thorns;
use crate::commands::import::parfile::Parfile;
use crate::commands::import::time;

/// Two numbers that should be the same may differ by this share, for a file that gives them to few digits.
const AGREEMENT: f64 = 1e-6;

/// What the gauge and the step have to know of the initial data.
#[derive(Clone, Copy)]
pub(crate) struct InitialData {
    pub background_lapse: f64,
    /// Whether the lapse is 1 at every point.
    pub has_unit_lapse: bool,
    pub is_conformally_flat: bool,
    /// The value with which their thorn overwrites `Time::dtfac`, if it does.
    pub dtfac: Option<f64>,
}

impl InitialData {
    pub(super) fn synchronous(is_conformally_flat: bool) -> InitialData {
        InitialData { background_lapse: 1.0, has_unit_lapse: true, is_conformally_flat, dtfac: None }
    }
}

/// The initial time, for data that count it from the big bang.
pub(super) fn age(file: &Parfile) -> Result<f64> {
    let t = time::start(file)?;
    let why = "it must be above 0, since these initial data take it for the universe's age";
    if t > 0.0 { Ok(t) } else { Err(file.refuse(time::START, why)) }
}

/// Adds a flat universe of dust and Λ.
pub(super) fn background(thorns: &mut Thorns, hubble: f64, scale_factor: f64, lambda: f64) {
    thorns.extend((lambda != 0.0).then(|| ("cosmological_constant".into(), json!({"value": lambda}))));
    thorns.insert("flrw".into(), json!({"hubble": hubble, "scale_factor": scale_factor}));
}

pub(super) fn require_periodic(file: &Parfile, grid: &Grid) -> Result<()> {
    let why = "these initial data need a periodic box, since Cereus's only other boundary is an exact solution";
    if grid.is_fully_periodic() { Ok(()) } else { Err(file.refuse("Periodic::periodic", why)) }
}

pub(super) fn agree(a: f64, b: f64) -> bool {
    (a - b).abs() <= AGREEMENT * b.abs()
}
