//! The numbers of one particle. Checkpoints hold them in this order.

use std::ops::Range;

/// The rates of x^i and u_i, and then the Lorentz factor w.
pub(crate) type Rates = [f64; 7];
pub(crate) type Particle = [f64; WIDTH];

pub(crate) const WIDTH: usize = 23;
pub(crate) const ID: usize = 0;
pub(crate) const MASS: usize = 1;
/// The index of the first of the x^i, and that of the first of the u_i.
pub(crate) const X: usize = 2;
pub(crate) const U: usize = 5;
/// The Lorentz factor.
pub(crate) const W: usize = 8;
/// The [`Rates`] of a step ago.
pub(crate) const RATES: Range<usize> = 9..16;
/// For each rate, how its two values before [`RATES`] differed from the one there. Differences are small, so the two
/// share a word in single precision.
pub(crate) const EARLIER: Range<usize> = 16..23;

pub(crate) fn new(id: f64, mass: f64, position: [f64; 3], momentum: [f64; 3]) -> Particle {
    let mut particle = [0.0; WIDTH];
    (particle[ID], particle[MASS]) = (id, mass);
    particle[X..U].copy_from_slice(&position);
    particle[U..W].copy_from_slice(&momentum);
    particle
}

#[inline(always)]
pub(crate) fn position(particle: &Particle) -> [f64; 3] {
    [particle[X], particle[X + 1], particle[X + 2]]
}

pub(crate) fn packed(pair: [f64; 2]) -> f64 {
    let [low, high] = pair.map(|number| u64::from((number as f32).to_bits()));
    f64::from_bits(high << 32 | low)
}

pub(crate) fn unpacked(word: f64) -> [f64; 2] {
    [0, 32].map(|shift| f32::from_bits((word.to_bits() >> shift) as u32).into())
}

/// Reverses a particle's motion along an axis, with its remembered rates.
pub(crate) fn reflect(particle: &mut Particle, axis: usize) {
    particle[U + axis] *= -1.0;
    for rate in [axis, 3 + axis] {
        particle[RATES][rate] *= -1.0;
        particle[EARLIER][rate] = packed(unpacked(particle[EARLIER][rate]).map(|difference| -difference));
    }
}
