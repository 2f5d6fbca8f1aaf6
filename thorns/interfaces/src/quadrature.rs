//! Integrals of smooth functions of one number.

/// The integral of a function from 0 to 1, by Simpson's rule on so many `panels`.
pub fn simpson(panels: usize, integrand: impl Fn(f64) -> f64) -> f64 {
    let panel = |n: usize| {
        let at = |share: f64| integrand((n as f64 + share) / panels as f64);
        (at(0.0) + 4.0 * at(0.5) + at(1.0)) / (6 * panels) as f64
    };
    (0..panels).map(panel).sum()
}
