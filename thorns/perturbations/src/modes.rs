//! A perturbation that is a sum of plane waves.

use std::collections::BTreeMap;
use std::f64::consts::TAU;

use cereus_fourier::{Complex64, Wave, wavenumber};
use cereus_framework::functions::sin;
use cereus_framework::{Bin, Expr, GRID, Grid, Located, Result, Setup, Thorn, equations, parameters, thorn};
use cereus_interfaces::linear::LINEAR_THEORY;
use cereus_interfaces::{BACKGROUND, PERTURBATION, PERTURBED, Perturbation, perturbation};

use crate::derivatives::PLANE_WAVES;
use crate::forecast::{self, Field};
use crate::linear;

parameters! {
    /// One sine.
    Term {
        /// Its height.
        amplitude: f64;
        /// The whole number of its wavelengths across the box along x, y and z; each below half the number of cells.
        wave: Located<[f64; 3]> = "[1, 0, 0]";
        /// Its phase at the origin of the coordinates, in radians.
        phase: f64 = 0;
    }
}

thorn! {
    /// The perturbation Σ amplitude · sin(2π Σ_j wave_j x^j/L_j + phase), where L_j are the sides of the box with its
    /// mirror images. It is δ for conformal_data, ℛ for comoving_data, φ for longitudinal_data and ζ for
    /// long_wave_data.
    modes: Modes {
        /// The sines, as in [{amplitude: 0.01, wave: [1, 0, 0]}].
        terms: Vec<Term>;
    }
    provides: [PERTURBATION, PLANE_WAVES, LINEAR_THEORY];
    requires: [GRID];
}

impl Thorn for Modes {
    fn set_up(self, setup: &mut Setup) -> Result<()> {
        let grid = setup.require(GRID)?.whole();
        if self.terms.is_empty() {
            return Err(setup.error("terms", "the list of terms is empty"));
        }
        let of_term = |term: &Term| {
            Ok((wavenumber(&grid, term.wave.map(|n| n as i64)), term.amplitude * sine(&grid, &term.wave, term.phase)?))
        };
        let waves = self.terms.iter().map(of_term).collect::<Result<Vec<_>>>()?;
        let field: Expr = waves.iter().map(|&(_, wave)| wave).sum();
        setup.provide(PLANE_WAVES, waves);
        setup.provide(PERTURBATION, Perturbation::new(Some(field)));
        setup.equations(Bin::InitialData, "set", equations! { perturbation = field; });
        setup.provide(LINEAR_THEORY, None);
        let field = self.field();
        forecast::hint_the_waves(setup, &grid, &field.waves)?;
        setup.later(move |setup| {
            let per_density = linear::per_density(setup.require(PERTURBED)?, &setup.require(BACKGROUND)?);
            let height = |&wave: &Wave| 2.0 * (field.power)(wave).sqrt() / per_density(wavenumber(&grid, wave)).abs();
            let heights = || field.waves.iter().map(height);
            // A plane wave crosses when its linear contrast is 1, and several together at about 1.5.
            let squeeze = heights().fold(heights().sum::<f64>() / 1.5, f64::max);
            let height = field.waves.iter().map(|&wave| 2.0 * (field.power)(wave).sqrt()).sum();
            crate::sound::hint_at_shocks(setup, &setup.require(BACKGROUND)?, height);
            forecast::announce(setup, field)?;
            setup.later(move |setup| forecast::hint_the_crossing(setup, squeeze));
            Ok(())
        });
        Ok(())
    }
}

impl Modes {
    fn field(&self) -> Field {
        // A sine is two waves of half its height. Terms of the same wave, or of its opposite, interfere.
        let mut coefficients: BTreeMap<Wave, Complex64> = BTreeMap::new();
        for (term, sign) in self.terms.iter().flat_map(|term| [(term, 1.0), (term, -1.0)]) {
            let wave = term.wave.map(|count| (sign * count) as i64);
            *coefficients.entry(wave).or_default() +=
                Complex64::from_polar(sign * term.amplitude / 2.0, sign * term.phase);
        }
        coefficients.retain(|_, coefficient| coefficient.norm() > 0.0);
        let waves = coefficients.keys().copied().filter(|&wave| wave > [0; 3]).collect();
        let power = Box::new(move |wave| coefficients.get(&wave).map_or(0.0, Complex64::norm_sqr));
        Field { waves, power, proviso: None, spectrum: None }
    }
}

/// The sine with so many wavelengths across the box, if it fits.
pub(crate) fn sine(grid: &Grid, counts: &Located<[f64; 3]>, phase: f64) -> Result<Expr> {
    for ((wave, cells), axis) in counts.iter().zip(grid.cells).zip(["x", "y", "z"]) {
        let refuse = |cause: String| Err(counts.error(format!("the mode does not fit the box: {cause}")));
        if wave.fract() != 0.0 {
            return refuse(format!("{wave} wavelengths along {axis} are not a whole number, so it is not periodic"));
        }
        // At two points a wavelength, the grid cannot tell the amplitude from the phase.
        if 2.0 * wave.abs() >= cells as f64 {
            let wave = wave.abs();
            let least = 2.0 * wave;
            return refuse(format!(
                "{wave} wavelengths along {axis} need more than {least} cells (the Nyquist limit), and there \
                     are {cells}"
            ));
        }
    }
    let angle: Expr = (0..3).map(|j| TAU * counts[j] / grid.size()[j] * Expr::coordinate(j)).sum();
    Ok(sin(angle + phase))
}
