//! Initial data in the synchronous and comoving gauge (Munoz and Bruni, Phys. Rev. D 107, 123536).

use cereus_framework::{Down, GRID, Result, Setup, Tensor, Thorn, Up, equations, thorn};
use cereus_interfaces::matter::{rho, vel};
use cereus_interfaces::spacetime::{alpha, curv, gamma};
use cereus_interfaces::{BACKGROUND, Background, INITIAL_DATA, PERTURBATION, PERTURBED, Perturbed};

use crate::derivatives::differentiate;
use crate::{expanding_background, guard, linear, offer_data};

thorn! {
    /// Makes the growing mode of the perturbation, taken as the comoving curvature perturbation ℛ, with the dust at
    /// rest and a lapse of 1. The density solves the Hamiltonian constraint; the momentum constraint holds to first
    /// order.
    comoving_data: ComovingData {}
    provides: [INITIAL_DATA, PERTURBED];
    requires: [GRID, BACKGROUND, PERTURBATION];
}

impl Thorn for ComovingData {
    #[allow(non_snake_case)]
    fn set_up(self, setup: &mut Setup) -> Result<()> {
        offer_data(setup, Perturbed::Curvature);
        let background = expanding_background(setup)?;
        let Background { scale_factor: a, hubble: H, lambda, .. } = background;
        let (f, F) = (linear::growth_rate(&background), linear::curvature_factor(&background));
        let (R, [xx, xy, xz, yy, yz, zz]) =
            differentiate(setup, [&[&[0, 0]], &[&[0, 1]], &[&[0, 2]], &[&[1, 1]], &[&[1, 2]], &[&[2, 2]]])?;
        let ddR = Tensor::<(Down, Down)>::build(|[i, j]| [[xx, xy, xz], [xy, yy, yz], [xz, yz, zz]][i][j]);
        let at_rest = Tensor::<(Up,)>::build(|[_]| 0.0.into());

        let data = equations! {
            gamma[i, j] = a^2 * (1 - 2 * R) * kronecker[i, j] - 2 * ddR[i, j]/(F * H^2);
            curv[i, j] = -(a^2) * H * (1 - 2 * R) * kronecker[i, j] + (2 + f) * ddR[i, j]/(F * H);
            alpha = 1;
            vel[^i] = at_rest[^i];

            let g_inv[^i, ^j] = inverse(gamma)[^i, ^j];
            let dg[k, i, j] = d[k](gamma[i, j]);
            let Chris_low[k, i, j] = (dg[i, j, k] + dg[j, i, k] - dg[k, i, j])/2;
            let Chris[^k, i, j] = g_inv[^k, ^l] * Chris_low[l, i, j];
            let ddg[i, j, k, l] = d[j, l](gamma[i, k]) - d[k, l](gamma[i, j]);
            let quadratic[i, j] = g_inv[^k, ^l]
                * (Chris[^m, i, k] * Chris_low[m, j, l] - Chris[^m, i, j] * Chris_low[m, k, l]);
            // The part of the Ricci scalar that is linear in ℛ is 4∇²ℛ/a², because the fourth derivatives cancel. In
            // stencils they would not, so that part is taken out and its exact value is put in.
            let beyond_linear = g_inv[^i, ^j] * (g_inv[^k, ^l] * ddg[i, j, k, l] + quadratic[i, j])
                - kronecker[^i, ^j] * kronecker[^k, ^l] * ddg[i, j, k, l]/a^4;
            let ricci = 4 * kronecker[^i, ^j] * ddR[i, j]/a^2 + beyond_linear;

            let K_mixed[^i, j] = g_inv[^i, ^k] * curv[k, j];
            let K = K_mixed[^i, i];
            rho = (ricci + K^2 - K_mixed[^i, j] * K_mixed[^j, i] - 2 * lambda)/(16*PI);
        };
        guard::schedule(setup, "comoving_data", data, background.density())
    }
}
