//! Sets the thorn up: the random field that a spectrum gives on the run's grid.

use std::sync::Arc;

use cereus_fourier::{Coefficients, Complex64, Wave, fundamental, is_resolved, nyquist, wavenumber};
use cereus_framework::{Bin, GRID, Grid, Result, Setup, Thorn};
use cereus_interfaces::hints::SHORTEST_WAVE;
use cereus_interfaces::linear::LINEAR_THEORY;
use cereus_interfaces::{Background, COSMOLOGY, PERTURBATION, PERTURBED, Perturbation, Perturbed, perturbation};

use super::PowerSpectrum;
use super::amplitude::{Reference, rms};
use super::convention::{AGREEMENT, Form, Quantity};
use super::cutoff::{self, Cutoff};
use super::epoch::Evidence;
use super::report::report_rms;
use super::source::{OfWavenumber, Source};
use crate::conformal::{GAIN, SPECTRUM, Target};
use crate::derivatives::need_periodic_grid;
use crate::forecast::{self, Field, Spectrum};
use crate::noise::noise;
use crate::random::SLACK;
use crate::{expanding_background, linear, sound};

/// The share of the Nyquist wavenumber that a chosen cut-off is taken to be, for choices on which it rests itself.
const USUAL_CUTOFF: f64 = 0.28;
/// The most that a random field squeezes the dust along any direction, over its rms contrast. The greatest contrast is
/// about four times the rms, and two thirds of it lie along one direction.
const SQUEEZE: f64 = 2.7;
/// The highest peak of a field, over its rms.
const PEAK: f64 = 3.0;

impl Thorn for PowerSpectrum {
    fn set_up(self, setup: &mut Setup) -> Result<()> {
        let grid = setup.require(GRID)?;
        let start = expanding_background(setup)?;
        need_periodic_grid(setup)?;
        let unit = self.unit(setup, &grid)?;
        let cutoff = setup.choose("cutoff", self.cutoff, Cutoff(None), move |setup| cutoff::choose(setup, unit))?;
        let band @ (_, greatest) = band(setup, &grid, cutoff, unit)?;
        // A cut-off that is chosen follows the order, which must then not follow it in turn.
        match self.stated_cutoff() {
            Some(k) => {
                forecast::hint_the_waves(setup, &grid, &forecast::shortest_waves(&grid, k * unit * (1.0 + SLACK)))?
            }
            None => setup.hint(SHORTEST_WAVE, 2.0, "the spectrum has no end"),
        }
        let source = Arc::new(self.source(setup, &start)?);
        let epoch = self.epoch(setup, &start, &source.redshifts)?;
        if self.backscaled && !self.needs_a_date(setup) {
            let message = "`backscaled` is for a `file` of a density or a potential, with lcdm";
            return Err(setup.error("backscaled", message));
        }
        let mut known = Perturbation::new(None);
        known.unit = Some(unit);
        setup.provide(PERTURBATION, known);
        setup.provide(LINEAR_THEORY, None);
        let is_density = matches!(self.quantity, Quantity::Density | Quantity::LongitudinalDensity);
        setup.provide(SPECTRUM, Target { epoch: is_density.then_some(epoch), greatest: greatest * unit });
        self.describe(setup, &source, &epoch);

        let field = RandomField { parameters: self, source, start, epoch, band, unit };
        setup.later(move |setup| {
            field.source.check_range(setup, field.parameters.formula.as_ref(), band)?;
            field.realise(setup)?;
            // The end of the run is itself settled in a later turn.
            setup.later(move |setup| field.check(setup));
            Ok(())
        });
        Ok(())
    }
}

/// A spectrum, and the run that it is for.
struct RandomField {
    parameters: PowerSpectrum,
    source: Arc<Source>,
    start: Background,
    /// The background at the time when the spectrum holds.
    epoch: Background,
    /// The least and the greatest wavenumber, in h/Mpc.
    band: (f64, f64),
    /// The grid's unit of length in Mpc/h.
    unit: f64,
}

impl RandomField {
    /// The greatest wavenumber, in h/Mpc.
    fn cutoff(&self) -> f64 {
        let (_, greatest) = self.band;
        greatest
    }

    /// The rms of a coefficient of the comoving δ at the start, as a function of the wavenumber in the grid's units.
    /// Every quantity goes through that, so a seed is the same universe whichever describes it.
    fn density(&self, grid: &Grid) -> impl Fn(f64) -> f64 + Send + Sync + use<> {
        let source = Arc::clone(&self.source);
        let given = self.parameters.quantity.per_density(&self.epoch);
        let unit = self.unit;
        let growth = linear::growth(&self.start) / linear::growth(&self.epoch);
        let volume: f64 = grid.size().iter().map(|side| side * unit).product();
        move |k| ((source.power)(k / unit) / volume).sqrt() / given(k).abs() * growth
    }

    /// What the forecast is to know of the spectrum.
    fn spectrum(&self, grid: &Grid) -> Spectrum {
        let density = self.density(grid);
        let volume = grid.size().iter().product::<f64>();
        let (_, end_of_table) = self.source.range;
        let last = end_of_table * self.unit;
        // A formula need not mean anything beyond the field's wavenumbers.
        let power = move |k: f64| Some(volume * density(k).powi(2)).filter(|power| power.is_finite() && k <= last);
        Spectrum {
            power: Box::new(move |k| power(k).unwrap_or(0.0)),
            greatest: self.cutoff() * self.unit * (1.0 + SLACK),
            is_whole: self.parameters.stated_cutoff().is_some(),
            is_chosen: self.parameters.cutoff.stated().is_none(),
            unit: self.unit,
        }
    }

    /// Schedules the field, and says what will come of it.
    fn realise(&self, setup: &mut Setup) -> Result<()> {
        let grid = setup.require(GRID)?;
        let perturbed = setup.require(PERTURBED)?;
        let start = self.start;
        let seed = self.parameters.seed;
        let density = self.density(&grid);
        let spectrum = self.spectrum(&grid);
        let greatest = spectrum.greatest;

        // Sound has changed the waves that are inside the horizon. Only data that take δ leave that to the field.
        let is_primordial = self.parameters.is_primordial(setup, &start, perturbed)?;
        let sound = move |k: f64| if is_primordial { sound::potential(&start, k)[0] } else { 1.0 };
        let longitudinal = linear::longitudinal_per_density(&start);
        let gain = setup.get(GAIN).unwrap_or(1.0);
        let both = |k: f64| [1.0, longitudinal(k)].map(|factor| gain * factor * density(k) * sound(k));
        if !setup.is_trial() {
            report_rms(if is_primordial { Perturbed::Density } else { perturbed }, rms(&grid, seed, greatest, both));
        }

        let usual = (USUAL_CUTOFF * nyquist(&grid)).max(1.5 * fundamental(&grid));
        let per_density = linear::per_density(perturbed, &start);
        let last = if spectrum.is_chosen { usual } else { greatest };
        let [size, height] = rms(&grid, seed, last, |k| [density(k), density(k) * per_density(k)]);
        setup.later(move |setup| forecast::hint_the_crossing(setup, SQUEEZE * size));
        sound::hint_at_shocks(setup, &start, PEAK * height);

        let wanted = move |k: f64| if perturbed == Perturbed::Density { gain * sound(k) } else { per_density(k) };
        let waves = forecast::shortest_waves(&grid, greatest);
        let coefficient = Arc::new(move |wave: Wave| {
            let k = wavenumber(&grid, wave);
            if k == 0.0 || k > greatest || !is_resolved(&grid, wave) {
                return Complex64::ZERO;
            }
            noise(seed, wave) * (density(k) * wanted(k))
        });
        let of_wave = Arc::clone(&coefficient);
        let refusal = self.source.refusal.clone();
        let routine = setup.routine(Bin::InitialData, "realise", move |context| {
            if let Some(refusal) = &refusal {
                return Err(refusal.clone());
            }
            Coefficients::zero(context).map(|wave, _| of_wave(wave)).write(context, perturbation.components()[0])
        });
        routine.writes(perturbation.components()).scratch(cereus_fourier::WORKING_ARRAYS);

        let proviso = (!spectrum.is_whole).then(|| format!("`power_spectrum.cutoff: {:.4e}`", self.cutoff()));
        let power = Box::new(move |wave| coefficient(wave).norm_sqr());
        forecast::announce(setup, Field { waves, power, proviso, spectrum: Some(spectrum) })
    }

    /// Sets the spectrum against our universe, whose history tells when a table holds and whether it can serve.
    fn check(&self, setup: &Setup) -> Result<()> {
        let RandomField { ref parameters, ref source, start, epoch, band, unit } = *self;
        let Some(cosmology) = setup.get(COSMOLOGY) else { return Ok(()) };
        let ours = Reference::new(start, cosmology.h, band);
        let ratio = |epoch: &Background, form: Form| {
            let given = parameters.quantity.per_density(epoch);
            let growth = linear::growth(&start) / linear::growth(epoch);
            ours.ratio(|k| (source.power)(k) * form.factor(k) * (growth / given(k * unit)).powi(2))
        };
        if parameters.needs_a_date(setup) {
            let ratios = [start, start.evolved(1.0)].map(|epoch| ratio(&epoch, Form::Power));
            let (least, _) = band;
            let is_stated = parameters.redshift.is_some() || !source.redshifts.is_empty();
            parameters.check_date(setup, &source.name, &Evidence { start, epoch, is_stated, ratios, least })?;
        }
        parameters.compare(source, [&start, &epoch], ratio);
        Ok(())
    }
}

impl Quantity {
    /// This quantity over the comoving δ, as a function of the wavenumber in the grid's units.
    fn per_density(self, epoch: &Background) -> OfWavenumber {
        match self {
            Quantity::Density => Box::new(|_| 1.0),
            Quantity::LongitudinalDensity => Box::new(linear::longitudinal_per_density(epoch)),
            Quantity::Potential => Box::new(linear::per_density(Perturbed::Potential, epoch)),
            Quantity::Curvature => Box::new(linear::per_density(Perturbed::Curvature, epoch)),
        }
    }
}

impl PowerSpectrum {
    /// The wavenumber at which the user ends the spectrum.
    fn stated_cutoff(&self) -> Option<f64> {
        self.cutoff.stated().and_then(|cutoff| cutoff.0)
    }

    /// Whether the spectrum is that of sound waves as they were far outside the horizon.
    fn is_primordial(&self, setup: &Setup, start: &Background, perturbed: Perturbed) -> Result<bool> {
        match (self.quantity, perturbed) {
            _ if start.w == 0.0 => Ok(false),
            (Quantity::Potential | Quantity::Curvature, _) => Ok(true),
            (Quantity::Density, Perturbed::Density) => Ok(false),
            _ => Err(setup
                .error(
                    "quantity",
                    "in a fluid with pressure the density oscillates, so its spectrum gives no growing mode",
                )
                .with_help("give the primordial spectrum, with `quantity: curvature` or `potential`")),
        }
    }

    /// The grid's unit of length in Mpc/h.
    fn unit(&self, setup: &Setup, grid: &Grid) -> Result<f64> {
        let side = grid.size()[0];
        match (setup.get(COSMOLOGY).map(|cosmology| cosmology.h), self.box_size) {
            (Some(h), Some(size)) if (size / (side * h) - 1.0).abs() > AGREEMENT => {
                let message = format!("with lcdm the grid is in Mpc, so its side is {} Mpc/h and not {size}", side * h);
                Err(setup.error("box_size", message).with_help(format!("make the grid's side {size}/{h}")))
            }
            (Some(h), _) => Ok(h),
            (None, Some(size)) => Ok(size / side),
            (None, None) => Err(setup.error("box_size", "give `box_size`, the side of the box in Mpc/h, or use lcdm")),
        }
    }
}

/// The least and the greatest wavenumber of the field, in h/Mpc.
fn band(setup: &Setup, grid: &Grid, cutoff: Cutoff, unit: f64) -> Result<(f64, f64)> {
    let least = fundamental(grid) / unit;
    let nyquist = nyquist(grid) / unit;
    let greatest = cutoff.0.unwrap_or(nyquist);
    let refuse = |message: String| Err(setup.error("cutoff", message));
    if nyquist < least * (1.0 + SLACK) {
        return refuse("the grid has too few cells to hold a mode in every direction".into());
    }
    if greatest > nyquist * (1.0 + AGREEMENT) {
        return refuse(format!("the cut-off is above the grid's Nyquist wavenumber of {nyquist:.5e} h/Mpc"));
    }
    if greatest * (1.0 + SLACK) < least {
        return refuse(format!("the cut-off leaves no mode: the box's least wavenumber is {least:.5e} h/Mpc"));
    }
    Ok((least, greatest))
}
