//! The geometry of the grid.

use crate::{Capability, Region, Span};

/// The run's grid.
pub const GRID: Capability<Grid> = Capability::new("grid", "the points that the variables live on");

/// What lies beyond the faces of the box.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Boundary {
    /// The opposite face. An axis has as many points as cells.
    Periodic,
    /// Ghost points that hold the formulas of the initial data at the present time. An axis has one point more.
    Exact,
    /// Flat space, into which waves leave. An axis has one point more.
    Radiative,
    /// The mirror image of the box. An axis has one point more, and sums and extrema count the images too.
    Reflecting,
}

/// A box with points at `lower` + i Δ.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Grid {
    /// The lowest corner.
    pub lower: [f64; 3],
    /// The highest corner.
    pub upper: [f64; 3],
    /// The number of cells along x, y and z.
    pub cells: [usize; 3],
    /// What lies beyond the lower and the upper face of each axis.
    pub faces: [[Boundary; 2]; 3],
}

impl Grid {
    /// A grid of `cells` between two corners.
    pub fn new(lower: [f64; 3], upper: [f64; 3], cells: [usize; 3], boundary: Boundary) -> Grid {
        Grid::with_faces(lower, upper, cells, [[boundary; 2]; 3])
    }

    /// A grid of `cells` between two corners, with a boundary for the lower and for the upper face of each axis.
    pub fn with_faces(lower: [f64; 3], upper: [f64; 3], cells: [usize; 3], faces: [[Boundary; 2]; 3]) -> Grid {
        Grid { lower, upper, cells, faces }
    }

    /// Whether every axis closes on itself.
    pub fn is_fully_periodic(&self) -> bool {
        (0..3).all(|axis| self.is_periodic(axis))
    }

    /// Whether any face has that boundary.
    pub fn has(&self, boundary: Boundary) -> bool {
        self.faces.as_flattened().contains(&boundary)
    }

    /// Whether an axis closes on itself.
    pub fn is_periodic(&self, axis: usize) -> bool {
        self.faces[axis][0] == Boundary::Periodic
    }

    /// The coordinate of the face at which an axis is mirrored; the lower one, if both reflect.
    pub fn mirror(&self, axis: usize) -> Option<f64> {
        let side = self.faces[axis].iter().position(|&face| face == Boundary::Reflecting)?;
        Some([self.lower[axis], self.upper[axis]][side])
    }

    /// This grid together with its mirror images. An axis between two mirrors becomes periodic.
    pub fn whole(&self) -> Grid {
        let Grid { mut lower, mut upper, mut cells, mut faces, .. } = *self;
        for axis in (0..3).filter(|&axis| self.mirror(axis).is_some()) {
            let beyond = match faces[axis] {
                [Boundary::Reflecting, other] => {
                    lower[axis] -= self.size()[axis];
                    other
                }
                [other, _] => {
                    upper[axis] += self.size()[axis];
                    other
                }
            };
            faces[axis] = [if beyond == Boundary::Reflecting { Boundary::Periodic } else { beyond }; 2];
            cells[axis] *= 2;
        }
        Grid::with_faces(lower, upper, cells, faces)
    }

    /// Maps a position into the box, round periodic axes and through mirrors. It also gives the axes along which the
    /// position was mirrored.
    pub fn folded(&self, mut position: [f64; 3]) -> ([f64; 3], [bool; 3]) {
        let whole = self.whole();
        let mut is_image = [false; 3];
        for (axis, x) in position.iter_mut().enumerate() {
            let is_outside = |x: f64| !(self.lower[axis]..=self.upper[axis]).contains(&x);
            if whole.is_periodic(axis) && is_outside(*x) {
                *x = whole.lower[axis] + (*x - whole.lower[axis]).rem_euclid(whole.size()[axis]);
            }
            if let Some(plane) = self.mirror(axis).filter(|plane| is_outside(*x) && !is_outside(2.0 * plane - *x)) {
                (*x, is_image[axis]) = (2.0 * plane - *x, true);
            }
        }
        (position, is_image)
    }

    /// All the points, with each periodic axis continued without end.
    pub fn unrolled(&self) -> Span {
        let all = Span::from(&self.region());
        (0..3).filter(|&axis| self.is_periodic(axis)).fold(all, |all, axis| all.with(axis, -1 << 50..1 << 50))
    }

    /// The lengths of the box's sides.
    pub fn size(&self) -> [f64; 3] {
        std::array::from_fn(|axis| self.upper[axis] - self.lower[axis])
    }

    /// Δ along each axis.
    pub fn spacing(&self) -> [f64; 3] {
        std::array::from_fn(|axis| self.size()[axis] / self.cells[axis] as f64)
    }

    /// The least Δ along any axis.
    pub fn least_spacing(&self) -> f64 {
        self.spacing().into_iter().fold(f64::INFINITY, f64::min)
    }

    /// All the points.
    pub fn region(&self) -> Region {
        Region::new([0, 1, 2].map(|axis| 0..self.cells[axis] + usize::from(!self.is_periodic(axis))))
    }

    /// The coordinate along `axis` of the point with the given index, which may lie outside the box.
    pub fn coordinate(&self, axis: usize, index: isize) -> f64 {
        self.lower[axis] + index as f64 * ((self.upper[axis] - self.lower[axis]) / self.cells[axis] as f64)
    }

    /// The period of each axis in points, or 0 for an axis that is not periodic. The result is `None` if no axis is.
    pub fn periods(&self) -> Option<[usize; 3]> {
        self.has(Boundary::Periodic)
            .then(|| [0, 1, 2].map(|axis| self.cells[axis] * usize::from(self.is_periodic(axis))))
    }

    /// The coordinates of a point.
    pub fn position(&self, point: [usize; 3]) -> [f64; 3] {
        std::array::from_fn(|axis| self.coordinate(axis, point[axis] as isize))
    }
}
