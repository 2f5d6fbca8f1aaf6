//! The growing mode of a curvature profile of any height, far outside the horizon.
//!
//! - Shibata and Sasaki, Phys. Rev. D 60, 084002 (1999), gr-qc/9905064.
//! - Harada, Yoo, Nakama and Koga, Phys. Rev. D 91, 084057, arXiv:1503.03934.

use cereus_framework::functions::{abs, exp, max, maximum, sum};
use cereus_framework::{
    Bin, Blame, Doubt, Down, Error, Expr, GRID, Result, Setup, Tensor, Thorn, equations, rounded, thorn,
};
use cereus_interfaces::hints::BLACK_HOLES;
use cereus_interfaces::matter::{rho, vel};
use cereus_interfaces::sample::Sample;
use cereus_interfaces::spacetime::{alpha, curv, gamma};
use cereus_interfaces::{BACKGROUND, Background, INITIAL_DATA, PERTURBATION, PERTURBED, Perturbed};

use crate::derivatives::{Operator, SECOND, differentiate, symmetric};
use crate::{expanding_background, guard, offer_data, sound, warn_unless_alone};

/// Above the first of these values of k/aH, the terms that are left out change the result by two per cent. Above the
/// second, the data mean nothing.
const LIMITS: [f64; 2] = [0.3, 1.0];

/// From this height on, a peak may collapse whatever its shape and its pressure.
const MAY_COLLAPSE: f64 = 0.4;

/// The gradient, and that of the Laplacian.
const ODD: [Operator; 6] = [
    &[&[0]],
    &[&[1]],
    &[&[2]],
    &[&[0, 0, 0], &[0, 1, 1], &[0, 2, 2]],
    &[&[1, 0, 0], &[1, 1, 1], &[1, 2, 2]],
    &[&[2, 0, 0], &[2, 1, 1], &[2, 2, 2]],
];

thorn! {
    /// Makes the growing mode of the perturbation, taken as the curvature perturbation ζ at any amplitude, where ζ > 0
    /// is an overdensity. The perturbation must be far outside the horizon: the constraints hold up to terms in
    /// (k/aH)⁴. The slice has a uniform K.
    long_wave_data: LongWaveData {}
    provides: [INITIAL_DATA, PERTURBED];
    requires: [GRID, BACKGROUND, PERTURBATION];
}

impl Thorn for LongWaveData {
    #[allow(non_snake_case)]
    fn set_up(self, setup: &mut Setup) -> Result<()> {
        offer_data(setup, Perturbed::LongWave);
        let background = expanding_background(setup)?;
        warn_unless_alone(setup, &background);
        let Background { scale_factor: a, hubble: H, w, .. } = background;
        let b = (a * H).powi(-2);
        let density = background.density();
        let (zeta, parts) = differentiate::<12>(setup, std::array::from_fn(|n| [ODD, SECOND][n / 6][n % 6]))?;
        let [dzeta, third] = [0, 3].map(|first| Tensor::<(Down,)>::build(|[i]| parts[first + i]));
        let ddzeta = symmetric(std::array::from_fn(|n| parts[6 + n]));
        check_the_scale(setup, zeta, b * (parts[6] + parts[9] + parts[11]))?;

        let data = equations! {
            let slope[^i] = kronecker[^i, ^j] * dzeta[j];
            let fall = exp(-2 * zeta);
            let q = -fall * (2 * kronecker[^i, ^j] * ddzeta[i, j] + slope[^k] * dzeta[k])/3;
            let dq[i] = -2 * q * dzeta[i] - 2/3 * fall * (third[i] + slope[^k] * ddzeta[k, i]);
            let whole[i, j] = fall * (dzeta[i] * dzeta[j] - ddzeta[i, j]);
            let p[i, j] = whole[i, j] - kronecker[i, j] * (kronecker[^k, ^l] * whole[k, l])/3;

            let factor = a^2 * (1 - q * b/(6 + 6 * w))^4/fall;
            gamma[i, j] = factor * (kronecker[i, j] - 4 * b * p[i, j]/((5 + 3 * w) * (1 + 3 * w)));
            let g_inv[^i, ^j] = inverse(gamma)[^i, ^j];
            let A[i, j] = factor * 2 * H * b * p[i, j]/(5 + 3 * w);
            curv[i, j] = A[i, j] - (H + g_inv[^k, ^l] * A[k, l]/3) * gamma[i, j];
            alpha = 1 - q * b * (1 + 3 * w)/(3 + 3 * w);
            rho = density + 3 * H^2/(8*PI) * q * b;
            let u[i] = 2 * b * dq[i]/(3 * H * (1 + w) * (5 + 3 * w));
            vel[^i] = g_inv[^i, ^j] * u[j]/sqrt(1 + g_inv[^k, ^l] * u[k] * u[l]);
        };
        guard::schedule(setup, "long_wave_data", data, density)
    }
}

/// Takes k² for the greatest |∇²ζ| over the greatest departure of ζ from its mean. `bend` is ∇²ζ/(aH)². A trough is
/// shorter than its coordinates say, and that counts.
fn check_the_scale(setup: &mut Setup, zeta: Expr, bend: Expr) -> Result<()> {
    let grid = setup.require(GRID)?;
    let refusal = setup.error("", "the perturbation is not outside the horizon, as these data need");
    let bend = abs(bend) * max(exp(-2.0 * zeta), 1.0.into());
    if zeta.is_analytic() {
        let sample = Sample::new(&grid, 0.0, [if setup.is_trial() { 0.0.into() } else { bend }, zeta, -zeta]);
        let [_, most, least] = sample.greatest();
        let mean = sample.means()[1];
        judge(sample.greatest(), mean, &refusal)?;
        if most - mean > MAY_COLLAPSE {
            setup.hint(BLACK_HOLES, (), format!("a peak of height {} may collapse", rounded(most - mean, 2)));
        }
        sound::hint_at_shocks(setup, &setup.require(BACKGROUND)?, (most - mean).max(least + mean));
    }
    let figures = [maximum(bend), maximum(zeta), maximum(-zeta), sum(zeta) / grid.whole().region().points() as f64];
    let routine = setup.routine(Bin::InitialData, "check_the_scale", move |context| {
        let values = context.scalars(&figures)?;
        let scale = judge([values[0], values[1], values[2]], values[3], &refusal)?;
        tracing::info!("long_wave_data: the perturbation has k/aH = {}", rounded(scale, 3));
        Ok(())
    });
    routine.reads(figures).before("long_wave_data::check");
    Ok(())
}

/// k/aH, from the greatest bend, ζ and −ζ, and the mean of ζ.
fn judge([bend, most, least]: [f64; 3], mean: f64, refusal: &Error) -> Result<f64> {
    let scale = if bend == 0.0 { 0.0 } else { (bend / (most - mean).max(least + mean)).sqrt() };
    let remedy = format!("start earlier, with a value of aH that is {} times as large", rounded(scale / 0.2, 2));
    if scale > LIMITS[1] {
        return Err(refusal
            .clone()
            .with_help(format!("it has k/aH = {}, where k² = |∇²ζ|/|ζ|; {remedy}", rounded(scale, 2))));
    }
    if scale > LIMITS[0] {
        let cause = format!(
            "the perturbation is not far outside the horizon: it has k/aH = {}, where k² = |∇²ζ|/|ζ|, and the data \
             leave out terms of relative size (k/aH)²; {remedy}",
            rounded(scale, 2)
        );
        Doubt::new("the long-wave data", format!("long_wave_data: {cause}")).explaining(Blame::Possible, cause).raise();
    }
    Ok(scale)
}
