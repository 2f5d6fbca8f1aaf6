//! Moves an array from one division among the processes to another.

use cereus_core::driver::Communicator;
use cereus_core::exchange::{Routes, held};
use cereus_framework::Region;
use cereus_framework::ndarray::{Array3, Ix3, SliceInfo, SliceInfoElem, s};

use crate::Complex64;

/// Boxes that make up an array, each with the rank that holds it.
pub(crate) struct Distribution(pub Vec<(usize, Region)>);

impl Distribution {
    /// One slab across `axis` for each rank, in order. Where there are more ranks than planes, some are empty.
    pub fn slabs(whole: &Region, axis: usize, ranks: usize) -> Distribution {
        let edge = |rank: usize| rank * whole.extent()[axis] / ranks;
        Distribution((0..ranks).map(|rank| (rank, whole.with(axis, edge(rank)..edge(rank + 1)))).collect())
    }

    /// The boxes of one rank.
    pub fn held_by(&self, rank: usize) -> impl Iterator<Item = &Region> {
        self.0.iter().filter(move |(owner, _)| *owner == rank).map(|(_, region)| region)
    }
}

/// What a message of real numbers can carry.
pub(crate) trait Number: Copy + Default {
    const PARTS: usize;
    fn parts(self) -> impl Iterator<Item = f64>;
    fn from_parts(parts: &[f64]) -> Self;
}

impl Number for f64 {
    const PARTS: usize = 1;

    fn parts(self) -> impl Iterator<Item = f64> {
        std::iter::once(self)
    }

    fn from_parts(parts: &[f64]) -> f64 {
        parts[0]
    }
}

impl Number for Complex64 {
    const PARTS: usize = 2;

    fn parts(self) -> impl Iterator<Item = f64> {
        [self.re, self.im].into_iter()
    }

    fn from_parts(parts: &[f64]) -> Complex64 {
        Complex64::new(parts[0], parts[1])
    }
}

/// Where `part` lies in the array of `whole`.
fn within(part: &Region, whole: &Region) -> SliceInfo<[SliceInfoElem; 3], Ix3, Ix3> {
    let [x, y, z] = part.within(whole);
    s![z, y, x]
}

/// Takes the arrays of this rank's boxes in `from`, and gives those of its boxes in `to`.
pub(crate) fn exchange<T: Number>(
    communicator: &dyn Communicator,
    arrays: Vec<Array3<T>>,
    from: &Distribution,
    to: &Distribution,
) -> Vec<Array3<T>> {
    if from.0 == to.0 {
        return arrays;
    }
    let rank = communicator.rank();
    let [sources, targets] = [from, to].map(|distribution| distribution.held_by(rank).collect::<Vec<_>>());
    let routes = Routes::new(rank, &held(&from.0), &held(&to.0), None);
    let transit = routes.send(communicator, T::PARTS, |leg, message| {
        let part = arrays[leg.place].slice(within(&leg.span.region(), sources[leg.place]));
        part.iter().for_each(|value| message.extend(value.parts()));
    });
    drop(arrays);
    let mut results: Vec<Array3<T>> =
        targets.iter().map(|target| target.extent()).map(|[nx, ny, nz]| Array3::default((nz, ny, nx))).collect();
    transit.receive(|leg, numbers| {
        let places = results[leg.place].slice_mut(within(&leg.span.region(), targets[leg.place]));
        places.into_iter().zip(numbers.chunks(T::PARTS)).for_each(|(place, parts)| *place = T::from_parts(parts));
    });
    results
}
