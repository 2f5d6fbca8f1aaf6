//! Boxes of the grid's points.

use std::ops::Range;

/// A box of points, by their indices in the whole grid. Arrays of its values have the shape (z, y, x).
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Region([Range<usize>; 3]);

impl Region {
    /// The points with the given indices along x, y and z.
    pub fn new(ranges: [Range<usize>; 3]) -> Region {
        Region(ranges)
    }

    /// The indices along one axis.
    pub fn range(&self, axis: usize) -> Range<usize> {
        self.0[axis].clone()
    }

    /// The indices of the first point.
    pub fn start(&self) -> [usize; 3] {
        self.0.each_ref().map(|range| range.start)
    }

    /// The number of points along x, y and z.
    pub fn extent(&self) -> [usize; 3] {
        self.0.each_ref().map(ExactSizeIterator::len)
    }

    /// The number of points.
    pub fn points(&self) -> usize {
        self.extent().iter().product()
    }

    /// A copy of the region with other indices along one axis.
    #[must_use]
    pub fn with(&self, axis: usize, range: Range<usize>) -> Region {
        let mut ranges = self.0.clone();
        ranges[axis] = range;
        Region(ranges)
    }

    /// The points that lie in both regions, if there are any.
    pub fn intersection(&self, other: &Region) -> Option<Region> {
        let shared = |axis: usize| self.0[axis].start.max(other.0[axis].start)..self.0[axis].end.min(other.0[axis].end);
        Some(Region(std::array::from_fn(shared))).filter(|region| region.points() > 0)
    }

    /// The region's indices along x, y and z in an array of the values on `whole`, which must contain it.
    pub fn within(&self, whole: &Region) -> [Range<usize>; 3] {
        [0, 1, 2].map(|axis| self.0[axis].start - whole.0[axis].start..self.0[axis].end - whole.0[axis].start)
    }

    /// Cuts the region along z into slabs of at most `points` points, or of one plane where that is more.
    pub fn slabs(&self, points: usize) -> impl Iterator<Item = Region> + use<> {
        let [nx, ny, _] = self.extent();
        let whole = self.clone();
        let planes = (points / (nx * ny).max(1)).max(1);
        self.range(2).step_by(planes).map(move |z| whole.with(2, z..whole.0[2].end.min(z + planes)))
    }
}
