//! Points on the unit sphere, and the vectors there.

use std::array::from_fn;
use std::f64::consts::{PI, TAU};

pub(crate) type Vector = [f64; 3];

pub(crate) fn dot(a: Vector, b: Vector) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

pub(crate) fn length(a: Vector) -> f64 {
    dot(a, a).sqrt()
}

/// `start` plus `factor` times `step`.
pub(crate) fn moved(start: Vector, factor: f64, step: Vector) -> Vector {
    from_fn(|i| start[i] + factor * step[i])
}

/// A direction, with its share of the sphere in a quadrature.
#[derive(Clone, Copy)]
pub(crate) struct Node {
    pub theta: f64,
    pub phi: f64,
    pub weight: f64,
}

impl Node {
    /// The direction of a vector.
    pub fn toward([x, y, z]: Vector) -> Node {
        Node { theta: x.hypot(y).atan2(z), phi: y.atan2(x), weight: 0.0 }
    }

    /// The unit vectors along r, θ and φ.
    pub fn frame(&self) -> [Vector; 3] {
        let (across, up) = self.theta.sin_cos();
        let (sin, cos) = self.phi.sin_cos();
        [[across * cos, across * sin, up], [up * cos, up * sin, -across], [-sin, cos, 0.0]]
    }
}

/// The Gauss–Legendre rule in cos θ, with twice as many points round each ring as there are `rings`. It is exact below
/// the degree 2 `rings`, and for an even number of rings it is symmetric about each plane of the coordinates.
pub(crate) fn quadrature(rings: usize) -> Vec<Node> {
    let ring = |n: usize| {
        let mut x = (PI * (n as f64 + 0.75) / (rings as f64 + 0.5)).cos();
        let mut slope = 0.0;
        for _ in 0..6 {
            let next = |[p, q]: [f64; 2], l: f64| [((2.0 * l - 1.0) * x * p - (l - 1.0) * q) / l, p];
            let [value, lower] = (1..=rings).map(|l| l as f64).fold([1.0, 0.0], next);
            slope = rings as f64 * (x * value - lower) / (x * x - 1.0);
            x -= value / slope;
        }
        let count = 2 * rings;
        let weight = 1.0 / ((1.0 - x * x) * slope * slope);
        let node = move |k| Node {
            theta: x.acos(),
            phi: TAU * (k as f64 + 0.5) / count as f64,
            weight: weight / count as f64,
        };
        (0..count).map(node)
    };
    (0..rings).flat_map(ring).collect()
}
