//! Initial data in the longitudinal gauge.
//!
//! First order, for dust: Macpherson, Lasky and Price, Phys. Rev. D 95, 064028 (2017), arXiv:1611.05447.

mod second_order;

use cereus_framework::{Auto, GRID, Result, Setup, Tensor, Thorn, Up, equations, thorn};
use cereus_interfaces::matter::{rho, vel};
use cereus_interfaces::spacetime::{alpha, curv, gamma};
use cereus_interfaces::{BACKGROUND, INITIAL_DATA, PERTURBATION, PERTURBED, Perturbed};

use self::second_order::Potential;
use crate::derivatives::{ITSELF, LAPLACIAN, PLANE_WAVES, differentiate, filter};
use crate::second_order::is_wanted;
use crate::{expanding_background, guard, linear, offer_data, sound};

thorn! {
    /// Makes the growing mode of the perturbation, taken as the potential φ of the longitudinal gauge, with a moving
    /// fluid and a lapse of about a (1 + φ). With `bona_masso: {f: 1/3, n: 2}`, t is conformal time. In a fluid with
    /// pressure, the perturbation is the φ that a wave had far outside the horizon.
    longitudinal_data: LongitudinalData {
        /// The order of perturbation theory. By default it is 2 for dust, and 1 for a fluid with pressure. With 2 the
        /// data solve the constraints, and with 1 they do so to first order.
        order: Auto<usize> = "auto", at_least(1.0), at_most(2.0);
    }
    provides: [INITIAL_DATA, PERTURBED];
    requires: [GRID, BACKGROUND, PERTURBATION];
    uses: [PLANE_WAVES];
}

impl Thorn for LongitudinalData {
    fn set_up(self, setup: &mut Setup) -> Result<()> {
        offer_data(setup, Perturbed::Potential);
        let background = expanding_background(setup)?;
        let a = background.scale_factor;
        let density = background.density();
        let omega = background.omega_matter();
        let w = background.w;
        let conformal_hubble = a * background.hubble;
        let is_second = is_wanted(setup, self.order, &background)?;
        let mut potential = None;
        // The second of these is φ + ∂φ/∂ln a, and its gradient. In dust it is f φ, and without Λ both f and Ω_m are 1.
        let ([phi, laplacian], [driver, x, y, z]) = if w == 0.0 {
            let (phi, [x, y, z, laplacian]) = differentiate(setup, [&[&[0]], &[&[1]], &[&[2]], LAPLACIAN])?;
            potential = is_second.then_some(Potential { phi, gradient: [x, y, z], laplacian });
            ([phi, laplacian], [phi, x, y, z].map(|part| linear::growth_rate(&background) * part))
        } else {
            let now = move |k: f64| sound::potential(&background, k);
            let driver = filter(
                setup,
                "perturbation_driver",
                move |k| now(k).iter().sum(),
                [ITSELF, &[&[0]], &[&[1]], &[&[2]]],
            )?;
            (filter(setup, "perturbation_now", move |k| now(k)[0], [ITSELF, LAPLACIAN])?, driver)
        };
        let gradient = Tensor::<(Up,)>::build(|[i]| [x, y, z][i]);

        let mut data = equations! {
            alpha = a * sqrt(1 + 2 * phi);
            gamma[i, j] = a^2 * (1 - 2 * phi) * kronecker[i, j];
            curv[i, j] = -a * conformal_hubble * (1 - 2 * phi - driver) * kronecker[i, j];
            rho = density * (1 + (2 * laplacian/(3 * conformal_hubble^2) - 2 * driver)/omega);
            vel[^i] = -2 * gradient[^i]/(3 * conformal_hubble * omega * (1 + w))/alpha;
        };
        if let Some(potential) = potential {
            guard::check_formulas(setup, &data, density)?;
            data = second_order::data(setup, &background, potential)?;
        }
        guard::schedule(setup, "longitudinal_data", data, density)
    }
}
