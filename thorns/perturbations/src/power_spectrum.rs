//! A perturbation that is a Gaussian random field.

/// A regular expression, compiled when it is first used.
macro_rules! pattern {
    ($text:expr) => {{
        static PATTERN: std::sync::LazyLock<regex_lite::Regex> =
            std::sync::LazyLock::new(|| regex_lite::Regex::new($text).expect("the pattern is valid"));
        &*PATTERN
    }};
}

mod account;
mod amplitude;
mod convention;
mod cutoff;
mod epoch;
mod foreign;
mod header;
mod labels;
mod source;
mod table;
mod text;

use std::path::PathBuf;
use std::sync::Arc;

use cereus_fourier::{Coefficients, Complex64, Wave, fundamental, is_resolved, nyquist, wavenumber};
use cereus_framework::{Auto, Bin, Formula, GRID, Grid, Located, Result, Setup, Thorn, choice, thorn};
use cereus_interfaces::hints::SHORTEST_WAVE;
use cereus_interfaces::linear::LINEAR_THEORY;
use cereus_interfaces::{
    BACKGROUND, Background, COSMOLOGY, PERTURBATION, PERTURBED, Perturbation, Perturbed, perturbation,
};

use self::account::report_rms;
use self::amplitude::{Reference, rms};
use self::convention::{Form, Logarithm, PowerUnit, WavenumberUnit};
use self::cutoff::Cutoff;
use self::epoch::Dating;
use self::source::Source;
use crate::conformal::{Asked, GAIN, SPECTRUM};
use crate::derivatives::need_periodic_grid;
use crate::forecast::{self, Field, Spectrum};
use crate::noise::noise;
use crate::{expanding_background, linear, sound};

/// Wavenumbers within this share of a limit count as on it, so that rounding does not decide.
const SLACK: f64 = 1e-9;
/// Two numbers that a user gives for one thing must agree to this share: CLASS prints six digits.
const AGREEMENT: f64 = 1e-5;
/// The share of the Nyquist wavenumber that a chosen cut-off is taken to be, for choices on which it rests itself.
const USUAL_CUTOFF: f64 = 0.28;
/// The most that a random field squeezes the dust along any direction, over its rms contrast. The greatest contrast is
/// about four times the rms, and two thirds of it lie along one direction.
const SQUEEZE: f64 = 2.7;
/// The highest peak of a field, over its rms.
const PEAK: f64 = 3.0;

choice! {
    /// What a spectrum describes.
    Quantity {
        Density = "density",
        LongitudinalDensity = "longitudinal_density",
        Potential = "potential",
        Curvature = "curvature",
    }
}

thorn! {
    /// A Gaussian random perturbation. Linear theory converts it from the quantity that the spectrum describes to the
    /// one that the initial data take. A seed gives the same modes on any grid and any number of processes.
    power_spectrum: PowerSpectrum {
        /// A text table of k and P(k). Unless its header or the parameters below say otherwise, its first columns are
        /// k in h/Mpc and P(k) in (Mpc/h)³, as CLASS and CAMB write it.
        file: Option<PathBuf>;
        /// P(k) as a formula of k, in the same units, in place of `file`.
        formula: Option<Formula>;
        /// What it is the spectrum of: δ in the synchronous and comoving gauge (the matter spectrum of CLASS and CAMB),
        /// δ in the longitudinal gauge, the potential φ, or the comoving curvature ℛ.
        quantity: Quantity = "density";
        /// The redshift at which the spectrum holds, from which it is scaled to the start by linear growth. It needs
        /// lcdm. Without it, a table holds at the redshift that its header states. A formula holds at the start, and so
        /// does a table whose amplitude leaves no doubt of that.
        redshift: Option<Located<f64>>, at_least(0.0), at_most(1e9);
        /// Whether the table was scaled back to its redshift with the growth of dust and Λ. Otherwise it is taken for
        /// one of the real universe, and is refused if it is so early that the run's lack of radiation would show.
        backscaled: bool = false;
        /// The side of the box along x, in comoving Mpc/h. With lcdm it follows from the grid.
        box_size: Option<f64>, at_least(1e-9), at_most(1e12);
        /// The greatest wavenumber of the field in h/Mpc, or none for all that the grid holds. With auto a fluid gets
        /// the shells of P(k) whose growth the grid keeps within 1%, and particles get all.
        cutoff: Auto<Cutoff> = "auto", above(0.0);
        /// Chooses the realisation.
        seed: u64 = 0;
        /// The unit of k in the table or the formula. Without it, that is the header's, or else h/Mpc.
        k_unit: Option<WavenumberUnit>;
        /// The unit of P. Without it, that is the header's, or else the one that goes with the unit of k.
        power_unit: Option<PowerUnit>;
        /// Whether the numbers are P, Δ² = k³P/2π², or P/(2π)³ as monofonIC writes it. Without it, they are what the
        /// header says, or else P.
        form: Option<Form>;
        /// The columns of k and of the spectrum, counted from 1. Without it, they are those that the header names, or
        /// else [1, 2].
        columns: Option<Vec<usize>>, at_least(1.0);
        /// Whether the table holds logarithms, and to which base. Without it, it does only if the header says so.
        logarithms: Option<Logarithm>;
        /// H₀ in units of 100 km/s/Mpc, for units without h in a run without lcdm.
        h: Option<f64>, at_least(1e-3), at_most(10.0);
    }
    provides: [PERTURBATION, LINEAR_THEORY, SPECTRUM];
    requires: [GRID, BACKGROUND];
    uses: [COSMOLOGY];
}

/// A function of the wavenumber.
type OfWavenumber = Box<dyn Fn(f64) -> f64 + Send + Sync>;

fn is_same_redshift(a: f64, b: f64) -> bool {
    ((1.0 + a) / (1.0 + b) - 1.0).abs() <= AGREEMENT
}

impl Thorn for PowerSpectrum {
    fn set_up(self, setup: &mut Setup) -> Result<()> {
        let (grid, start) = (setup.require(GRID)?, expanding_background(setup)?);
        need_periodic_grid(setup)?;
        let unit = self.unit(setup, &grid)?;
        let cutoff = setup.choose("cutoff", self.cutoff, Cutoff(None), move |setup| cutoff::choose(setup, unit))?;
        let band = band(setup, &grid, cutoff, unit)?;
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
        setup.provide(SPECTRUM, Asked { epoch: is_density.then_some(epoch), greatest: band.1 * unit });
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
    /// The rms of a coefficient of the comoving δ at the start, as a function of the wavenumber in the grid's units.
    /// Every quantity goes through that, so a seed is the same universe whichever describes it.
    fn density(&self, grid: &Grid) -> impl Fn(f64) -> f64 + Send + Sync + use<> {
        let (source, given, unit) =
            (Arc::clone(&self.source), self.parameters.quantity.per_density(&self.epoch), self.unit);
        let growth = linear::growth(&self.start) / linear::growth(&self.epoch);
        let volume: f64 = grid.size().iter().map(|side| side * unit).product();
        move |k| ((source.power)(k / unit) / volume).sqrt() / given(k).abs() * growth
    }

    /// What the forecast is to know of the spectrum.
    fn spectrum(&self, grid: &Grid) -> Spectrum {
        let (density, volume) = (self.density(grid), grid.size().iter().product::<f64>());
        let last = self.source.range.1 * self.unit;
        // A formula need not mean anything beyond the field's wavenumbers.
        let power = move |k: f64| Some(volume * density(k).powi(2)).filter(|power| power.is_finite() && k <= last);
        Spectrum {
            power: Box::new(move |k| power(k).unwrap_or(0.0)),
            greatest: self.band.1 * self.unit * (1.0 + SLACK),
            is_whole: self.parameters.stated_cutoff().is_some(),
            is_chosen: self.parameters.cutoff.stated().is_none(),
            unit: self.unit,
        }
    }

    /// Schedules the field, and says what will come of it.
    fn realise(&self, setup: &mut Setup) -> Result<()> {
        let (grid, perturbed) = (setup.require(GRID)?, setup.require(PERTURBED)?);
        let (start, seed) = (self.start, self.parameters.seed);
        let (density, spectrum) = (self.density(&grid), self.spectrum(&grid));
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
        let (per_density, last) =
            (linear::per_density(perturbed, &start), if spectrum.is_chosen { usual } else { greatest });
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
        let routine = setup.routine(Bin::InitialData, "realise", move |context| {
            Coefficients::zero(context).map(|wave, _| of_wave(wave)).write(context, perturbation.components()[0])
        });
        routine.writes(perturbation.components()).scratch(cereus_fourier::WORKING_ARRAYS);

        let proviso = (!spectrum.is_whole).then(|| format!("`power_spectrum.cutoff: {:.4e}`", self.band.1));
        let power = Box::new(move |wave| coefficient(wave).norm_sqr());
        forecast::announce(setup, Field { waves, power, proviso, spectrum: Some(spectrum) })
    }

    /// Sets the spectrum against our universe, whose history tells when a table holds and whether it can serve.
    fn check(&self, setup: &Setup) -> Result<()> {
        let RandomField { ref parameters, ref source, start, epoch, band, unit } = *self;
        let Some(cosmology) = setup.get(COSMOLOGY) else { return Ok(()) };
        let ours = Reference::new(start, cosmology.h, band);
        let ratio = |epoch: &Background, form: Form| {
            let (given, growth) =
                (parameters.quantity.per_density(epoch), linear::growth(&start) / linear::growth(epoch));
            ours.ratio(|k| (source.power)(k) * form.factor(k) * (growth / given(k * unit)).powi(2))
        };
        if parameters.needs_a_date(setup) {
            let ratios = [start, start.evolved(1.0)].map(|epoch| ratio(&epoch, Form::Power));
            let is_stated = parameters.redshift.is_some() || !source.redshifts.is_empty();
            parameters.check_date(setup, &source.name, &Dating { start, epoch, is_stated, ratios, least: band.0 })?;
        }
        parameters.compare(source, [&start, &epoch], ratio);
        Ok(())
    }
}

impl Quantity {
    /// It over the comoving δ, as a function of the wavenumber in the grid's units.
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
    let (least, nyquist) = (fundamental(grid) / unit, nyquist(grid) / unit);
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
