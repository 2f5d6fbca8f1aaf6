//! The time at which a spectrum holds, and whether a table of that time can serve a run without radiation.

use cereus_framework::{Doubt, Result, Setup};
use cereus_interfaces::constants::RADIATION_DENSITY;
use cereus_interfaces::{Background, COSMOLOGY};

use super::PowerSpectrum;
use super::convention::{Quantity, is_same_redshift};
use crate::forecast;

/// The share of P by which the lack of radiation may put the end of a run off.
const TOLERANCE: f64 = 0.005;
/// A table that states no redshift is one of the start if its amplitude is within this factor of our universe's then.
const CLOSE: f64 = 1.2;
/// Such a table must also be this many times too weak for today.
const DISTINCT: f64 = 2.0;

pub(super) fn redshift_of(background: &Background) -> f64 {
    1.0 / background.scale_factor - 1.0
}

/// The error of P for each unit of redshift through which dust and Λ take a table of the real universe, over
/// 1/(1 + z_eq). This is a fit to CAMB from z = 10 to 100, for the worst wave of a box whose least k in h/Mpc is given.
fn sensitivity(least: f64) -> f64 {
    (3.4 / (1.0 + (least / 0.003).powi(2))).max(1.3)
}

/// What is known of when a table holds.
pub(super) struct Evidence {
    pub start: Background,
    pub epoch: Background,
    /// Whether the parameters or the header state the epoch.
    pub is_stated: bool,
    /// Its amplitude over our universe's, if it holds at the start, and if it holds today.
    pub ratios: [f64; 2],
    /// The least wavenumber of the field, in h/Mpc.
    pub least: f64,
}

impl PowerSpectrum {
    /// The background at the time when the spectrum holds. `stated` are the redshifts that its header gives.
    pub(super) fn epoch(&self, setup: &Setup, start: &Background, stated: &[f64]) -> Result<Background> {
        let is_constant = self.quantity == Quantity::Curvature;
        let at = |z: f64| start.evolved(1.0 / (1.0 + z));
        let is_stated = |z: f64| stated.is_empty() || stated.iter().any(|&stated| is_same_redshift(stated, z));
        let listed = || stated.iter().map(|z| format!("z = {z}")).collect::<Vec<_>>().join(" and ");
        match (&self.redshift, stated) {
            (Some(z), _) if is_constant => Err(z.error("the curvature ℛ is constant, so it takes no `redshift`")),
            (Some(z), _) => {
                setup.require_for("redshift", COSMOLOGY)?;
                if is_stated(**z) {
                    return Ok(at(**z));
                }
                let message =
                    format!("the table's header says that it holds at {}, but it is taken for z = {}", listed(), **z);
                Err(z.error(message).with_help(format!("set `redshift: {}`, or mend the header", stated[0])))
            }
            _ if is_constant || setup.get(COSMOLOGY).is_none() || is_stated(1.0 / start.scale_factor - 1.0) => {
                Ok(*start)
            }
            (None, &[z]) => Ok(at(z)),
            (None, _) => Err(setup
                .error("file", format!("the table's header names {}", listed()))
                .with_help("say with `redshift` at which of them it holds")),
        }
    }

    /// Whether the spectrum is a table that changes with time, in a run that has redshifts.
    pub(super) fn needs_a_date(&self, setup: &Setup) -> bool {
        self.file.is_some() && self.quantity != Quantity::Curvature && setup.get(COSMOLOGY).is_some()
    }

    /// Refuses a table that is too early, or whose redshift is in doubt. Call it once the run's end is settled.
    pub(super) fn check_date(&self, setup: &Setup, name: &str, evidence: &Evidence) -> Result<()> {
        let Evidence { start, epoch, ratios: [at_start, today], .. } = evidence;
        let z = redshift_of(epoch);
        let fits = |ratio: f64, factor: f64| ratio.ln().abs() <= factor.ln();
        // Radiation itself changes the amplitude of an early table.
        if evidence.is_stated || fits(*at_start, DISTINCT) && *today < 1.0 / DISTINCT {
            self.check_radiation(setup, name, evidence)?;
        }
        let is_plain = fits(*at_start, CLOSE) && (*today < 1.0 / DISTINCT || is_same_redshift(z, 0.0));
        // A run that has begun has settled the redshift.
        if evidence.is_stated || is_plain || setup.is_resumed() {
            return Ok(());
        }
        let help = match fits(*today, CLOSE * CLOSE) {
            true => "its amplitude is about that of our universe today; if it is of z = 0, set `redshift: 0`".into(),
            false => format!("give `redshift`, which is {} if it holds at the start", redshift_of(start) as f32),
        };
        Err(setup.error("file", format!("{name} does not say at which redshift it holds")).with_help(help))
    }

    fn check_radiation(&self, setup: &Setup, name: &str, evidence: &Evidence) -> Result<()> {
        let omega_m = evidence.start.evolved(1.0).omega_matter();
        // A universe of dust alone is a model, with no real one to fall short of.
        if self.backscaled || evidence.start.lambda == 0.0 {
            return Ok(());
        }
        let equality = omega_m * setup.require(COSMOLOGY)?.h.powi(2) / RADIATION_DENSITY;
        let end = forecast::last_background(setup)?.map_or(0.0, |end| redshift_of(&end).max(0.0));
        let z = redshift_of(&evidence.epoch);
        let latest = end + TOLERANCE * equality / sensitivity(evidence.least);
        if z <= latest {
            return Ok(());
        }
        let message = format!(
            "{name} holds at z = {}, and lcdm has no radiation, so from there to z = {} it would grow otherwise than \
             the real universe does, by more than 0.5% of P",
            z as f32,
            (100.0 * end).round() / 100.0
        );
        if setup.is_resumed() {
            Doubt::new(
                "the table's redshift",
                format!("power_spectrum: {message}; for a new run, give the table of z = 0"),
            )
            .raise();
            return Ok(());
        }
        let error = setup.error(if self.redshift.is_some() { "redshift" } else { "file" }, message);
        Err(error.with_help(format!(
            "give the table of z = 0, with `redshift: 0`; any up to z = {} will do. If this one was scaled back with \
             the growth of dust and Λ, set `backscaled: true`",
            latest.floor()
        )))
    }
}
