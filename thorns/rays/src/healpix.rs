//! The pixels of HEALPix in ring order.
//!
//! Górski et al., Astrophys. J. 622, 759 (2005), astro-ph/0409513.

use std::f64::consts::{FRAC_PI_2, TAU};

/// The pixels at one latitude.
struct Ring {
    /// The index of the first pixel.
    first: usize,
    /// The number of pixels.
    count: usize,
    /// The sine of the latitude.
    z: f64,
    /// The longitude of the first pixel, as a share of the distance between two.
    offset: f64,
}

/// The ring with that `number`, counted from 1 at the north pole.
fn ring(side: usize, number: usize) -> Ring {
    let all = 12 * side * side;
    let from_south = 4 * side - number;
    let n = side as f64;
    let height = |number: usize| 1.0 - (number as f64 / n).powi(2) / 3.0;
    if number < side {
        Ring { first: 2 * number * (number - 1), count: 4 * number, z: height(number), offset: 0.5 }
    } else if from_south < side {
        let first = all - 2 * from_south * (from_south + 1);
        Ring { first, count: 4 * from_south, z: -height(from_south), offset: 0.5 }
    } else {
        let first = 2 * side * (side - 1) + 4 * side * (number - side);
        let z = (2.0 * n - number as f64) / (1.5 * n);
        Ring { first, count: 4 * side, z, offset: if (number - side).is_multiple_of(2) { 0.5 } else { 0.0 } }
    }
}

/// The last ring for which a condition `holds`. It must hold for the first ring, and for none after one that it fails
/// for.
fn last_ring(side: usize, holds: impl Fn(usize) -> bool) -> usize {
    let (mut low, mut high) = (1, 4 * side);
    while high - low > 1 {
        let middle = low.midpoint(high);
        *(if holds(middle) { &mut low } else { &mut high }) = middle;
    }
    low
}

/// The unit vector to the centre of a pixel.
pub fn direction(side: usize, pixel: usize) -> [f64; 3] {
    let Ring { first, count, z, offset } = ring(side, last_ring(side, |number| ring(side, number).first <= pixel));
    let longitude = TAU * ((pixel - first) as f64 + offset) / count as f64;
    let radius = ((1.0 - z) * (1.0 + z)).sqrt();
    [radius * longitude.cos(), radius * longitude.sin(), z]
}

/// The pixel whose centre is nearest to a place on the sky.
pub fn nearest(side: usize, latitude: f64, longitude: f64) -> usize {
    let (z, radius) = latitude.clamp(-FRAC_PI_2, FRAC_PI_2).sin_cos();
    let above = last_ring(side, |number| ring(side, number).z >= z);
    let in_ring = |number: usize| {
        let Ring { first, count, offset, .. } = ring(side, number);
        let pixel = first + (longitude / TAU * count as f64 - offset).round().rem_euclid(count as f64) as usize;
        let centre = direction(side, pixel);
        (pixel, radius * (centre[0] * longitude.cos() + centre[1] * longitude.sin()) + z * centre[2])
    };
    let (upper, upper_cosine) = in_ring(above);
    let (lower, lower_cosine) = in_ring((above + 1).min(4 * side - 1));
    if upper_cosine >= lower_cosine { upper } else { lower }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_centre_is_nearest_to_itself() {
        for side in [1, 2, 3, 8] {
            for pixel in 0..12 * side * side {
                let [x, y, z] = direction(side, pixel);
                assert_eq!(nearest(side, z.asin() + 1e-3, y.atan2(x) - 1e-3), pixel);
            }
        }
    }
}
