//! Distances in the homogeneous universe that a run perturbs.

use cereus_interfaces::Background;

/// D_A of a redshift, for an observer at that scale factor. It is NaN without a background.
pub(crate) fn distance(background: Option<&Background>, scale_factor: f64, redshift: f64) -> f64 {
    let then = scale_factor / (1.0 + redshift);
    background
        .filter(|_| redshift >= 0.0)
        .map_or(f64::NAN, |background| then * background.conformal_time(then, scale_factor))
}
