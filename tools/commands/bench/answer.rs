//! The time to an answer: the ΛCDM spectrum at z = 0 within 1% up to k = 0.05 h/Mpc, in a box of 1000 Mpc/h.
//!
//! The field is so weak that linear theory is the exact answer, mode by mode. A stronger one costs the same.

use std::num::NonZeroU16;

use cereus_core::{Error, Result};
use tracing::info;

use super::figures::Figures;
use super::scratch::Scratch;

const UNIVERSE: &str = "thorns:
  grid: {lower: 0, upper: 1000/0.7}
  lcdm: {h: 0.7, omega_m: 0.3, start_redshift: 1000, end_redshift: 0}
  dust:
  power_spectrum:
    formula: 2*pi^2/k^3 * 2.1e-15 * (k/(0.05/0.7))^(-0.035) / (1 + (k/0.028)^1.4)^2
    quantity: curvature
    cutoff: 0.0503
    seed: 1
  longitudinal_data:
  spectra: {redshifts: [0], variables: [delta]}
";
/// The highest order, a step within 1% of the stable one, and an expansion in it that only just keeps the tolerance.
const BY_HAND: [&str; 3] = ["bssn.order=8", "time.courant=0.63", "time.expansion_per_step=0.05"];
/// The shortest wave fits the box so many times.
const WAVES: u32 = 8;
const TOLERANCE: f64 = 0.01;
const FIGURES: [(&str, &str); 7] = [
    ("seconds", "seconds with no numerical setting"),
    ("cells", "cells a side"),
    ("error", "per cent of error in the worst shell"),
    ("by_hand_seconds", "seconds with the order and the step set by hand"),
    ("by_hand_cells", "cells a side"),
    ("by_hand_error", "per cent of error"),
    ("ratio", "times as long without settings as with them"),
];

struct Trial<'a> {
    scratch: &'a Scratch,
    threads: NonZeroU16,
    settings: &'a [&'a str],
}

impl Trial<'_> {
    /// The seconds of a run, and the greatest relative error of a shell.
    fn run(&self, cells: u32) -> Result<[f64; 2]> {
        info!("running {cells}³ cells");
        let settings = self.settings.iter().map(ToString::to_string).chain([format!("grid.cells={cells}")]);
        let (seconds, _) = self.scratch.run(self.threads, &settings.collect::<Vec<_>>())?;
        let end = self.scratch.status()?.iteration.to_string();
        let powers = |name: &str| -> Result<Vec<f64>> {
            let shells = self.scratch.rows(name)?.into_iter().filter(|row| row[0] == end).take(WAVES as usize);
            Ok(shells.map(|row| row[3].parse().unwrap_or(f64::NAN)).collect())
        };
        let errors = powers("delta.spectrum.asc")?.into_iter().zip(powers("delta.linear.asc")?);
        let worst = errors.map(|(found, exact)| (found / exact - 1.0).abs()).max_by(f64::total_cmp);
        Ok([seconds, worst.unwrap_or(f64::NAN)])
    }

    /// The first grid that keeps within the tolerance, from one that is too coarse on; with its seconds and its error.
    fn search(&self) -> Result<(u32, [f64; 2])> {
        let mut cells = 5 * WAVES;
        loop {
            let [seconds, error] = self.run(cells)?;
            if error <= TOLERANCE {
                return Ok((cells, [seconds, error]));
            }
            if !error.is_finite() || cells > 32 * WAVES {
                return Err(Error::failure(format!(
                    "the spectrum does not converge: its error is {error} on {cells} cells"
                )));
            }
            cells = (cells + 1).max((f64::from(cells) * (error / TOLERANCE).powf(0.125)) as u32);
        }
    }
}

pub(super) fn measure(threads: NonZeroU16, rounds: u16) -> Result<Figures> {
    let scratch = &Scratch::holding(UNIVERSE)?;
    let trials = [&[][..], &BY_HAND].map(|settings| Trial { scratch, threads, settings });
    let found = [trials[0].search()?, trials[1].search()?];
    let round = |n: u16| {
        let of = |trial: usize| -> Result<[f64; 3]> {
            let (cells, first) = found[trial];
            let [seconds, error] = if n == 0 { first } else { trials[trial].run(cells)? };
            Ok([seconds, cells.into(), 100.0 * error])
        };
        let (own, by_hand) = (of(0)?, of(1)?);
        Ok([own[0], own[1], own[2], by_hand[0], by_hand[1], by_hand[2], own[0] / by_hand[0]])
    };
    Ok(Figures::new(FIGURES, &(0..rounds).map(round).collect::<Result<Vec<_>>>()?))
}
