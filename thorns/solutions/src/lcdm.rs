//! A flat ΛCDM background in physical units, between two redshifts.

mod fit;
mod redshift;

use cereus_framework::{Result, Setup, StoredRun, Thorn, thorn};
use cereus_interfaces::cadence::REDSHIFTS;
use cereus_interfaces::constants::HUBBLE_LENGTH;
use cereus_interfaces::field::SCALAR_FIELD;
use cereus_interfaces::history::{self, History, Slicing};
use cereus_interfaces::origin::{ORIGIN, agrees};
use cereus_interfaces::{
    BACKGROUND, Background, COSMOLOGICAL_CONSTANT, COSMOLOGY, Cosmology, EXACT_SOLUTION, INITIAL_DATA, TENSOR_MODES,
};

use crate::flrw;
use crate::offer::need_dust;

/// The e-folds of a step of the history. RK4 then gives the time to 1e-10 or better.
const STEP: f64 = 1.0 / 1024.0;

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
    variables: [history::redshift];
    may_change: [end_redshift];
}

impl Thorn for Lcdm {
    fn set_up(self, setup: &mut Setup) -> Result<()> {
        if let Some(end) = self.end_redshift.filter(|&end| end > self.start_redshift) {
            let start = self.start_redshift;
            let message = format!("end_redshift ({end}) is above start_redshift ({start}), and so before it");
            return Err(setup.error("end_redshift", message));
        }
        let background = self.background();
        let age = self.age();
        need_dust(setup);
        setup.provide(BACKGROUND, background);
        setup.provide(COSMOLOGICAL_CONSTANT, background.lambda);
        setup.provide(COSMOLOGY, Cosmology::new(self.h, age, None));
        setup.provide(REDSHIFTS, None);
        setup.later(move |setup| self.follow(setup, background, age));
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

    fn recall(run: &mut StoredRun) -> Result<()> {
        let lcdm: Lcdm = run.parameters()?;
        run.provide(BACKGROUND, lcdm.background());
        run.provide(COSMOLOGICAL_CONSTANT, lcdm.background().lambda);
        run.provide(COSMOLOGY, Cosmology::new(lcdm.h, lcdm.age(), None));
        Ok(())
    }
}

impl Lcdm {
    /// H₀ in 1/Mpc.
    fn hubble(&self) -> f64 {
        self.h / HUBBLE_LENGTH
    }

    /// The scale factor at the start.
    fn scale_factor(&self) -> f64 {
        1.0 / (1.0 + self.start_redshift)
    }

    /// The universe at the start.
    fn background(&self) -> Background {
        let hubble = self.hubble();
        let omega_lambda = 1.0 - self.omega_m;
        let rate = hubble * (self.omega_m / self.scale_factor().powi(3) + omega_lambda).sqrt();
        Background::new(self.scale_factor(), rate, 3.0 * omega_lambda * hubble * hubble)
    }

    /// The proper time from the big bang to the start, from a^(3/2) = (3/2) H₀ √Ω_m sinh(rate t)/rate.
    fn age(&self) -> f64 {
        let [slope, rate] = [self.omega_m, 1.0 - self.omega_m].map(|share| 1.5 * self.hubble() * share.sqrt());
        let without_lambda = self.scale_factor().powf(1.5) / slope;
        if rate > 0.0 { (rate * without_lambda).asinh() / rate } else { without_lambda }
    }

    /// Follows the background's expansion under the run's own slicing condition.
    fn follow(&self, setup: &mut Setup, background: Background, age: f64) -> Result<()> {
        // A state of another run keeps its time, which is not the age unless that run's lapse was 1.
        let origin = setup.get(ORIGIN).flatten();
        if let Some(z) =
            origin.and_then(|origin| origin.redshift).filter(|z| !agrees(1.0 + self.start_redshift, 1.0 + z))
        {
            return Err(setup.error("start_redshift", format!("the initial data are those of z = {z}: start there")));
        }
        let start = origin.map_or(age, |origin| origin.time);
        let Some(slicing) = Slicing::of(setup, &background) else {
            let message = "the redshift is known only where the lapse is 1 or is evolved, as by bona_masso";
            return Err(setup.error("", message));
        };
        if !setup.is_provider_of(INITIAL_DATA) {
            fit::compare(setup, background, slicing.is_evolved().then_some(slicing.first_lapse));
        }
        let redshifts = redshift::schedule(setup, History::new(slicing, background, start, STEP), self.start_redshift);

        let time_of = |z: f64| {
            let message = format!("in this slicing the background never gets to a redshift of {z}");
            (redshifts.time_at)(z).ok_or_else(|| setup.error("end_redshift", message))
        };
        let end = self.end_redshift.map(time_of).transpose()?;
        let mut cosmology = Cosmology::new(self.h, start, end);
        cosmology.end_redshift = self.end_redshift;
        setup.provide(COSMOLOGY, cosmology);
        setup.provide(REDSHIFTS, Some(redshifts));
        Ok(())
    }
}
