//! The weights of Adams's methods on uneven steps. Rays and particles use these methods, which need the fields only
//! once in a step, and only at times that the run has reached.
//!
//! Hairer, Nørsett and Wanner, *Solving Ordinary Differential Equations I* (Springer, 1993).

/// The most past slopes that are kept. With the newest slope as well, the method is of sixth order.
pub const MEMORY: usize = 5;

/// A weight for each node, in the order of the nodes. The entries beyond the last node are 0.
pub type Weights = [f64; MEMORY + 1];

/// The weights that give, at a `time`, the polynomial through values at the `nodes`.
pub fn at(nodes: &[f64], time: f64) -> Weights {
    let weight = |n: usize| {
        let others = nodes.iter().enumerate().filter(|&(index, _)| index != n);
        others.map(|(_, other)| (time - other) / (nodes[n] - other)).product()
    };
    std::array::from_fn(|n| if n < nodes.len() { weight(n) } else { 0.0 })
}

/// The weights that give the integral, between two times, of the polynomial through values at the `nodes`. They come
/// from Gauss's rule of three points.
pub fn integral(nodes: &[f64], from: f64, to: f64) -> Weights {
    let middle = from.midpoint(to);
    let half = 0.5 * (to - from);
    let [before, centre, after] = [-1.0, 0.0, 1.0].map(|side| at(nodes, middle + side * 0.6_f64.sqrt() * half));
    std::array::from_fn(|n| half * (5.0 * (before[n] + after[n]) + 8.0 * centre[n]) / 9.0)
}
