//! Gaussian fluctuations of a scalar field.

use std::f64::consts::PI;

use cereus_fourier::{Coefficients, Complex64, WORKING_ARRAYS, Wave, wave_vector};
use cereus_framework::{
    Bin, Context, Doubt, Formula, GRID, Result, Setup, Thorn, equations, rounded, thorn, variables,
};
use cereus_interfaces::dispersion::{Medium, Oscillation};
use cereus_interfaces::field::{Pi, SCALAR_FIELD, phi};
use cereus_interfaces::{BACKGROUND, Background, hints};

use crate::noise::{noise, stream};
use crate::random::Band;

/// The vacuum is well defined for a wave whose frequency is at least this many times H.
const ADIABATIC: f64 = 2.0;

variables! {
    /// What is added to φ.
    more_phi: named("fluctuations: phi");
    /// What is added to Π.
    more_Pi: named("fluctuations: Pi");
}

thorn! {
    /// Adds a Gaussian random field to the first φ and Π of klein_gordon: the vacuum's fluctuations, unless `spectrum`
    /// is given. Their net momentum is taken out, since a periodic box can have none. Wavenumbers are comoving, in the
    /// inverse of the grid's unit.
    fluctuations: Fluctuations {
        /// The greatest wavenumber.
        cutoff: f64, above(0.0);
        /// Chooses the realisation.
        seed: u64 = 0;
        /// ħ for the vacuum, which is the square of the Planck length in the grid's unit; 1 if left out. If that unit
        /// is 1/m, for a mass of m Planck masses, it is m².
        hbar: Option<f64>, above(0.0);
        /// k³P/2π² of φ as a formula of k, in place of the vacuum's.
        spectrum: Option<Formula>;
        /// k³P/2π² of Π, which is independent of φ; 0 if left out.
        rate_spectrum: Option<Formula>;
    }
    requires: [GRID, SCALAR_FIELD];
}

/// A function of the wavenumber that gives the rms of φ, the rms of the part of Π that is independent of it, and the
/// factor of φ in the rest.
type Sizes = Box<dyn Fn(f64) -> [f64; 3] + Sync>;

impl Thorn for Fluctuations {
    fn set_up(self, setup: &mut Setup) -> Result<()> {
        let band = Band::new(setup, self.cutoff)?;
        hints::shortest_wave(setup, &band.shortest(), "of the fluctuations")?;
        setup.hint(hints::UNSOLVED, (), "the fluctuations of the field have a gravity of their own");
        setup.later(move |setup| {
            let sizes = self.sizes(setup, &band)?;
            let shortest = band.shortest();
            let seeds = ["phi", "Pi"].map(|it| stream(self.seed, it));
            let realise = setup.routine(Bin::InitialData, "realise", move |context| {
                realise(context, |wave| {
                    let Some([size, free, tied]) = band.wavenumber(wave).map(&sizes) else {
                        return [Complex64::ZERO; 2];
                    };
                    let value = size * noise(seeds[0], wave);
                    [value, free * noise(seeds[1], wave) + tied * value]
                })
            });
            realise.writes(more_phi.components()).writes(more_Pi.components()).scratch(1 + WORKING_ARRAYS);
            setup.equations(Bin::InitialData, "add", equations! { phi += more_phi; Pi += more_Pi; });
            Oscillation::worst(setup, Medium::Field, false, &shortest)?.map_or(Ok(()), |wave| wave.watch(setup))
        });
        Ok(())
    }
}

impl Fluctuations {
    fn sizes(&self, setup: &mut Setup, band: &Band) -> Result<Sizes> {
        if self.spectrum.is_none() && self.rate_spectrum.is_none() {
            let hbar = self.hbar.unwrap_or(1.0);
            setup.record_default("hbar", &hbar);
            let background = setup.get(BACKGROUND).ok_or_else(|| {
                setup
                    .error("", "the vacuum is that of a background, which these initial data lack")
                    .with_help("give `spectrum`")
            })?;
            return vacuum(setup, band, background, hbar);
        }
        if self.hbar.is_some() {
            return Err(setup.error("hbar", "`hbar` is for the vacuum, and has no effect with a spectrum"));
        }
        let [value, rate] =
            [&self.spectrum, &self.rate_spectrum].map(|it| it.as_ref().map(|it| band.sizes(it)).transpose());
        let both = [value?, rate?];
        Ok(Box::new(move |k| {
            let [value, rate] = both.each_ref().map(|size| size.as_ref().map_or(0.0, |size| size(k)));
            [value, rate, 0.0]
        }))
    }
}

/// Each wave of aφ is in the ground state of its frequency in conformal time, ω² = k² + a²V″ − a″/a.
fn vacuum(setup: &Setup, band: &Band, background: Background, hbar: f64) -> Result<Sizes> {
    let Background { scale_factor: a, hubble, field, w, .. } = background;
    let inertia = field.inertia + (1.0 + w) * background.density().max(0.0);
    let at_rest = a * a * (field.mass_squared - 2.0 * hubble * hubble + 4.0 * PI * inertia);
    let slowest = band.least * band.least + at_rest;
    let volume = band.volume();
    if slowest <= 0.0 {
        let message = "the longest waves of the box do not oscillate, so they have no vacuum: they are outside the \
                       horizon, or V″ is negative";
        return Err(setup.error("", message).with_help("make the box smaller, or give `spectrum`"));
    }
    if slowest.sqrt() < ADIABATIC * a * hubble.abs() {
        let text = format!(
            "fluctuations: the frequency of the longest waves is only {} times H, so their vacuum is uncertain by tens \
             of per cent; make the box smaller",
            rounded(slowest.sqrt() / (a * hubble.abs()), 2)
        );
        Doubt::new("the vacuum", text).raise();
    }
    Ok(Box::new(move |k| {
        let frequency = (k * k + at_rest).sqrt();
        let size = (hbar / (2.0 * frequency * volume)).sqrt() / a;
        [size, size * frequency / a, -hubble]
    }))
}

/// Writes the fields that have these coefficients, with Π less the b·∇φ that leaves no mean of Π ∇φ.
fn realise(context: &mut Context, coefficients: impl Fn(Wave) -> [Complex64; 2] + Sync) -> Result<()> {
    let grid = context.grid().clone();
    let value = Coefficients::zero(context).map(|wave, _| coefficients(wave)[0]);
    let [sums] = value.sum_in_bins::<12>(context, 1, |wave, value| {
        let k = wave_vector(&grid, wave);
        let flow = (coefficients(wave)[1].conj() * Complex64::I * value).re;
        Some((0, std::array::from_fn(|n| k[n / 4] * if n % 4 == 3 { flow } else { k[n % 4] * value.norm_sqr() })))
    })[..] else {
        unreachable!("there is one bin");
    };
    // An axis along which no wave varies has a row of zeros, and gets no boost.
    let entry = |i: usize, j: usize| if sums[4 * i + i] > 0.0 { sums[4 * i + j] } else { f64::from(i == j) };
    let matrix: [f64; 9] = std::array::from_fn(|n| entry(n / 3, n % 3));
    let boost = cereus_dense::solve(&matrix, &[0, 1, 2].map(|i| sums[4 * i + 3]));
    let rate = value.clone().map(|wave, value| {
        let along: f64 = wave_vector(&grid, wave).iter().zip(&boost).map(|(k, b)| k * b).sum();
        coefficients(wave)[1] - Complex64::I * along * value
    });
    rate.write(context, more_Pi.components()[0])?;
    value.write(context, more_phi.components()[0])
}
