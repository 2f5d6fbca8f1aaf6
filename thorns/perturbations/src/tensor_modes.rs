//! Gravitational waves in the initial data.

use cereus_fourier::{Coefficients, Complex64, WORKING_ARRAYS, Wave, polarisations, wave_vector, wavenumber};
use cereus_framework::{Bin, Expr, Formula, GRID, Located, Result, Setup, Thorn, choice, equations, parameters, thorn};
use cereus_interfaces::dispersion::Medium;
use cereus_interfaces::spacetime::{curv, gamma};
use cereus_interfaces::{BACKGROUND, Background, TENSOR_MODES, hints};

use crate::derivatives::symmetric;
use crate::modes::sine;
use crate::noise::{noise, stream};
use crate::random::Band;
use crate::{forecast, guard, sound};

/// A universe is its fluid's alone if all else is less than this share of it.
const NEGLIGIBLE: f64 = 1e-3;

choice! {
    /// For a wave along z, plus is xx − yy and cross is xy + yx. The axes turn cyclically for one along x or y.
    Polarisation { Plus = "plus", Cross = "cross" }
}

choice! {
    /// What an amplitude stands for.
    State { Primordial = "primordial", AtRest = "at_rest" }
}

parameters! {
    /// One standing wave.
    Term {
        /// Its height, which for a wave along z is that of h_xx or of h_xy.
        amplitude: f64;
        /// The whole number of its wavelengths across the box along x, y and z; each below half the number of cells.
        wave: Located<[f64; 3]> = "[1, 0, 0]";
        /// The phase of its sine at the origin of the coordinates, in radians.
        phase: f64 = 0;
        /// For a wave along z, plus is h_xx = −h_yy, and cross is h_xy. The axes turn cyclically for one along x or y.
        polarisation: Polarisation = "plus";
    }
}

thorn! {
    /// Adds gravitational waves a² h_ij to the metric of a background, with or without other perturbations. The
    /// constraints hold to first order in h.
    tensor_modes: TensorModes {
        /// Single waves, as in [{amplitude: 1e-5, wave: [0, 0, 1], polarisation: cross}].
        terms: Option<Vec<Term>>;
        /// k³P/2π² of h_ij h_ij for a Gaussian random field, as a formula of the comoving k in the inverse of the
        /// grid's unit.
        spectrum: Option<Formula>;
        /// The greatest wavenumber of that field.
        cutoff: Option<f64>, above(0.0);
        /// Chooses its realisation; 0 if left out.
        seed: Option<u64>;
        /// Whether the amplitudes are those that the waves had far outside the horizon, or those of waves that are at
        /// rest at the start. If left out it is the first in an expanding universe of one fluid, which that needs, and
        /// else the second.
        state: Option<State>;
    }
    provides: [TENSOR_MODES];
    requires: [GRID];
    uses: [BACKGROUND];
}

/// The components of h_ij, and of its derivative with respect to ln a.
type Strain = [[Expr; 6]; 2];

impl Thorn for TensorModes {
    #[allow(non_snake_case)]
    fn set_up(self, setup: &mut Setup) -> Result<()> {
        let grid = setup.require(GRID)?.whole();
        let background = setup.require(BACKGROUND)?;
        if !grid.is_fully_periodic() {
            return Err(setup.error("", "tensor modes need a grid that is periodic, or closed by mirrors"));
        }
        let is_primordial = self.state(setup, &background)? == State::Primordial;
        let now = move |k: f64| if is_primordial { sound::tensor(&background, k) } else { [1.0, 0.0] };
        let (mut strain, mut vectors) = self.random(setup, now)?;
        for term in self.terms.iter().flatten() {
            let shape = term.amplitude * sine(&grid, &term.wave, term.phase)?;
            let wave = term.wave.map(|n| n as i64);
            if wave == [0; 3] {
                return Err(term.wave.error("a gravitational wave needs a direction, but these are all 0"));
            }
            let basis = polarisations(&grid, wave)[term.polarisation as usize];
            for (sums, share) in strain.iter_mut().zip(now(wavenumber(&grid, wave))) {
                sums.iter_mut().zip(basis).for_each(|(sum, weight)| *sum = *sum + share * weight * shape);
            }
            vectors.push(wave_vector(&grid, wave));
        }
        if vectors.is_empty() {
            return Err(setup.error("terms", "give `terms`, or `spectrum` with `cutoff`"));
        }
        let [h, growth] = strain.map(symmetric);
        let a = background.scale_factor;
        let H = background.hubble;
        let waves = equations! {
            gamma[i, j] += a^2 * h[i, j];
            curv[i, j] -= a^2 * H * (h[i, j] + growth[i, j]/2);
        };
        let size: Expr = (0..9).map(|n| h.component(&[n / 3, n % 3])).map(|part| part * part).sum();
        let small = guard::Condition::new(setup, 1.0 - size, "1 − h_ij h_ij", "the strain h too large for a wave");
        guard::require(setup, [small], "tensor_modes::add")?;
        setup.equations(Bin::InitialData, "add", waves);
        setup.hint(hints::FREE_WAVES, (), "there are gravitational waves");
        hints::shortest_wave(setup, &vectors, "of the tensor modes")?;
        setup.later(move |setup| forecast::announce_waves(setup, Medium::Metric, vectors));
        Ok(())
    }
}

impl TensorModes {
    fn state(&self, setup: &mut Setup, background: &Background) -> Result<State> {
        let has_big_bang = background.hubble > 0.0 && (background.omega_matter() - 1.0).abs() <= NEGLIGIBLE;
        let state = self.state.unwrap_or(if has_big_bang { State::Primordial } else { State::AtRest });
        if state == State::Primordial && !has_big_bang {
            let message = "the primordial mode is known only in an expanding universe that is all fluid at the start";
            return Err(setup.error("state", message).with_help("start earlier, or set `state: at_rest`"));
        }
        setup.record_default("state", &state);
        let meaning = ["that they had far outside the horizon", "that they have at rest at the start"][state as usize];
        tracing::info!("tensor_modes: the waves' amplitudes are those {meaning}");
        Ok(state)
    }

    /// The random field, and its shortest waves. `now` gives a wave's present value and growth for an amplitude of 1.
    fn random(
        &self,
        setup: &mut Setup,
        now: impl Fn(f64) -> [f64; 2] + Sync + 'static,
    ) -> Result<(Strain, Vec<[f64; 3]>)> {
        let Some(spectrum) = &self.spectrum else {
            let unused = [("cutoff", self.cutoff.is_some()), ("seed", self.seed.is_some())]
                .into_iter()
                .find(|&(_, is_given)| is_given);
            let none = Ok(([[0.0.into(); 6]; 2], Vec::new()));
            return unused.map_or(none, |(name, _)| {
                Err(setup.error(name, format!("`{name}` has no effect without `spectrum`")))
            });
        };
        let band =
            Band::new(setup, self.cutoff.ok_or_else(|| setup.error("spectrum", "a spectrum needs a `cutoff`"))?)?;
        let size = band.sizes(spectrum)?;
        let shortest = band.shortest();
        let seeds = ["plus", "cross"].map(|name| stream(self.seed.unwrap_or(0), name));
        let parts = ["strain", "growth"].map(|name| {
            [0, 1, 2, 3, 4, 5].map(|n| {
                setup.declare(&format!("tensor_modes: {name} {n}"), "A part of the first waves").components()[0]
            })
        });
        let routine = setup.routine(Bin::InitialData, "realise", move |context| {
            for (n, &part) in parts.as_flattened().iter().enumerate() {
                let coefficient = |wave: Wave| {
                    let Some(k) = band.wavenumber(wave) else { return Complex64::ZERO };
                    let both = polarisations(&band.grid, wave).into_iter().zip(seeds);
                    // Each of the two has a square of 2.
                    0.5 * size(k)
                        * now(k)[n / 6]
                        * both.map(|(basis, seed)| basis[n % 6] * noise(seed, wave)).sum::<Complex64>()
                };
                Coefficients::zero(context).map(|wave, _| coefficient(wave)).write(context, part)?;
            }
            Ok(())
        });
        routine.writes(parts.concat()).scratch(WORKING_ARRAYS);
        Ok((parts.map(|parts| parts.map(|part| part.value())), shortest))
    }
}
