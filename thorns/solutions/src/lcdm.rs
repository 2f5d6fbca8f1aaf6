//! A flat ΛCDM background in physical units, between two redshifts.

mod fit;
mod history;
mod redshift;

use std::rc::Rc;

use cereus_framework::{Result, Setup, Thorn, thorn};
use cereus_interfaces::cadence::REDSHIFTS;
use cereus_interfaces::field::SCALAR_FIELD;
use cereus_interfaces::origin::{ORIGIN, agrees};
use cereus_interfaces::spacetime::{K, LAPSE, alpha};
use cereus_interfaces::{
    BACKGROUND, Background, COSMOLOGICAL_CONSTANT, COSMOLOGY, Cosmology, EXACT_SOLUTION, INITIAL_DATA, PERTURBED,
    Perturbed, TENSOR_MODES,
};

use self::history::History;
use crate::flrw;
use crate::offer::need_dust;

/// c/(100 km/s/Mpc), in Mpc.
const HUBBLE_LENGTH: f64 = 2997.92458;

thorn! {
    /// A flat universe of dust and Λ, with no radiation, in place of flrw and cosmological_constant. The grid is in
    /// comoving Mpc (not Mpc/h), time is in Mpc/c, and the scale factor is 1/(1 + z). The run starts at the universe's
    /// age. Alone it is an exact solution, and with a thorn that perturbs it, it is the background. The redshift of
    /// every iteration goes to lcdm-redshift..asc.
    lcdm: Lcdm {
        /// H₀ in units of 100 km/s/Mpc.
        h: f64, at_least(1e-3), at_most(10.0);
        /// Ω_m today. Λ makes up the rest.
        omega_m: f64, at_least(1e-3), at_most(1.0);
        /// The redshift of the initial data.
        start_redshift: f64, at_least(-0.9), at_most(1e9);
        /// The redshift at which the run ends, in place of time.end.
        end_redshift: Option<f64>, at_least(-0.99);
    }
    provides: [BACKGROUND, COSMOLOGICAL_CONSTANT, COSMOLOGY, REDSHIFTS];
    provides_alone: [EXACT_SOLUTION, INITIAL_DATA];
    uses: [SCALAR_FIELD, TENSOR_MODES];
    variables: [redshift::z];
    may_change: [end_redshift];
}

impl Thorn for Lcdm {
    fn set_up(self, setup: &mut Setup) -> Result<()> {
        if let Some(end) = self.end_redshift.filter(|&end| end > self.start_redshift) {
            let start = self.start_redshift;
            let message = format!("end_redshift ({end}) is above start_redshift ({start}), and so before it");
            return Err(setup.error("end_redshift", message));
        }
        let universe = Universe { hubble: self.h / HUBBLE_LENGTH, omega_m: self.omega_m };
        let scale_factor = 1.0 / (1.0 + self.start_redshift);
        let (background, age) = (universe.at(scale_factor), universe.age(scale_factor));
        need_dust(setup);
        setup.provide(BACKGROUND, background);
        setup.provide(COSMOLOGICAL_CONSTANT, background.lambda);
        setup.provide(COSMOLOGY, Cosmology::new(self.h, age, None));
        setup.provide(REDSHIFTS, None);
        setup.later(move |setup| self.follow(setup, universe, scale_factor, age));
        if setup.is_provider_of(EXACT_SOLUTION) {
            let solution = flrw::solution(background, background.density(), age);
            let density = solution.rho;
            setup.later(move |setup| match setup.get(EXACT_SOLUTION).is_none_or(|solution| solution.rho == density) {
                true => Ok(()),
                false => Err(setup.error("", "its time cannot be changed, or the slices would have no redshift")),
            });
            flrw::offer_universe(setup, solution);
        }
        Ok(())
    }
}

impl Lcdm {
    /// Follows the background's expansion under the run's own slicing condition.
    fn follow(&self, setup: &mut Setup, universe: Universe, scale_factor: f64, age: f64) -> Result<()> {
        // A state of another run keeps its time, which is not the age unless that run's lapse was 1.
        let origin = setup.get(ORIGIN).flatten();
        if let Some(z) =
            origin.and_then(|origin| origin.redshift).filter(|z| !agrees(1.0 + self.start_redshift, 1.0 + z))
        {
            return Err(setup.error("start_redshift", format!("the initial data are those of z = {z}: start there")));
        }
        let start = origin.map_or(age, |origin| origin.time);
        let (lapse, trace) = (alpha.components()[0], K.components()[0]);
        let rate = setup.homogeneous_rate(lapse, [lapse, trace]);
        if rate.is_none() && setup.get(LAPSE).is_some() {
            let message = "the redshift is known only where the lapse is 1 or is evolved, as by bona_masso";
            return Err(setup.error("", message));
        }
        let first_lapse = if setup.get(PERTURBED) == Some(Perturbed::Potential) { scale_factor } else { 1.0 };
        let first_lapse = rate.is_some().then_some(origin.map_or(first_lapse, |origin| origin.lapse));
        if !setup.is_provider_of(INITIAL_DATA) {
            fit::compare(setup, universe.at(scale_factor), first_lapse);
        }
        // All of the background's K is its mean.
        let rate = rate.filter(|_| setup.get(LAPSE).is_none_or(|gauge| gauge.mean.is_none()));
        let lapse_rate = Rc::new(move |state| rate.as_ref().map_or(0.0, |rate| rate(state)));
        let history = History::new(universe, lapse_rate, [scale_factor.ln(), start, first_lapse.unwrap_or(1.0)]);
        let redshifts = redshift::schedule(setup, history, (start, self.start_redshift));

        let time_of = |z: f64| {
            let message = format!("in this slicing the background never gets to a redshift of {z}");
            (redshifts.time_at)(z).ok_or_else(|| setup.error("end_redshift", message))
        };
        let end = self.end_redshift.map(time_of).transpose()?;
        setup.provide(COSMOLOGY, Cosmology::new(self.h, start, end));
        setup.provide(REDSHIFTS, Some(redshifts));
        Ok(())
    }
}

/// H and Ω_m today, when the scale factor is 1.
#[derive(Clone, Copy)]
struct Universe {
    hubble: f64,
    omega_m: f64,
}

impl Universe {
    fn at(self, scale_factor: f64) -> Background {
        let Universe { hubble, omega_m } = self;
        let rate = hubble * (omega_m / scale_factor.powi(3) + (1.0 - omega_m)).sqrt();
        Background::new(scale_factor, rate, 3.0 * (1.0 - omega_m) * hubble * hubble)
    }

    /// The proper time since the big bang, from a^(3/2) = (3/2) H₀ √Ω_m sinh(rate t)/rate.
    fn age(self, scale_factor: f64) -> f64 {
        let [slope, rate] = [self.omega_m, 1.0 - self.omega_m].map(|share| 1.5 * self.hubble * share.sqrt());
        let without_lambda = scale_factor.powf(1.5) / slope;
        if rate > 0.0 { (rate * without_lambda).asinh() / rate } else { without_lambda }
    }
}
