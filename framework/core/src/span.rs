//! Boxes of points that may reach beyond the grid, as ghost zones and periodic images do.

use std::array::from_fn;
use std::ops::Range;

use crate::Region;

/// The indices of a box's points along x, y and z.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Span(pub [Range<isize>; 3]);

impl From<&Region> for Span {
    fn from(region: &Region) -> Span {
        Span(from_fn(|axis| region.range(axis).start as isize..region.range(axis).end as isize))
    }
}

impl Span {
    /// The span as a [`Region`]. It panics if any index is negative.
    pub fn region(&self) -> Region {
        let index = |index: isize| usize::try_from(index).expect("a region has no negative index");
        Region::new(self.0.each_ref().map(|range| index(range.start)..index(range.end)))
    }

    /// The indices of the first point.
    pub fn start(&self) -> [isize; 3] {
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

    /// A copy of the span with other indices along one axis.
    #[must_use]
    pub fn with(&self, axis: usize, range: Range<isize>) -> Span {
        Span(from_fn(|n| if n == axis { range.clone() } else { self.0[n].clone() }))
    }

    /// A copy of the span with `width` more points on each side.
    #[must_use]
    pub fn grown(&self, width: usize) -> Span {
        Span(self.0.each_ref().map(|range| range.start - width as isize..range.end + width as isize))
    }

    /// A copy of the span with its indices counted from `origin`.
    #[must_use]
    pub fn counted_from(&self, origin: [isize; 3]) -> Span {
        Span(from_fn(|axis| self.0[axis].start - origin[axis]..self.0[axis].end - origin[axis]))
    }

    /// The smallest box that holds both spans.
    #[must_use]
    pub fn hull(&self, other: &Span) -> Span {
        Span(from_fn(|n| self.0[n].start.min(other.0[n].start)..self.0[n].end.max(other.0[n].end)))
    }

    /// The points that lie in both spans, if there are any.
    pub fn intersection(&self, other: &Span) -> Option<Span> {
        let shared = Span(from_fn(|n| self.0[n].start.max(other.0[n].start)..self.0[n].end.min(other.0[n].end)));
        Some(shared).filter(|shared| shared.points() > 0)
    }

    /// The points that do not lie in `other`, as at most six boxes: those beside it along z, then y, then x.
    pub fn without(&self, other: &Span) -> Vec<Span> {
        let Some(hole) = self.intersection(other) else { return vec![self.clone()] };
        let mut rest = self.clone();
        let mut parts = Vec::new();
        for (axis, inner) in hole.0.into_iter().enumerate().rev() {
            parts.extend(
                [self.0[axis].start..inner.start, inner.end..self.0[axis].end].map(|side| rest.with(axis, side)),
            );
            rest.0[axis] = inner;
        }
        parts.retain(|part| part.points() > 0);
        parts
    }

    /// The parts of the span that lie in `target`, or whose images do on a torus with these `periods`. Each pair holds
    /// a part and then its image.
    pub fn images_in(&self, target: &Span, periods: Option<[usize; 3]>) -> Vec<[Span; 2]> {
        let along = |axis: usize| -> Vec<[Range<isize>; 2]> {
            let own = &self.0[axis];
            let target = &target.0[axis];
            let period = periods.map_or(0, |all| all[axis] as isize);
            let turn = |distance: isize| distance.checked_div_euclid(period).unwrap_or(0);
            let overlap = |shift: isize| {
                let image = target.start.max(own.start + shift)..target.end.min(own.end + shift);
                (!image.is_empty()).then(|| [image.start - shift..image.end - shift, image])
            };
            (turn(target.start - own.end)..=turn(target.end - own.start)).filter_map(|n| overlap(n * period)).collect()
        };
        let mut images = Vec::new();
        for z in along(2) {
            for y in along(1) {
                images.extend(along(0).iter().map(|x| [0, 1].map(|n| Span([x, &y, &z].map(|pair| pair[n].clone())))));
            }
        }
        images
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_box_and_what_lies_around_it_make_up_the_whole() {
        let whole = Span([-2..7, 0..5, 1..9]);
        let hole = Span([0..3, 2..8, 3..4]);
        let parts = [whole.without(&hole), vec![whole.intersection(&hole).unwrap()]].concat();
        assert_eq!(parts.iter().map(Span::points).sum::<usize>(), whole.points());
        assert!(parts.iter().all(|a| parts.iter().all(|b| a == b || a.intersection(b).is_none())));
    }

    #[test]
    fn the_images_of_a_torus_cover_any_box_once() {
        let torus = Span([3..7, 0..1, 0..5]);
        let target = Span([-9..2, -2..3, 4..6]);
        let images = torus.images_in(&target, Some([4, 1, 5]));
        assert_eq!(images.iter().map(|pair| pair[1].points()).sum::<usize>(), target.points());
        assert!(images.iter().all(|[own, image]| (own.start()[0] - image.start()[0]) % 4 == 0));
        assert_eq!(torus.images_in(&target, None), Vec::<[Span; 2]>::new());
    }
}
