//! Values at any positions, each from the finest level that has it.
//!
//! An expression has no value at ghost points, so a rank fetches the points around its positions from their owners, a
//! tile at a time, and sums them itself. The result then has the same bits however the grid is divided.

use std::array::from_fn;
use std::collections::BTreeMap;
use std::rc::Rc;

use cereus_compiler::ExprInternals;
use ndarray::{Array2, aview1};
use rayon::prelude::*;

use super::data::{Images, State};
use crate::exchange::Held;
use crate::hierarchy::{Hierarchy, is_closed};
use crate::lagrange::lagrange;
use crate::{Boundary, Expr, Span};

/// A position within this share of a cell of a point is taken for that point.
const ROUNDING: f64 = 1e-9;
/// Positions within a box of so many cells are served together. Kernels need long rows.
const TILE: [isize; 3] = [64, 12, 12];
/// A rank fetches about this many numbers at a time, which stay in its cache.
const NUMBERS_AT_A_TIME: usize = 1 << 18;
/// Threads share the positions of a tile in parts of this size.
const POSITIONS_AT_A_TIME: usize = 32;

/// The points from which one position is interpolated.
struct Stencil {
    level: usize,
    /// Which of the level's boxes they lie in.
    within: usize,
    span: Span,
    /// The position, in the level's indices.
    place: [f64; 3],
}

/// For each value of an array that has so many `points`, the weighted sum over some rows that start at the given
/// offsets.
fn weighted<const WIDTH: usize>(values: &[f64], points: usize, along: &[f64], rows: &[(f64, usize)]) -> Vec<f64> {
    let of_value = |values: &[f64]| {
        let mut sums = [0.0; WIDTH];
        for &(weight, start) in rows {
            sums.iter_mut().zip(&values[start..start + WIDTH]).for_each(|(sum, value)| *sum += weight * value);
        }
        sums.iter().zip(along).map(|(sum, weight)| sum * weight).sum::<f64>()
    };
    values.chunks(points).map(of_value).collect()
}

/// The level from which a position is interpolated, unless it is outside the grid.
pub(crate) fn level_at(hierarchy: &Hierarchy, position: [f64; 3]) -> Option<usize> {
    Some(Stencil::new(hierarchy, hierarchy.grid(0).folded(position).0, 2)?.level)
}

impl Stencil {
    /// The stencil of `width` points along each axis, which near a face lie more to one side. There is none outside the
    /// grid.
    fn new(hierarchy: &Hierarchy, position: [f64; 3], width: isize) -> Option<Stencil> {
        let in_box = |level: usize, within: usize| {
            let grid = hierarchy.grid(level);
            let span = &hierarchy.boxes(level)[within];
            let along = |axis: usize| {
                let (first, end) = (span.0[axis].start, span.0[axis].end);
                let place = (position[axis] - grid.lower[axis]) / grid.spacing()[axis];
                let place = if (place - place.round()).abs() <= ROUNDING { place.round() } else { place };
                let turned = first as f64 + (place - first as f64).rem_euclid(grid.cells[axis] as f64);
                let place = if grid.is_periodic(axis) { turned } else { place };
                let below = place.floor() as isize;
                let is_closed = is_closed(&grid, span, axis);
                if !(first as f64..=(end - isize::from(!is_closed)) as f64).contains(&place) {
                    return None;
                }
                let centred = below + 1 - width / 2;
                let start = if is_closed { centred } else { centred.min(end - width).max(first) };
                let nodes = start..if is_closed { start + width } else { end.min(start + width) };
                Some((place, if place == below as f64 { below..below + 1 } else { nodes }))
            };
            let [(x, xs), (y, ys), (z, zs)] = [along(0)?, along(1)?, along(2)?];
            Some(Stencil { level, within, place: [x, y, z], span: Span([xs, ys, zs]) })
        };
        (0..hierarchy.levels()).rev().find_map(|level| (0..hierarchy.boxes(level).len()).find_map(|n| in_box(level, n)))
    }
}

impl Stencil {
    /// The interpolated value of each expression, given an array of them on a `span` that holds the stencil's points.
    fn apply(&self, values: &[f64], span: &Span) -> Vec<f64> {
        let [a, b, c] = from_fn(|axis| lagrange(self.span.0[axis].clone(), self.place[axis]));
        let [nx, ny, _] = span.extent();
        let [x, y, z] = self.span.counted_from(span.start()).region().start();
        let rows =
            c.iter().zip(z..).flat_map(|(c, z)| b.iter().zip(y..).map(move |(b, y)| (b * c, (z * ny + y) * nx + x)));
        match a.len() {
            4 => weighted::<4>(values, span.points(), &a, &rows.collect::<Vec<_>>()),
            6 => weighted::<6>(values, span.points(), &a, &rows.collect::<Vec<_>>()),
            _ => {
                let points =
                    rows.flat_map(|(weight, start)| a.iter().zip(start..).map(move |(a, at)| (weight * a, at)));
                weighted::<1>(values, span.points(), &[1.0], &points.collect::<Vec<_>>())
            }
        }
    }
}

impl State {
    /// The values at this rank's own positions, from so many points along each axis, with the shape (position,
    /// expression). All ranks call it.
    pub fn interpolate(&mut self, values: &[Expr], positions: &[[f64; 3]], width: usize) -> Array2<f64> {
        if !self.grid.has(Boundary::Reflecting) {
            return self.interpolate_in_box(values, positions, width);
        }
        let images = self.images(values);
        let (places, sides): (Vec<_>, Vec<_>) = positions.iter().map(|&position| self.grid.folded(position)).unzip();
        let found = self.interpolate_in_box(&images.distinct, &places, width);
        Array2::from_shape_fn((positions.len(), values.len()), |(n, value)| {
            let image = (0..3).map(|axis| usize::from(sides[n][axis]) << axis).sum::<usize>();
            let (row, sign) = images.signed[image][value];
            sign * found[[n, row]] + 0.0
        })
    }

    fn images(&mut self, values: &[Expr]) -> Rc<Images> {
        let new = || {
            let mut distinct = Vec::new();
            let mut place = |value: Expr| {
                let (is_negative, size) = value.unsigned();
                distinct.extend((!distinct.contains(&size)).then_some(size));
                (distinct.iter().position(|&known| known == size).unwrap_or(0), if is_negative { -1.0 } else { 1.0 })
            };
            let images =
                (0..8).map(|image| self.lowering.mirrors.across(values, from_fn(|axis| image >> axis & 1 == 1)));
            let signed = images.map(|values| values.into_iter().map(&mut place).collect()).collect();
            Rc::new(Images { distinct, signed })
        };
        Rc::clone(self.images.entry(values.to_vec()).or_insert_with(new))
    }

    fn interpolate_in_box(&mut self, values: &[Expr], positions: &[[f64; 3]], width: usize) -> Array2<f64> {
        self.prepare(values);
        let hierarchy = self.mesh.hierarchy();
        let width = width as isize;
        let mut levels = vec![BTreeMap::<_, Vec<(usize, usize)>>::new(); hierarchy.levels()];
        let mut stencils = Vec::new();
        for (n, stencil) in
            positions.iter().enumerate().filter_map(|(n, &at)| Some((n, Stencil::new(hierarchy, at, width)?)))
        {
            let tile = (stencil.within, [2, 1, 0].map(|axis| stencil.span.start()[axis].div_euclid(TILE[axis])));
            levels[stencil.level].entry(tile).or_default().push((n, stencils.len()));
            stencils.push(stencil);
        }
        let mut results = Array2::from_elem((positions.len(), values.len()), f64::NAN);
        // Each round costs all ranks a message.
        let of_tile = TILE.iter().map(|side| (side + width) as usize).product::<usize>() * values.len().max(1);
        let at_a_time = (NUMBERS_AT_A_TIME / of_tile).max(1) * self.communicator.size().min(8);
        for (level, tiles) in levels.into_iter().enumerate() {
            let tiles: Vec<_> = tiles.into_values().collect();
            let mut batches = tiles.chunks(at_a_time);
            for _ in 0..self.communicator.greatest(batches.len() as f64) as usize {
                let batch = batches.next().unwrap_or_default();
                let hull = |tile: &Vec<(usize, usize)>| {
                    tile.iter().map(|&(_, stencil)| stencils[stencil].span.clone()).reduce(|a, b| a.hull(&b))
                };
                let spans: Vec<Span> = batch.iter().filter_map(hull).collect();
                let arrays = self.fetch_prepared(level, values, &self.of_all_ranks(&spans));
                for ((tile, span), array) in batch.iter().zip(&spans).zip(arrays) {
                    let all = array.as_slice().expect("a fetched array is contiguous");
                    let apply = |&(_, stencil): &(usize, usize)| stencils[stencil].apply(all, span);
                    let found: Vec<Vec<f64>> =
                        match tile.len() > 2 * POSITIONS_AT_A_TIME && rayon::current_num_threads() > 1 {
                            true => tile.par_iter().with_min_len(POSITIONS_AT_A_TIME).map(apply).collect(),
                            false => tile.iter().map(apply).collect(),
                        };
                    tile.iter().zip(found).for_each(|(&(n, _), found)| results.row_mut(n).assign(&aview1(&found)));
                }
            }
        }
        results
    }

    /// Every rank's `spans`.
    pub fn of_all_ranks(&self, spans: &[Span]) -> Vec<Held> {
        let ends = spans.iter().flat_map(|span| span.0.iter().flat_map(|range| [range.start as f64, range.end as f64]));
        let span = |ends: &[f64]| Span(from_fn(|axis| ends[2 * axis] as isize..ends[2 * axis + 1] as isize));
        let lists = self.communicator.all_lists(&ends.collect::<Vec<_>>());
        lists.iter().enumerate().flat_map(|(rank, list)| list.chunks(6).map(move |ends| (rank, span(ends)))).collect()
    }
}
