//! Distances in the homogeneous universe that a run perturbs.

use cereus_interfaces::Background;

/// The panels of Simpson's rule in ln a.
const PANELS: usize = 256;

/// The conformal time between two scale factors.
pub(crate) fn conformal_time(background: &Background, from: f64, to: f64) -> f64 {
    let Background { scale_factor, hubble, lambda, w, .. } = *background;
    let step = (to / from).ln() / PANELS as f64;
    let integrand = |panels: f64| {
        let a = from * (panels * step).exp();
        1.0 / (a * ((hubble * hubble - lambda / 3.0) * (scale_factor / a).powf(3.0 + 3.0 * w) + lambda / 3.0).sqrt())
    };
    (0..PANELS).map(|n| n as f64).map(|n| integrand(n) + 4.0 * integrand(n + 0.5) + integrand(n + 1.0)).sum::<f64>()
        * step
        / 6.0
}

/// D_A of a redshift, for an observer at that scale factor. It is NaN without a background.
pub(crate) fn distance(background: Option<&Background>, scale_factor: f64, redshift: f64) -> f64 {
    let then = scale_factor / (1.0 + redshift);
    background
        .filter(|_| redshift >= 0.0)
        .map_or(f64::NAN, |background| then * conformal_time(background, then, scale_factor))
}
