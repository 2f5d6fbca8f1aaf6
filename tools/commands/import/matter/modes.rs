//! The plane waves of the initial data, as terms of the thorn `modes`.

use cereus_core::{Grid, Result};
use serde_json::{Value, json};

use super::initial_data::agree;
use crate::commands::import::grid::AXES;
use crate::commands::import::parfile::Parfile;

/// A term of `modes` for amplitude · sin(2π n·x/wavelength + phase), where each part of n is 0 or ±1. `key` sets the
/// wavelength.
pub(super) fn mode(
    file: &Parfile,
    grid: &Grid,
    key: &str,
    n: [i64; 3],
    [amplitude, wavelength, phase]: [f64; 3],
) -> Result<Value> {
    let mut wave = [0; 3];
    for axis in (0..3).filter(|&axis| n[axis] != 0) {
        let count = grid.size()[axis] / wavelength;
        if !(agree(count, count.round()) && 2.0 * count.round().abs() < grid.cells[axis] as f64) {
            let x = AXES[axis];
            let cells = grid.cells[axis];
            let why = format!(
                "the box holds {count} wavelengths along {x}, which must be a whole number below half its {cells} cells"
            );
            return Err(file.refuse(key, &why));
        }
        wave[axis] = n[axis] * count.round() as i64;
    }
    // Adding zero turns −0 into 0.
    Ok(json!({"amplitude": amplitude, "wave": wave, "phase": phase + 0.0}))
}

/// The n of a mode along one axis.
pub(super) fn along(axis: usize) -> [i64; 3] {
    [0, 1, 2].map(|other| i64::from(other == axis))
}
