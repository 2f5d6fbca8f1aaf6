//! The Cactus parameter file from which aurel learns the grid.

use std::fmt::Write;

use cereus_files::Draft;
use cereus_framework::{Grid, Result, Segment};

/// Writes `<name>.par` beside the segment's directory of data.
pub(super) fn describe(segment: &Segment, grid: &Grid) -> Result<()> {
    let mut text =
        "# The grid of a Cereus run, for aurel. The run's own parameters are in parameters.yaml.\n".to_owned();
    for (axis, x) in ["x", "y", "z"].into_iter().enumerate() {
        let lower = grid.lower[axis];
        let spacing = grid.spacing()[axis];
        let points = grid.region().extent()[axis] as f64;
        // aurel counts the points by rounding this quotient down.
        let mut upper = lower + points * spacing;
        while (upper - lower) / spacing < points {
            upper += f64::EPSILON * upper.abs().max(lower.abs());
        }
        for (name, value) in [(format!("{x}min"), lower), (format!("{x}max"), upper), (format!("d{x}"), spacing)] {
            // aurel takes a number with two minus signs for text, and one without a point for an integer.
            let _ = writeln!(text, "CoordBase::{name} = {value}{}", if value.fract() == 0.0 { ".0" } else { "" });
        }
        let _ =
            writeln!(text, "CoordBase::boundary_shiftout_{x}_lower = 1\nCoordBase::boundary_shiftout_{x}_upper = 0");
    }
    Draft::claimed(&format!("{}.par", segment.name()), |name| segment.file_above(name))?.write(text)
}
