//! The boxes of a refined grid.
//!
//! Level 0 is the base grid, and each level has half the spacing of the one above it. Points nest, and a box begins and
//! ends on points of the coarser level. The boxes of one level keep apart, so each has only coarser points around it.
//! On a periodic grid a box starts inside, and may reach beyond the upper face or close on itself along an axis.

mod weights;

use std::array::from_fn;
use std::ops::Range;
use std::rc::Rc;

use crate::{Boundary, Capability, Grid, Region, Span};

/// The run's mesh refinement. A run has finer levels only if a thorn provides this.
pub const REFINEMENT: Capability<Refinement> = Capability::new("refinement", "finer levels of the grid");

/// Boxes of a level with fewer coarser cells between them are merged.
const GAP: usize = 3;
/// The coarser cells that the widest ghost zone spans.
const GHOST_CELLS: isize = 3;

/// What is known of the finer levels before a run.
#[derive(Clone)]
pub struct Refinement {
    /// Gives the hierarchy of the boxes that do not depend on the data, for a margin as in [`Hierarchy::covering`].
    pub fixed: Rc<dyn Fn(usize) -> Hierarchy>,
    /// The share of a box's radius within which it hands over to the coarser level.
    pub transition: f64,
}

/// A grid with its finer levels.
#[derive(Clone, Debug, PartialEq)]
pub struct Hierarchy {
    base: Grid,
    /// The boxes of each level, in that level's indices.
    levels: Vec<Vec<Span>>,
}

/// The points of the coarser level that lie in a box.
pub fn coarser_within(span: &Span) -> Span {
    Span(span.0.each_ref().map(|range| (range.start + 1).div_euclid(2)..(range.end + 1).div_euclid(2)))
}

/// The least box of the coarser level that holds a box.
fn coarser_around(span: &Span) -> Span {
    Span(span.0.each_ref().map(|range| range.start.div_euclid(2)..range.end.div_euclid(2) + 1))
}

impl Hierarchy {
    /// A grid with no finer level.
    pub fn flat(base: &Grid) -> Hierarchy {
        Hierarchy { base: base.clone(), levels: vec![vec![(&base.region()).into()]] }
    }

    /// The smallest hierarchy in which the `wanted` points of each level are refined, and each box has a `margin` of
    /// the coarser level's points around it. It depends on nothing but these lists and their order.
    pub fn covering(base: &Grid, wanted: &[Vec<Span>], margin: usize) -> Hierarchy {
        let mut hierarchy = Hierarchy::flat(base);
        let mut finer = Vec::<Vec<Span>>::new();
        for (level, wanted) in wanted.iter().enumerate().rev() {
            let grid = hierarchy.grid(level);
            let nests =
                finer.last().into_iter().flatten().map(|span| coarser_around(&coarser_within(span).grown(margin)));
            let refined = |span: Span| {
                let end = |axis: usize| 2 * span.0[axis].end - isize::from(!is_closed(&grid, &span, axis));
                Span(from_fn(|axis| 2 * span.0[axis].start..end(axis)))
            };
            let boxes: Vec<Span> =
                merged(&grid, nests.chain(wanted.iter().cloned())).into_iter().map(refined).collect();
            finer.extend((!boxes.is_empty()).then_some(boxes));
        }
        hierarchy.levels.extend(finer.into_iter().rev());
        hierarchy
    }

    /// The number of levels, the base among them.
    pub fn levels(&self) -> usize {
        self.levels.len()
    }

    /// The whole grid at the spacing of a level.
    pub fn grid(&self, level: usize) -> Grid {
        Grid { cells: self.base.cells.map(|cells| cells << level), ..self.base.clone() }
    }

    /// The boxes of a level; none beyond the finest.
    pub fn boxes(&self, level: usize) -> &[Span] {
        self.levels.get(level).map_or(&[], Vec::as_slice)
    }

    /// The boxes of a level, cut where they cross the faces of a periodic grid, so that each part lies inside it.
    pub fn parts(&self, level: usize) -> Vec<Region> {
        let grid = self.grid(level);
        let images = self.boxes(level).iter().flat_map(|span| span.images_in(&(&grid.region()).into(), grid.periods()));
        images.map(|[_, image]| image.region()).collect()
    }

    /// The number of points on a level.
    pub fn points(&self, level: usize) -> usize {
        self.boxes(level).iter().map(Span::points).sum()
    }

    /// The updates of a point in a step of the base level, in which each level takes twice the steps of the one above.
    pub fn updates(&self) -> f64 {
        (0..self.levels()).map(|level| self.points(level) as f64 * 2.0_f64.powi(level as i32)).sum()
    }

    /// For each finer box, its level, its first point and its extent.
    pub fn to_numbers(&self) -> Vec<[usize; 7]> {
        let row = |level: usize, span: &Span| {
            let [i, j, k] = span.region().start();
            let [nx, ny, nz] = span.extent();
            [level, i, j, k, nx, ny, nz]
        };
        (1..self.levels()).flat_map(|level| self.boxes(level).iter().map(move |span| row(level, span))).collect()
    }

    /// The inverse of [`Hierarchy::to_numbers`]. The result is `None` unless the finer boxes nest with that `margin`.
    pub fn from_numbers(base: &Grid, rows: &[[usize; 7]], margin: usize) -> Option<Hierarchy> {
        let mut hierarchy = Hierarchy::flat(base);
        for &[level, i, j, k, nx, ny, nz] in rows {
            let is_next =
                (hierarchy.levels() - 1..=hierarchy.levels()).contains(&level) && (1..=MOST_LEVELS).contains(&level);
            if !is_next || [i, j, k, nx, ny, nz].iter().any(|&n| n >> 48 > 0) {
                return None;
            }
            hierarchy.levels.resize(level + 1, Vec::new());
            hierarchy.levels[level].push((&Region::new([i..i + nx, j..j + ny, k..k + nz])).into());
        }
        let wanted = |level: usize| hierarchy.boxes(level).iter().map(coarser_within).collect();
        let wanted: Vec<Vec<Span>> = (1..hierarchy.levels()).map(wanted).collect();
        Some(Hierarchy::covering(base, &wanted, margin)).filter(|rebuilt| *rebuilt == hierarchy)
    }
}

/// The most levels below the base.
pub const MOST_LEVELS: usize = 20;

/// Whether a box of a grid goes all the way round an axis.
pub fn is_closed(grid: &Grid, span: &Span, axis: usize) -> bool {
    grid.periods().is_some_and(|periods| span.extent()[axis] == periods[axis])
}

/// The depth in cells of the layer in which a box hands over to the coarser level, if that is a `share` of the box's
/// least radius.
pub fn transition_depth(grid: &Grid, span: &Span, share: f64) -> f64 {
    let has_edge = |&axis: &usize| span.extent()[axis] < grid.region().extent()[axis];
    let side = |axis: usize| {
        let is_on = [span.0[axis].start == 0, span.0[axis].end > grid.cells[axis] as isize];
        let is_half = (0..2).any(|side| is_on[side] && grid.faces[axis][side] == Boundary::Reflecting);
        (span.extent()[axis] - 1) << usize::from(is_half)
    };
    share * (0..3).filter(has_edge).map(side).min().unwrap_or(0) as f64 / 2.0
}

/// Boxes of a level that hold the `wanted` points with a `buffer` around them, and outside their own transitions.
pub fn with_room(grid: &Grid, wanted: &[Span], buffer: usize, share: f64) -> Vec<Span> {
    let mut boxes = merged(grid, wanted.iter().map(|span| span.grown(buffer)));
    loop {
        let grown = |span: &Span| {
            let around = boxes.iter().find(|it| !span.images_in(it, grid.periods()).is_empty());
            span.grown(around.map_or(0.0, |it| transition_depth(grid, it, share)).round() as usize)
        };
        let larger = merged(grid, boxes.iter().cloned().chain(wanted.iter().map(grown)));
        if larger == boxes {
            return boxes;
        }
        boxes = larger;
    }
}

/// A box as the hierarchy keeps it, unless it misses the grid.
fn placed(grid: &Grid, span: &Span) -> Option<Span> {
    let span = span.intersection(&grid.unrolled())?;
    Some(Span(from_fn(|axis| {
        let cells = grid.cells[axis] as isize;
        let Range { mut start, mut end } = span.0[axis].clone();
        if grid.is_periodic(axis) {
            let length = end - start;
            let start = start.rem_euclid(cells);
            return if length + GAP as isize > cells { 0..cells } else { start..start + length };
        }
        // Ghost points beyond these faces are made from the box's own points, so it lies on them or keeps clear.
        let [lower, upper] = grid.faces[axis].map(|face| face != Boundary::Exact);
        for _ in 0..2 {
            if lower && start < GHOST_CELLS {
                (start, end) = (0, end.max(GHOST_CELLS + 1));
            }
            if upper && end > cells + 1 - GHOST_CELLS {
                (start, end) = (start.min(cells - GHOST_CELLS), cells + 1);
            }
        }
        start..end
    })))
}

/// Replaces boxes that come close by the one that holds both, until none do.
fn merged(grid: &Grid, spans: impl Iterator<Item = Span>) -> Vec<Span> {
    let mut boxes: Vec<Span> = Vec::new();
    for mut span in spans.filter_map(|span| placed(grid, &span)) {
        let near = |span: &Span, (n, other): (usize, &Span)| {
            let [own, image] = other.images_in(&span.grown(GAP - 1), grid.periods()).pop()?;
            let shifted = other.counted_from(from_fn(|axis| own.0[axis].start - image.0[axis].start));
            Some((n, placed(grid, &span.hull(&shifted))?))
        };
        while let Some((n, both)) = boxes.iter().enumerate().find_map(|other| near(&span, other)) {
            boxes.remove(n);
            span = both;
        }
        boxes.push(span);
    }
    boxes.sort_by_key(|span| span.start());
    boxes
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    /// How many points of `span` lie in some boxes.
    fn covered(grid: &Grid, boxes: &[Span], span: &Span) -> usize {
        boxes.iter().flat_map(|other| other.images_in(span, grid.periods())).map(|pair| pair[1].points()).sum()
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            cases: 100, rng_seed: RngSeed::Fixed(13), failure_persistence: None, ..Default::default()
        })]

        #[test]
        fn boxes_cover_what_is_wanted_nest_and_count_each_place_once(
            seeds in prop::collection::vec((0..2_usize, [0..40_isize, 0..40, 0..40], 2..6_isize), 1..6),
            is_periodic: bool
        ) {
            let boundary = if is_periodic { Boundary::Periodic } else { Boundary::Exact };
            let base = Grid::new([0.0; 3], [1.0; 3], [40, 24, 20], boundary);
            let mut wanted = vec![Vec::new(); 2];
            for (level, corner, side) in seeds {
                let start = |axis: usize| corner[axis] * (base.cells[axis] << level) as isize / 41;
                wanted[level].push(Span(from_fn(|axis| start(axis)..start(axis) + side)));
            }
            let hierarchy = Hierarchy::covering(&base, &wanted, 4);
            let mut volume = 0.0;
            for level in 0..hierarchy.levels() {
                let grid = hierarchy.grid(level);
                let boxes = hierarchy.boxes(level);
                let finer: Vec<Span> = hierarchy.boxes(level + 1).iter().map(coarser_within).collect();
                let inside = |span: &Span| covered(&grid, &[(&grid.region()).into()], span);
                let is_covered = |boxes: &[Span], span: &Span| covered(&grid, boxes, span) == inside(span);
                prop_assert!(wanted.get(level).into_iter().flatten().all(|span| is_covered(&finer, span)));
                prop_assert!(finer.iter().all(|span| is_covered(boxes, &span.grown(4))));
                let weights: Vec<f64> = boxes.iter().flat_map(|span| hierarchy.weights(level, span)).collect();
                prop_assert!(weights.iter().all(|&weight| weight >= 0.0));
                volume += weights.iter().sum::<f64>();
            }
            prop_assert!(volume == base.region().points() as f64);
            prop_assert_eq!(Hierarchy::from_numbers(&base, &hierarchy.to_numbers(), 4), Some(hierarchy));
        }
    }
}
