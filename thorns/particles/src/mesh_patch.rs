//! Some values on a small box of points, with those of each point side by side.

use std::array::from_fn;

use cereus_framework::ndarray::Array4;
use cereus_framework::{Boundary, Grid, Span};

/// Four values of a point.
#[derive(Clone, Copy, Default)]
#[repr(align(32))]
pub(crate) struct Lane(pub [f64; 4]);

/// Whether a mirror across each axis changes a value's sign.
pub(crate) type Parity = [bool; 3];

pub(crate) struct MeshPatch {
    pub span: Span,
    pub lanes: usize,
    pub data: Vec<Lane>,
}

/// The first point of each row.
pub(crate) fn rows(span: &Span) -> impl Iterator<Item = [isize; 3]> + use<> {
    let [xs, ys, zs] = span.0.clone();
    zs.flat_map(move |z| ys.clone().map(move |y| [xs.start, y, z]))
}

impl MeshPatch {
    pub fn zeros(span: Span, lanes: usize) -> MeshPatch {
        MeshPatch { data: vec![Lane::default(); span.points() * lanes], span, lanes }
    }

    /// Cuts a patch from an array on `whole`, which along a periodic axis holds all the patch's points or else one
    /// period.
    pub fn cut(span: Span, array: &Array4<f64>, whole: &Span, grid: &Grid) -> MeshPatch {
        let mut patch = MeshPatch::zeros(span, array.dim().0.div_ceil(4));
        let [nx, ny, _] = whole.extent();
        let Some(inside) = patch.span.intersection(&grid.unrolled()) else { return patch };
        let offset =
            |axis: usize, n: isize| (n - whole.0[axis].start).rem_euclid(whole.0[axis].len() as isize) as usize;
        let columns: Vec<usize> = inside.0[0].clone().map(|x| offset(0, x)).collect();
        let lanes = patch.lanes;
        let all = array.as_slice().expect("it is contiguous");
        let points = whole.points();
        let none = vec![0.0; nx];
        for start in rows(&inside) {
            let from = (offset(2, start[2]) * ny + offset(1, start[1])) * nx;
            let to = patch.index(start);
            for lane in 0..lanes {
                let row = |n: usize| {
                    &all.get((4 * lane + n) * points + from..).filter(|it| !it.is_empty()).unwrap_or(&none)[..nx]
                };
                let [a, b, c, d] = from_fn(row);
                let targets = patch.data[to + lane..].iter_mut().step_by(lanes);
                targets.zip(&columns).for_each(|(target, &x)| target.0 = [a[x], b[x], c[x], d[x]]);
            }
        }
        patch
    }

    /// The lanes from one point to the next along each axis.
    #[inline(always)]
    pub fn strides(&self) -> [usize; 3] {
        let length = |axis: usize| (self.span.0[axis].end - self.span.0[axis].start) as usize;
        [self.lanes, self.lanes * length(0), self.lanes * length(0) * length(1)]
    }

    #[inline(always)]
    pub fn index(&self, point: [isize; 3]) -> usize {
        let strides = self.strides();
        let along = |axis: usize| (point[axis] - self.span.0[axis].start) as usize;
        along(0) * strides[0] + along(1) * strides[1] + along(2) * strides[2]
    }

    /// The lanes of so many points along x.
    pub fn row(&self, start: [isize; 3], points: usize) -> &[Lane] {
        &self.data[self.index(start)..][..points * self.lanes]
    }

    /// Adds to some of its points those of another patch that lie `shift` before them.
    pub fn add(&mut self, span: &Span, other: &MeshPatch, shift: [isize; 3]) {
        for start in rows(span) {
            let to = self.index(start);
            let terms = other.row(from_fn(|n| start[n] - shift[n]), span.extent()[0]);
            self.data[to..].iter_mut().zip(terms).for_each(|(sum, term)| sum.0 = from_fn(|n| sum.0[n] + term.0[n]));
        }
    }

    /// Subtracts a `share` of the second difference along each axis in turn. The result has one point less on each
    /// side.
    pub fn sharpened(&self, share: f64) -> MeshPatch {
        self.along(2, share).along(1, share).along(0, share)
    }

    fn along(&self, axis: usize, share: f64) -> MeshPatch {
        let span = self.span.with(axis, self.span.0[axis].start + 1..self.span.0[axis].end - 1);
        let mut data = Vec::with_capacity(span.points() * self.lanes);
        let stride = self.strides()[axis];
        for start in rows(&span).map(|start| self.index(start)) {
            let [before, here, after] = [start - stride, start, start + stride]
                .map(|first| &self.data[first..][..span.extent()[0] * self.lanes]);
            data.extend(here.iter().zip(before).zip(after).map(|((Lane(f), Lane(a)), Lane(b))| {
                Lane(from_fn(|n| f[n] - share * ((a[n] - f[n]) + (b[n] - f[n]))))
            }));
        }
        MeshPatch { span, lanes: self.lanes, data }
    }

    /// Sets a plane across an axis to a sum of planes. Each has a weight, and whether it is taken in a mirror.
    fn combine(&mut self, axis: usize, plane: isize, terms: &[(isize, f64, bool)], parities: &[Parity]) {
        let stride = self.strides()[axis] as isize;
        let span = self.span.with(axis, plane..plane + 1);
        for start in rows(&span) {
            let first = self.index(start);
            for point in (first..).step_by(self.lanes).take(span.extent()[0]) {
                for (n, is_odd) in parities.iter().enumerate() {
                    let term = |&(other, weight, is_mirrored): &(isize, f64, bool)| {
                        let value = self.data[(point + n / 4).wrapping_add_signed((other - plane) * stride)].0[n % 4];
                        weight * if is_mirrored && is_odd[axis] { -value } else { value }
                    };
                    self.data[point + n / 4].0[n % 4] = terms.iter().map(term).sum();
                }
            }
        }
    }

    /// The patch's planes that lie on the faces of an axis or beyond them, the nearest first. Each comes with the index
    /// and the kind of its face.
    fn beyond(&self, grid: &Grid, axis: usize) -> Vec<(isize, isize, Boundary)> {
        let [lower, upper] = grid.faces[axis];
        let last = grid.cells[axis] as isize;
        let planes = self.span.0[axis].clone().filter(|plane| !grid.is_periodic(axis) && !(1..last).contains(plane));
        let mut planes: Vec<_> = planes.map(|n| if n <= 0 { (n, 0, lower) } else { (n, last, upper) }).collect();
        planes.sort_by_key(|&(plane, face, _)| plane.abs_diff(face));
        planes
    }

    /// Fills the points beyond the faces. Beyond an open face a smooth field is extrapolated, and any other is mirrored
    /// with no change of sign.
    pub fn extend(&mut self, grid: &Grid, parities: &[Parity], is_smooth: bool) {
        for axis in 0..3 {
            for (plane, face, kind) in self.beyond(grid, axis).into_iter().filter(|(plane, face, _)| plane != face) {
                let inward = (1..).map(|n| plane + n * (face - plane).signum());
                let terms: Vec<_> = match kind != Boundary::Reflecting && is_smooth && grid.cells[axis] >= 3 {
                    true => inward.zip([4.0, -6.0, 4.0, -1.0]).map(|(other, weight)| (other, weight, false)).collect(),
                    false => vec![(2 * face - plane, 1.0, kind == Boundary::Reflecting)],
                };
                self.combine(axis, plane, &terms, parities);
            }
        }
    }

    /// Adds what has been spread beyond the faces to its image, as if the matter there mirrored that inside.
    pub fn fold(&mut self, grid: &Grid, parities: &[Parity]) {
        for axis in 0..3 {
            for (plane, face, kind) in self.beyond(grid, axis).into_iter().rev() {
                let image = 2 * face - plane;
                self.combine(axis, image, &[(image, 1.0, false), (plane, 1.0, kind == Boundary::Reflecting)], parities);
            }
        }
    }
}
