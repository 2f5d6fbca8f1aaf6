//! Initial data in the longitudinal gauge, to linear order.

use cereus_framework::{GRID, Result, Setup, Tensor, Thorn, Up, equations, thorn};
use cereus_interfaces::matter::{rho, vel};
use cereus_interfaces::spacetime::{LAPSE, alpha, curv, gamma};
use cereus_interfaces::{BACKGROUND, INITIAL_DATA, PERTURBATION, PERTURBED, Perturbed};

use crate::derivatives::differentiate;
use crate::{expanding_background, guard, linear, offer_data};

thorn! {
    /// Makes the growing mode of the perturbation, taken as the potential φ of the longitudinal gauge, with moving dust
    /// and the lapse a √(1 + 2φ). The constraints hold to first order. With `bona_masso: {f: 1/3, n: 2}`, t is
    /// conformal time.
    longitudinal_data: LongitudinalData {}
    provides: [INITIAL_DATA, PERTURBED];
    requires: [GRID, BACKGROUND, PERTURBATION];
}

impl Thorn for LongitudinalData {
    fn set_up(self, setup: &mut Setup) -> Result<()> {
        offer_data(setup, Perturbed::Potential);
        let background = expanding_background(setup)?;
        let (a, density, omega) = (background.scale_factor, background.density(), background.omega_matter());
        let (conformal_hubble, f) = (a * background.hubble, linear::growth_rate(&background));
        let (phi, [x, y, z, laplacian]) =
            differentiate(setup, [&[&[0]], &[&[1]], &[&[2]], &[&[0, 0], &[1, 1], &[2, 2]]])?;
        let gradient = Tensor::<(Up,)>::build(|[i]| [x, y, z][i]);

        // The growing mode has ∂_η φ = (f − 1) ℋ φ. Without Λ, both f and Ω_m are 1.
        let data = equations! {
            alpha = a * sqrt(1 + 2 * phi);
            gamma[i, j] = a^2 * (1 - 2 * phi) * kronecker[i, j];
            curv[i, j] = -a * conformal_hubble * (1 - (2 + f) * phi) * kronecker[i, j];
            rho = density * (1 + (2 * laplacian/(3 * conformal_hubble^2) - 2 * f * phi)/omega);
            vel[^i] = -2 * f * gradient[^i]/(3 * conformal_hubble * omega)/alpha;
        };
        setup.later(|setup| {
            if setup.get(LAPSE).is_none() {
                tracing::warn!(
                    "longitudinal_data: with no gauge thorn the lapse is 1, so t is proper time and the run leaves the \
                     longitudinal gauge; for conformal time add `bona_masso: {{f: 1/3, n: 2}}`"
                );
            }
            Ok(())
        });
        guard::schedule(setup, "longitudinal_data", data, density)
    }
}
