//! The kernel: a product of three B-splines, and the sums over its points.
//!
//! Hockney and Eastwood, *Computer Simulation Using Particles* (McGraw-Hill, 1981).
#![allow(unsafe_code)]

use std::array::from_fn;

use cereus_framework::{Span, choice};

use crate::mesh_patch::{Lane, MeshPatch};

choice! {
    /// The B-spline over which a particle is spread.
    pub(crate) Spline { Cubic = "cubic", Quintic = "quintic" }
}

/// A particle's cell, and its place in that from 0 to 1.
pub(crate) type Place = ([isize; 3], [f64; 3]);

impl Spline {
    /// The number of points that the spline spans along an axis.
    pub fn points(self) -> usize {
        if self == Spline::Cubic { 4 } else { 6 }
    }

    /// The share of a second difference by which the spline smooths. Subtracting that makes it of fourth order.
    pub fn smoothing(self) -> f64 {
        self.points() as f64 / 24.0
    }

    /// The points that the particles in some cells reach.
    pub fn around(self, cells: &Span) -> Span {
        let half = self.points() as isize / 2;
        Span(cells.0.each_ref().map(|range| range.start + 1 - half..range.end + half))
    }
}

#[inline(always)]
fn weights<const POINTS: usize>(place: f64) -> [f64; POINTS] {
    // The points up to the particle, and by symmetry those beyond it.
    let before = |n: usize, f: f64| match (POINTS, n) {
        (4, 0) => (1.0 - f) * (1.0 - f) * (1.0 - f) * (1.0 / 6.0),
        (4, _) => 2.0 / 3.0 + f * f * (0.5 * f - 1.0),
        (_, 0) => (1.0 - f) * (1.0 - f) * (1.0 - f) * (1.0 - f) * (1.0 - f) * (1.0 / 120.0),
        (_, 1) => (26.0 + f * (-50.0 + f * (20.0 + f * (20.0 + f * (-20.0 + 5.0 * f))))) * (1.0 / 120.0),
        _ => (66.0 + f * f * (-60.0 + f * f * (30.0 - 10.0 * f))) * (1.0 / 120.0),
    };
    let mut all = [0.0; POINTS];
    for n in 0..POINTS / 2 {
        (all[n], all[POINTS - 1 - n]) = (before(n, place), before(n, 1.0 - place));
    }
    all
}

/// The weights along each axis, and where in a patch the first point is.
#[inline(always)]
fn stencil<const POINTS: usize>(patch: &MeshPatch, (cell, place): Place) -> ([[f64; POINTS]; 3], usize) {
    let along = [weights(place[0]), weights(place[1]), weights(place[2])];
    (along, patch.index(from_fn(|axis| cell[axis] + 1 - POINTS as isize / 2)))
}

#[inline(always)]
fn add<const LANES: usize>(sums: &mut [Lane; LANES], weight: f64, terms: &[Lane; LANES]) {
    for (sum, term) in sums.iter_mut().zip(terms) {
        for n in 0..4 {
            sum.0[n] = weight.mul_add(term.0[n], sum.0[n]);
        }
    }
}

#[inline(always)]
fn gather<const POINTS: usize, const LANES: usize>(patch: &MeshPatch, place: Place, values: &mut [Lane]) {
    let ([a, b, c], first) = stencil::<POINTS>(patch, place);
    let [_, row, plane] = patch.strides();
    let mut sums = [Lane::default(); LANES];
    for (k, c) in c.into_iter().enumerate() {
        for (j, b) in b.into_iter().enumerate() {
            let points = patch.data[first + k * plane + j * row..][..POINTS * LANES].as_chunks().0;
            for i in 0..POINTS {
                add(&mut sums, a[i] * (b * c), &points[i]);
            }
        }
    }
    values.copy_from_slice(&sums);
}

#[inline(always)]
fn scatter<const POINTS: usize>(patch: &mut MeshPatch, place: Place, values: &[Lane; 3]) {
    let ([a, b, c], first) = stencil::<POINTS>(patch, place);
    let [_, row, plane] = patch.strides();
    let mut along = [[Lane::default(); 3]; POINTS];
    for i in 0..POINTS {
        add(&mut along[i], a[i], values);
    }
    for (k, c) in c.into_iter().enumerate() {
        for (j, b) in b.into_iter().enumerate() {
            let points = patch.data[first + k * plane + j * row..][..POINTS * 3].as_chunks_mut().0;
            for i in 0..POINTS {
                add(&mut points[i], b * c, &along[i]);
            }
        }
    }
}

/// Defines a function that uses the processor's vectors if it has them. The bits are the same without.
macro_rules! vectorised {
    ($(#[$doc:meta])* fn $name:ident($($argument:ident: $type:ty),*) $body:block) => {
        $(#[$doc])*
        pub(crate) fn $name($($argument: $type),*) {
            #[cfg(target_arch = "x86_64")]
            if is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma") {
                #[target_feature(enable = "avx2,fma")]
                fn wide($($argument: $type),*) $body
                // SAFETY: the processor has those instructions.
                return unsafe { wide($($argument),*) };
            }
            $body
        }
    };
}

/// The most lanes of a patch that is gathered from.
pub(crate) const MOST_LANES: usize = 10;

vectorised! {
    /// Sets `values` to the lanes of a patch at a place.
    fn values_at(spline: Spline, patch: &MeshPatch, place: Place, values: &mut [Lane]) {
        macro_rules! by_lanes {
            ($($lanes:literal)*) => {
                match (spline, patch.lanes) {
                    $((Spline::Cubic, $lanes) => gather::<4, $lanes>(patch, place, values),
                    (Spline::Quintic, $lanes) => gather::<6, $lanes>(patch, place, values),)*
                    _ => unreachable!("no equations have more fields"),
                }
            };
        }
        by_lanes!(1 2 3 4 5 6 7 8 9 10)
    }
}

vectorised! {
    /// Adds `values` around a place.
    fn spread(spline: Spline, patch: &mut MeshPatch, place: Place, values: &[Lane; 3]) {
        match spline {
            Spline::Cubic => scatter::<4>(patch, place, values),
            Spline::Quintic => scatter::<6>(patch, place, values),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn moments<const POINTS: usize>(place: f64) -> [f64; 4] {
        let offsets = weights::<POINTS>(place).into_iter().zip(1 - POINTS as i32 / 2..);
        from_fn(|power| offsets.clone().map(|(weight, n)| weight * (f64::from(n) - place).powi(power as i32)).sum())
    }

    #[test]
    fn a_spline_keeps_mass_and_centre_and_smooths_as_it_says() {
        for place in [0.0, 0.137, 0.5, 0.91, 1.0] {
            for (spline, found) in [(Spline::Cubic, moments::<4>(place)), (Spline::Quintic, moments::<6>(place))] {
                let expected = [1.0, 0.0, 2.0 * spline.smoothing(), 0.0];
                assert!(found.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-14), "{found:?}");
            }
        }
    }
}
