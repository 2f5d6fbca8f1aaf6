//! What the user is told of a spectrum: how it is read, and how strong a field it gives.

use cereus_framework::Setup;
use cereus_interfaces::{Background, COSMOLOGY, Perturbed};

use super::PowerSpectrum;
use super::convention::{Form, Quantity};
use super::epoch;
use super::source::Source;

/// An amplitude is far from our universe's if it is this many times larger or smaller.
const FAR: f64 = 3.0;

/// The redshift of a background of lcdm, without the digits that rounding has touched.
fn redshift_of(background: &Background) -> f32 {
    epoch::redshift_of(background) as f32
}

/// A number to two or three digits.
fn rounded(value: f64) -> String {
    match value {
        10.0..1e4 => format!("{value:.0}"),
        0.1..10.0 => format!("{value:.2}"),
        0.01..0.1 => format!("{value:.3}"),
        _ => format!("{value:.1e}"),
    }
}

impl PowerSpectrum {
    /// Says how the spectrum is read.
    pub(super) fn describe(&self, setup: &Setup, spectrum: &Source, epoch: &Background) {
        let Source { name, reading, convention, redshifts, doubts, .. } = spectrum;
        let converted = convention.h.map_or(String::new(), |h| format!(", converted with h = {h}"));
        let (field, time) = match self.quantity {
            Quantity::Density => ("the comoving δ", true),
            Quantity::LongitudinalDensity => ("the longitudinal δ", true),
            Quantity::Potential => ("the potential φ", true),
            Quantity::Curvature => ("the curvature ℛ", false),
        };
        let time = match (time, setup.get(COSMOLOGY), &self.redshift, redshifts.first()) {
            (false, ..) => String::new(),
            (_, None, _, Some(z)) => format!(" at the start, which its header takes to be z = {z}"),
            (_, None, ..) => " at the start".into(),
            (_, _, None, None) => format!(" at the start, z = {}", redshift_of(epoch)),
            (_, _, None, Some(_)) => format!(" at z = {}, as its header says", redshift_of(epoch)),
            (_, _, Some(z), _) => format!(" at z = {}", **z),
        };
        tracing::info!("power_spectrum: {name} is read as {reading}{converted}, for {field}{time}");
        doubts.iter().for_each(|doubt| tracing::warn!("power_spectrum: {name} may be misread: {doubt}"));
    }

    /// Warns of an amplitude that is far from our universe's, and names the mistakes that would explain it.
    /// `ratio` gives it over ours, if the spectrum holds at some time and has some form.
    pub(super) fn compare(
        &self,
        spectrum: &Source,
        [start, epoch]: [&Background; 2],
        ratio: impl Fn(&Background, Form) -> f64,
    ) {
        let found = ratio(epoch, Form::Power);
        if (1.0 / FAR..=FAR).contains(&found) {
            return;
        }
        let today = start.evolved(1.0);
        let changes = self.quantity != Quantity::Curvature;
        let is_plain = spectrum.convention.form == Form::Power;
        let guesses = [
            (changes, &today, Form::Power, "it holds today, set `redshift: 0`"),
            (self.redshift.is_some(), start, Form::Power, "it holds at the start, make that its `redshift`"),
            (is_plain, epoch, Form::Over8Pi3, "it is P/(2π)³, set `form: power_over_8pi3`"),
            (is_plain, epoch, Form::Dimensionless, "it is k³P/2π², set `form: dimensionless`"),
        ];
        let possible = guesses.into_iter().filter(|&(is_possible, ..)| is_possible);
        let misfits = possible.map(|(_, epoch, form, advice)| (ratio(epoch, form).ln().abs(), advice));
        let advice = match misfits.filter(|&(misfit, _)| misfit < 0.5).min_by(|(a, _), (b, _)| a.total_cmp(b)) {
            Some((_, advice)) => format!("if {advice}"),
            None => "unless that is meant, check `redshift`, `quantity`, `form` and the units".into(),
        };
        let name = &spectrum.name;
        let found = rounded(found);
        tracing::warn!("power_spectrum: the amplitude of {name} is {found} times that of our universe; {advice}");
    }
}

/// Says what the rms δ is to first order, given it in the comoving and the longitudinal gauge.
pub(super) fn report_rms(perturbed: Perturbed, [comoving, longitudinal]: [f64; 2]) {
    match perturbed {
        Perturbed::LongWave => {
            tracing::info!("power_spectrum: the rms δ at the start is {comoving:.2e} in the comoving gauge")
        }
        Perturbed::Potential => tracing::info!(
            "power_spectrum: the rms δ at the start is {longitudinal:.2e}, which is {comoving:.2e} in the comoving \
             gauge"
        ),
        _ => tracing::info!("power_spectrum: the rms δ at the start is {comoving:.2e}"),
    }
}
