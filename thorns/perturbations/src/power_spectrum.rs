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
mod epoch;
mod foreign;
mod header;
mod labels;
mod source;
mod table;
mod text;

use std::path::PathBuf;
use std::rc::Rc;
use std::sync::Arc;

use cereus_fourier::{Coefficients, Complex64, Wave, fundamental, is_resolved, nyquist, wavenumber};
use cereus_framework::{Bin, Formula, GRID, Grid, Located, Result, Setup, Thorn, choice, thorn};
use cereus_interfaces::linear::LINEAR_THEORY;
use cereus_interfaces::{
    BACKGROUND, Background, COSMOLOGY, PERTURBATION, PERTURBED, Perturbation, Perturbed, perturbation,
};

use self::account::report_rms;
use self::amplitude::{Reference, rms};
use self::convention::{Form, Logarithm, PowerUnit, WavenumberUnit};
use self::epoch::Dating;
use self::source::Source;
use crate::derivatives::need_periodic_grid;
use crate::forecast::{self, Field, Spectrum};
use crate::noise::noise;
use crate::{expanding_background, linear, sound};

/// Wavenumbers within this share of a limit count as on it, so that rounding does not decide.
const SLACK: f64 = 1e-9;
/// Two numbers that a user gives for one thing must agree to this share: CLASS prints six digits.
const AGREEMENT: f64 = 1e-5;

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
        /// Whether the table was scaled back to its redshift with the growth of dust and Λ. Otherwise it is taken for one
        /// of the real universe, and is refused if it is so early that the run's lack of radiation would show.
        backscaled: bool = false;
        /// The side of the box along x, in comoving Mpc/h. With lcdm it follows from the grid.
        box_size: Option<f64>, at_least(1e-9), at_most(1e12);
        /// The greatest wavenumber of the field, in h/Mpc. Without it, that is the grid's Nyquist wavenumber.
        cutoff: Option<f64>, above(0.0);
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
    provides: [PERTURBATION, LINEAR_THEORY];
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
        let (least, greatest) = self.band(setup, &grid, unit)?;
        let spectrum = self.source(setup, &start, least, greatest)?;
        let epoch = self.epoch(setup, &start, &spectrum.redshifts)?;
        let mut source = Perturbation::new(None);
        source.unit = Some(unit);
        setup.provide(PERTURBATION, source);
        setup.provide(LINEAR_THEORY, None);

        // Every quantity goes through the comoving δ, so a seed is the same universe whichever describes it.
        let given = self.quantity.per_density(&epoch);
        let (growth, seed) = (linear::growth(&start) / linear::growth(&epoch), self.seed);
        let volume: f64 = grid.size().iter().map(|side| side * unit).product();
        self.describe(setup, &spectrum, &epoch);
        if self.backscaled && !self.needs_a_date(setup) {
            return Err(
                setup.error("backscaled", "`backscaled` is for a `file` of a density or a potential, with lcdm")
            );
        }
        let (this, spectrum) = (Rc::new(self), Arc::new(spectrum));
        let (parameters, source) = (Rc::clone(&this), Arc::clone(&spectrum));
        // The end of the run is itself settled in a later turn.
        setup.later(move |setup| {
            setup.later(move |setup| parameters.check(setup, &source, [start, epoch], (least, greatest), unit));
            Ok(())
        });
        setup.later(move |setup| {
            let (last, power) = (spectrum.last, move |k: f64| (spectrum.power)(k));
            let (perturbed, longitudinal) = (setup.require(PERTURBED)?, linear::longitudinal_per_density(&start));
            let density = Arc::new(move |k: f64| (power(k / unit) / volume).sqrt() / given(k).abs() * growth);
            let (size, cube) = (Arc::clone(&density), volume / unit.powi(3));
            let spectrum = Spectrum {
                // A formula need not mean anything beyond the field's wavenumbers.
                power: Box::new(move |k| {
                    Some(cube * size(k).powi(2)).filter(|p| p.is_finite() && k <= last * unit).unwrap_or(0.0)
                }),
                greatest: greatest * unit * (1.0 + SLACK),
                is_whole: this.cutoff.is_some(),
                unit,
            };
            // Sound has changed the waves that are inside the horizon. Only data that take δ leave that to the field.
            let (is_primordial, takes_density) =
                (this.is_primordial(setup, &start, perturbed)?, perturbed == Perturbed::Density);
            let sound = move |k: f64| if is_primordial { sound::potential(&start, k)[0] } else { 1.0 };
            let both = |k: f64| [1.0, longitudinal(k)].map(|factor| factor * density(k) * sound(k));
            let told = if is_primordial { Perturbed::Density } else { perturbed };
            report_rms(told, rms(&grid, seed, greatest * (1.0 + SLACK) * unit, both));

            let per_density = linear::per_density(perturbed, &start);
            let wanted = move |k: f64| if takes_density { sound(k) } else { per_density(k) };
            let waves = forecast::shortest_waves(&grid, greatest * unit * (1.0 + SLACK));
            let coefficient = Arc::new(move |wave: Wave| {
                let k = wavenumber(&grid, wave);
                if k == 0.0 || k / unit > greatest * (1.0 + SLACK) || !is_resolved(&grid, wave) {
                    return Complex64::ZERO;
                }
                noise(seed, wave) * (density(k) * wanted(k))
            });
            let of_wave = Arc::clone(&coefficient);
            let routine = setup.routine(Bin::InitialData, "realise", move |context| {
                Coefficients::zero(context).map(|wave, _| of_wave(wave)).write(context, perturbation.components()[0])
            });
            routine.writes(perturbation.components()).scratch(cereus_fourier::WORKING_ARRAYS);
            let proviso = this.cutoff.is_none().then(|| format!("`power_spectrum.cutoff: {greatest:.4e}`"));
            forecast::announce(
                setup,
                Field {
                    waves,
                    power: Box::new(move |wave| coefficient(wave).norm_sqr()),
                    proviso,
                    spectrum: Some(spectrum),
                },
            )
        });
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
    /// Sets the spectrum against our universe, whose history tells when a table holds and whether it can serve.
    fn check(
        &self,
        setup: &Setup,
        spectrum: &Source,
        [start, epoch]: [Background; 2],
        band: (f64, f64),
        unit: f64,
    ) -> Result<()> {
        let Some(cosmology) = setup.get(COSMOLOGY) else { return Ok(()) };
        let ours = Reference::new(start, cosmology.h, band);
        let ratio = |epoch: &Background, form: Form| {
            let (given, growth) = (self.quantity.per_density(epoch), linear::growth(&start) / linear::growth(epoch));
            ours.ratio(|k| (spectrum.power)(k) * form.factor(k) * (growth / given(k * unit)).powi(2))
        };
        if self.needs_a_date(setup) {
            let ratios = [start, linear::evolved(&start, 1.0)].map(|epoch| ratio(&epoch, Form::Power));
            let is_stated = self.redshift.is_some() || !spectrum.redshifts.is_empty();
            self.check_date(setup, &spectrum.name, &Dating { start, epoch, is_stated, ratios, least: band.0 })?;
        }
        self.compare(spectrum, [&start, &epoch], ratio);
        Ok(())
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

    /// The least and the greatest wavenumber of the field, in h/Mpc.
    fn band(&self, setup: &Setup, grid: &Grid, unit: f64) -> Result<(f64, f64)> {
        let (least, nyquist) = (fundamental(grid) / unit, nyquist(grid) / unit);
        let greatest = self.cutoff.unwrap_or(nyquist);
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
}
