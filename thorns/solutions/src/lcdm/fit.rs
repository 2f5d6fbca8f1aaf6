//! Whether another thorn's initial data fit the background, from which the run takes its redshift.

use cereus_framework::functions::{cbrt, det, inverse, sqrt, sum};
use cereus_framework::{Bin, Expr, Setup};
use cereus_interfaces::Background;
use cereus_interfaces::spacetime::{alpha, curv, gamma};

/// The share by which the means of perturbed data may differ from the background without a warning.
const TOLERANCE: f64 = 0.02;

/// Warns of data whose means are not the background's. `lapse` is the background's first, if it is evolved.
pub(super) fn compare(setup: &mut Setup, background: Background, lapse: Option<f64>) {
    let metric = |i: usize, j: usize| gamma.at(&[i, j]);
    let trace: Expr = (0..9).map(|n| inverse(metric, n / 3, n % 3) * curv.at(&[n / 3, n % 3])).sum();
    let volume = sqrt(det(metric));
    let mean = |value: Expr| sum(volume * value) / sum(volume);
    let mut measures = vec![
        ("scale factor", cbrt(sum(volume) / sum(Expr::from(1.0))), background.scale_factor),
        ("expansion rate", -mean(trace) / 3.0, background.hubble),
    ];
    measures.extend(lapse.map(|lapse| ("lapse", mean(alpha.value()), lapse)));
    let means: Vec<Expr> = measures.iter().map(|&(_, mean, _)| mean).collect();
    let reads = means.clone();
    let routine = setup.routine(Bin::InitialData, "compare_with_data", move |context| {
        for (mean, (name, _, expected)) in context.scalars(&means)?.into_iter().zip(&measures) {
            if (mean / expected - 1.0).abs() > TOLERANCE {
                tracing::warn!(
                    "lcdm: the mean {name} of the initial data is {mean:.4e}, but the background's is {expected:.4e}, \
                     so the redshift does not describe this run"
                );
            }
        }
        Ok(())
    });
    routine.reads(reads);
}
