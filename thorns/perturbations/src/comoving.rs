//! Initial data in the synchronous and comoving gauge.
//!
//! Munoz and Bruni, Phys. Rev. D 107, 123536 (2023), arXiv:2302.09033.

mod second_order;

use std::array::from_fn;

use cereus_framework::{
    Auto, Down, Equations, Expr, GRID, Operand, Result, Setup, Tensor, Thorn, Up, equations, thorn,
};
use cereus_interfaces::matter::{rho, vel};
use cereus_interfaces::spacetime::{alpha, curv, gamma};
use cereus_interfaces::{BACKGROUND, Background, INITIAL_DATA, PERTURBATION, PERTURBED, Perturbed};

use self::second_order::Geometry;
use crate::derivatives::{GRADIENT, ITSELF, LAPLACIAN, PLANE_WAVES, SECOND, differentiate, filter, symmetric};
use crate::second_order::is_wanted;
use crate::{expanding_background, guard, linear, offer_data, sound};

thorn! {
    /// Makes the growing mode of the perturbation, taken as the comoving curvature perturbation ℛ, with the fluid at
    /// rest and a lapse of 1. The density solves the Hamiltonian constraint; the momentum constraint holds to the
    /// data's order. In a fluid with pressure, the perturbation is the ℛ that a wave had far outside the horizon.
    comoving_data: ComovingData {
        /// The order of perturbation theory. By default it is 2 for dust, and 1 for a fluid with pressure.
        order: Auto<usize> = "auto", at_least(1.0), at_most(2.0);
    }
    provides: [INITIAL_DATA, PERTURBED];
    requires: [GRID, BACKGROUND, PERTURBATION];
    uses: [PLANE_WAVES];
}

impl Thorn for ComovingData {
    #[allow(non_snake_case)]
    fn set_up(self, setup: &mut Setup) -> Result<()> {
        offer_data(setup, Perturbed::Curvature);
        let background = expanding_background(setup)?;
        let Background { scale_factor: a, hubble: H, w, .. } = background;
        let f = linear::growth_rate(&background);
        let F = linear::curvature_factor(&background);
        let is_second = is_wanted(setup, self.order, &background)?;
        let mut derivatives = None;
        // The curvature with its Laplacian, and what is added to a² (1 − 2ℛ) δ_ij and to −H γ_ij.
        let ([R, laplacian], strain, stretch) = if w == 0.0 {
            let (R, ddR) = if is_second {
                let (R, all) = differentiate::<9>(setup, from_fn(|n| if n < 6 { SECOND[n] } else { GRADIENT[n - 6] }))?;
                let ddR = from_fn(|n| all[n]);
                derivatives = Some((from_fn(|n| all[6 + n]), ddR));
                (R, ddR)
            } else {
                differentiate(setup, SECOND)?
            };
            ([R, ddR[0] + ddR[3] + ddR[5]], ddR.map(|it| -2.0 * it / (F * H * H)), ddR.map(|it| f * it / (F * H)))
        } else {
            // The slice of the longitudinal gauge, moved in time until the fluid is at rest on it.
            let potential = move |k: f64| sound::potential(&background, k).map(|part| 1.5 / F * part);
            let shift = move |k: f64| potential(k).iter().sum::<f64>() / (1.5 + 1.5 * w);
            let curvature =
                filter(setup, "perturbation_now", move |k| potential(k)[0] + shift(k), [ITSELF, LAPLACIAN])?;
            (curvature, [0.0.into(); 6], filter(setup, "perturbation_shear", move |k| shift(k) / H, SECOND)?)
        };
        let strain = symmetric(strain);
        let stretch = symmetric(stretch);
        let nothing = symmetric([0.0.into(); 6]);
        let slice = equations! {
            gamma[i, j] = a^2 * (1 - 2 * R) * kronecker[i, j] + strain[i, j];
            curv[i, j] = -H * gamma[i, j] + stretch[i, j];
        };
        let [metric, curvature] = [gamma, curv].map(|it| Tensor::build(|[i, j]| it.component(&slice, &[i, j])));
        let linear = Geometry { metric, curvature, more: nothing.clone(), uncurved: nothing };
        let mut data = with_dust(&linear, &linear.metric, laplacian, &background);
        if let Some(derivatives) = derivatives {
            guard::check_formulas(setup, &data, background.density())?;
            let geometry = second_order::geometry(setup, &background, R, derivatives)?;
            data = with_dust(&geometry, &linear.metric, laplacian, &background);
        }
        guard::schedule(setup, "comoving_data", data, background.density())
    }
}

/// Adds the fluid at rest that solves the Hamiltonian constraint. `linear` is γ_ij to first order, and `laplacian` is
/// ∇²ℛ.
fn with_dust(
    geometry: &Geometry,
    linear: &Tensor<(Down, Down)>,
    laplacian: Expr,
    background: &Background,
) -> Equations {
    let Geometry { metric, more, uncurved, curvature } = geometry;
    let a = background.scale_factor;
    let lambda = background.smooth_part();
    let at_rest = Tensor::<(Up,)>::build(|[_]| 0.0.into());
    equations! {
        gamma[i, j] = metric[i, j] + more[i, j];
        curv[i, j] = curvature[i, j];
        alpha = 1;
        vel[^i] = at_rest[^i];

        let g_inv[^i, ^j] = inverse(gamma)[^i, ^j];
        let dg[k, i, j] = d[k](metric[i, j]) + d[k](more[i, j]);
        let Chris_low[k, i, j] = (dg[i, j, k] + dg[j, i, k] - dg[k, i, j])/2;
        let Chris[^k, i, j] = g_inv[^k, ^l] * Chris_low[l, i, j];
        let ddg[i, j, k, l] = d[j, l](metric[i, k]) - d[k, l](metric[i, j]) + d[j, l](more[i, k]) - d[k, l](more[i, j]);
        let quadratic[i, j] = g_inv[^k, ^l]
            * (Chris[^m, i, k] * Chris_low[m, j, l] - Chris[^m, i, j] * Chris_low[m, k, l]);
        // The part of the Ricci scalar that is linear in ℛ is 4∇²ℛ/a², because the fourth derivatives cancel. In
        // stencils they would not, so that part is taken out and its exact value is put in.
        let known[i, j, k, l] = d[j, l](linear[i, k]) - d[k, l](linear[i, j])
            + d[j, l](uncurved[i, k]) - d[k, l](uncurved[i, j]);
        let beyond_linear = g_inv[^i, ^j] * (g_inv[^k, ^l] * ddg[i, j, k, l] + quadratic[i, j])
            - kronecker[^i, ^j] * kronecker[^k, ^l] * known[i, j, k, l]/a^4;
        let ricci = 4 * laplacian/a^2 + beyond_linear;

        let K_mixed[^i, j] = g_inv[^i, ^k] * curv[k, j];
        let K = K_mixed[^i, i];
        rho = (ricci + K^2 - K_mixed[^i, j] * K_mixed[^j, i] - 2 * lambda)/(16*PI);
    }
}
