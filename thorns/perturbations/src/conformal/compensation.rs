//! The contrast that a fluid at rest must have in order to grow into a given spectrum.
//!
//! Dust at rest is a share 3Ω_m/2F of the growing mode, which is 3/5 without Λ, and the rest decays as H does. If its
//! density is that of Zel'dovich's displacement, the second order too becomes the growing mode's.

use cereus_framework::{Auto, Capability, Expr, Result, Setup, rounded, variables};
use cereus_interfaces::{Background, COSMOLOGY, perturbation};

use crate::derivatives::{GRADIENT, filter};
use crate::streams::Streams;
use crate::{forecast, linear};

/// Its provider's perturbation is to have a given spectrum.
pub(crate) const SPECTRUM: Capability<Target> = Capability::new("spectrum", "a spectrum that the run is to have");
/// The factor by which the source of such a perturbation is to multiply it.
pub(crate) const GAIN: Capability<f64> = Capability::new("gain", "the contrast that grows into a spectrum");

/// The share of P by which a run may miss the spectrum.
const TOLERANCE: f64 = 0.005;
/// Sound may have moved a wave through this phase by the start, since a fluid at rest has none of that motion.
const MOST_PHASE: f64 = 0.1;
/// Scale factors that differ by less than this share are the same.
const ROUNDING: f64 = 1e-9;

variables! {
    /// The contrast of the displaced dust, less its first order.
    crowding: named("conformal_data: contrast");
}

/// The spectrum that the run is to reach.
#[derive(Clone, Copy)]
pub(crate) struct Target {
    /// When it holds, if it is one of the density. Any other is the growing mode's.
    pub epoch: Option<Background>,
    /// Its greatest wavenumber.
    pub greatest: f64,
}

/// The δ of a fluid that was at rest at the `start`, over that of the growing mode with the same δ then. Without an
/// `epoch` it is the limit for late times.
fn share(start: &Background, epoch: Option<&Background>) -> f64 {
    let growing = 1.5 * start.omega_matter() / linear::curvature_factor(start);
    let decayed = |epoch: &Background| epoch.hubble / start.hubble * linear::growth(start) / linear::growth(epoch);
    growing + (1.0 - growing) * epoch.map_or(0.0, decayed)
}

impl Target {
    /// The factor on δ that gives the spectrum at its own time, or in the growing mode if that time is before the
    /// start.
    fn gain(&self, start: &Background) -> f64 {
        match self.epoch.map(|epoch| (epoch, epoch.scale_factor / start.scale_factor - 1.0)) {
            Some((_, later)) if later.abs() < ROUNDING => 1.0,
            Some((epoch, later)) if later > 0.0 => 1.0 / share(start, Some(&epoch)),
            _ => 1.0 / share(start, None),
        }
    }

    /// Refuses a run that would leave the spectrum's growing mode. Call it once the run's end is settled.
    fn check(&self, setup: &Setup, start: &Background) -> Result<()> {
        // A run that has begun has made its initial data.
        if setup.is_resumed() {
            return Ok(());
        }
        let refuse = |cause: &str, remedy: &str| {
            let help = format!(
                "use `longitudinal_data`, which is a growing mode, or {remedy}; `compensate: false` takes δ as it is"
            );
            Err(setup.error("", format!("conformal_data starts the fluid at rest, {cause}")).with_help(help))
        };
        if self.epoch.is_none() && start.w.sqrt() * self.greatest > MOST_PHASE * start.scale_factor * start.hubble {
            return refuse("but sound has already set the spectrum's shortest waves in motion", "start earlier");
        }
        let Some(end) = setup.get(COSMOLOGY).and(forecast::last_background(setup)?) else { return Ok(()) };
        let reached = (self.gain(start) * share(start, Some(&end))).powi(2);
        if self.epoch.is_some_and(|epoch| epoch.scale_factor < end.scale_factor) && (reached - 1.0).abs() > TOLERANCE {
            let cause =
                format!("so P would end at {} of what linear growth makes of the spectrum", rounded(reached, 2));
            return refuse(&cause, "give the spectrum of the run's last redshift");
        }
        Ok(())
    }
}

/// Provides the [`GAIN`] as the parameter `compensate` says, and gives the contrast of the initial data.
pub(super) fn contrast(setup: &mut Setup, compensate: Auto<bool>, start: &Background) -> Result<Expr> {
    setup.provide(GAIN, 1.0);
    let (Some(target), start) = (setup.get(SPECTRUM), *start) else {
        return match compensate.stated() {
            Some(true) => Err(setup.error("compensate", "`compensate` is for a perturbation from `power_spectrum`")),
            _ => Ok(perturbation.value()),
        };
    };
    let reason = "a fluid at rest is only in part a growing mode";
    if !setup.choose("compensate", compensate, false, move |_| Ok((true, reason.into())))? {
        return Ok(perturbation.value());
    }
    setup.provide(GAIN, target.gain(&start));
    setup.later(move |setup| {
        setup.later(move |setup| target.check(setup, &start));
        Ok(())
    });
    if target.gain(&start) == 1.0 || start.w != 0.0 {
        return Ok(perturbation.value());
    }
    let displacement =
        filter(setup, "perturbation_displacement", |k| if k > 0.0 { k.powi(-2) } else { 0.0 }, GRADIENT)?;
    let streams = Streams { displacement, divergence: -perturbation.value() };
    let moments = vec![streams.contrast(crowding.components()[0], perturbation.value())];
    streams.schedule(setup, moments);
    Ok(perturbation.value() + crowding.value())
}
