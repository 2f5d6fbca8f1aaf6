//! The size of an error.

use cereus_core::Expr;
use cereus_core::functions::{abs, maximum, minimum, sqrt, sum};
use serde::Serialize;

/// A variable's difference from its exact value is the variable that has this after its name.
pub(crate) const ERROR_SUFFIX: &str = "_error";
/// An error relative to a value below this share of the variable's rms means nothing.
const NEAR_ZERO: f64 = 1e-9;

/// The size of an error, or of the difference between two runs.
#[derive(Clone, Copy, Serialize)]
pub(crate) struct Norms {
    pub rms: f64,
    pub largest: f64,
    /// The rms of the error over the exact value, unless that comes near zero.
    #[serde(rename = "rms_relative")]
    pub relative: Option<f64>,
    /// The rms of the exact value.
    #[serde(skip)]
    pub size: f64,
}

impl Norms {
    /// What to ask of a grid of so many `points`, for [`Norms::new`].
    pub fn reductions(value: Expr, error: Expr, points: f64) -> [Expr; 6] {
        let exact = value - error;
        let rms = |f: Expr| sqrt(sum(f * f) / points);
        [rms(error), maximum(abs(error)), rms(error / exact), rms(exact), minimum(exact), maximum(exact)]
    }

    /// The norms from the values of [`Norms::reductions`].
    pub fn new(values: &[f64]) -> Norms {
        let [rms, largest, relative, size, least, greatest] = std::array::from_fn(|n| values[n]);
        let avoids_zero = least > NEAR_ZERO * size || greatest < -NEAR_ZERO * size;
        Norms { rms, largest, relative: avoids_zero.then_some(relative), size }
    }

    /// The norms of the difference between two runs, of which the finer stands in for the exact solution.
    pub fn between(coarse: &[f64], fine: &[f64]) -> Norms {
        let each = |f: fn(f64, f64) -> f64| coarse.iter().zip(fine).map(move |(&coarse, &fine)| f(coarse - fine, fine));
        let rms = |f| (each(f).map(|value| value * value).sum::<f64>() / fine.len() as f64).sqrt();
        let greatest = |f| each(f).max_by(f64::total_cmp).unwrap_or(0.0);
        Norms::new(&[
            rms(|error, _| error),
            greatest(|error, _| error.abs()),
            rms(|error, exact| error / exact),
            rms(|_, exact| exact),
            -greatest(|_, exact| -exact),
            greatest(|_, exact| exact),
        ])
    }

    /// The relative, the rms and the largest error, for a table.
    pub fn cells(&self) -> [String; 3] {
        let cell = |norm: Option<f64>| norm.filter(|norm| norm.is_finite()).map_or("-".into(), |n| format!("{n:.2e}"));
        [self.relative, Some(self.rms), Some(self.largest)].map(cell)
    }
}
