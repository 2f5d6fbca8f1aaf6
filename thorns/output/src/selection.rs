//! What a user asks to have written: variables, positions, lines and planes.

use std::collections::BTreeSet;

use cereus_framework::{Component, Grid, Located, Region, Result, Setup};

/// Two positions count as equal if they differ by at most this share of a cell, and two wavenumbers by this share of
/// their size.
pub(crate) const ROUNDING: f64 = 1e-9;

/// The different items, in order.
pub(crate) fn distinct<T: Ord + Copy>(items: &[T]) -> Vec<T> {
    items.iter().copied().collect::<BTreeSet<T>>().into_iter().collect()
}

/// The components for a thorn's parameter `variables`, of which there is at least one.
pub(crate) fn variables(setup: &Setup, names: &[Located<String>]) -> Result<Vec<Component>> {
    if names.is_empty() {
        return Err(setup.error("variables", "the list of variables is empty"));
    }
    setup.select(names)
}

/// The distance of a coordinate from the lower face, in cells.
pub(crate) fn place(grid: &Grid, axis: usize, coordinate: f64) -> f64 {
    (coordinate - grid.lower[axis]) / grid.spacing()[axis]
}

/// Gives the position, or an error if it lies outside the box.
pub(crate) fn inside(grid: &Grid, position: &Located<[f64; 3]>) -> Result<[f64; 3]> {
    let within =
        |axis: usize| (-ROUNDING..=grid.cells[axis] as f64 + ROUNDING).contains(&place(grid, axis, position[axis]));
    if !(0..3).all(within) {
        return Err(position.error(format!("the point lies outside the box from {:?} to {:?}", grid.lower, grid.upper)));
    }
    Ok(**position)
}

/// The indices of the point for a thorn's parameter `through`. Its parameter `cuts` lists `count` lines or planes.
pub(crate) fn through(
    grid: &Grid,
    position: Option<&Located<[f64; 3]>>,
    cuts: &str,
    count: usize,
) -> Result<[usize; 3]> {
    let position = match position {
        Some(position) if count == 0 => return Err(position.error(format!("`through` has no effect without `{cuts}`"))),
        Some(position) => inside(grid, position)?,
        None => [0.0; 3],
    };
    Ok([0, 1, 2].map(|axis| {
        let index = (place(grid, axis, position[axis]).round() as usize).min(grid.cells[axis]);
        // The upper face of a periodic box is its lower face.
        if grid.is_periodic(axis) { index % grid.cells[axis] } else { index }
    }))
}

/// All points that are reached from one by moving along `axes`.
pub(crate) fn cut(grid: &Grid, point: [usize; 3], axes: &[usize]) -> Region {
    let range =
        |axis: usize| if axes.contains(&axis) { grid.region().range(axis) } else { point[axis]..point[axis] + 1 };
    Region::new([0, 1, 2].map(range))
}
