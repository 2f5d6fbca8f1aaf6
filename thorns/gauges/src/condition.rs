//! The gauge conditions as they read on an exact solution, which is in a run's gauge only if it obeys them.

use std::rc::Rc;

use cereus_framework::Expr;
use cereus_framework::functions::{det, inverse, pow};
use cereus_interfaces::Slice;
use cereus_interfaces::spacetime::Condition;

/// Every exact solution is in its own gauge.
pub(crate) fn exact() -> Condition {
    Condition { thorn: "exact_gauge", terms: Rc::new(|_| Vec::new()) }
}

pub(crate) fn bona_masso(f: f64, n: f64) -> Condition {
    let terms = move |slice: &Slice| {
        let drive = |(i, j)| f * pow(slice.lapse, n) * inverse_metric(slice, i, j) * slice.curvature.component(&[i, j]);
        vec![rate(slice, slice.lapse).chain((0..9).map(|n| (n / 3, n % 3)).map(drive)).collect()]
    };
    Condition { thorn: "bona_masso", terms: Rc::new(terms) }
}

pub(crate) fn gamma_driver(eta: f64) -> Condition {
    let component = move |slice: &Slice, i: usize| {
        let shift = slice.shift.component(&[i]);
        let volume = det(|i, j| slice.metric.component(&[i, j]));
        let drive = |j: usize| 0.75 * (pow(volume, 1.0 / 3.0) * inverse_metric(slice, i, j)).partial(j + 1);
        rate(slice, shift).chain((0..3).map(drive)).chain([eta * shift]).collect()
    };
    Condition { thorn: "gamma_driver", terms: Rc::new(move |slice| (0..3).map(|i| component(slice, i)).collect()) }
}

fn inverse_metric(slice: &Slice, i: usize, j: usize) -> Expr {
    inverse(|i, j| slice.metric.component(&[i, j]), i, j)
}

/// The terms of (∂_t − β^k ∂_k) f.
fn rate(slice: &Slice, f: Expr) -> impl Iterator<Item = Expr> {
    (0..3).map(move |k| -slice.shift.component(&[k]) * f.partial(k + 1)).chain([f.partial(0)])
}
