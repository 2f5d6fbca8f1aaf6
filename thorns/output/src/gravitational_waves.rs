//! The spectrum of gravitational waves.

mod modes;
mod poisson;

use std::f64::consts::{PI, TAU};

use cereus_fourier::{Coefficients, PAIRS, WORKING_ARRAYS, wavenumber};
use cereus_framework::functions::{log, sum};
use cereus_framework::{Bin, CLOCK, Context, Doubt, Expr, GRID, Grid, Result, STENCILS, Setup, Stencils, Thorn, thorn};
use cereus_interfaces::cadence::{Cadence, Moments};
use cereus_interfaces::spacetime::{K, SPACETIME, alpha, gt, psi};

use self::modes::{SCALAR, leak};
use self::poisson::{ARRAYS, Poisson, plain, project};
use crate::spectra::{check_grid, shells, varying};
use crate::text::number;

const FILE: &str = "gravitational_waves.spectrum.asc";
const HEADER: &str = "# column format: 1:it 2:time 3:k 4:power 5:modes 6:dimensionless 7:Omega_GW 8:Omega_leak\n";
/// The share of the waves' energy that may be a leak from other perturbations without a warning.
const MOST_LEAK: f64 = 0.1;

thorn! {
    /// Writes the spectrum of the waves h_ij to gravitational_waves.spectrum.asc, on a periodic grid. They are taken from
    /// the curvature, so the gauge does not matter. A row is a shell as in `spectra`: its k, the P of h_ij h_ij, its number
    /// of modes, the variance of h_ij and the waves' share Ω_GW of the critical density for each e-fold of k, and an
    /// estimate of how much of Ω_GW the stencils have let in from other perturbations.
    gravitational_waves: GravitationalWaves {
        /// The iterations between two outputs; 100 unless `times` or `redshifts` is given.
        every: Option<u64>, at_least(1.0);
        /// Times at which to write. A step lands on each exactly.
        times: Moments;
        /// Redshifts at which to write, with lcdm. A step lands on each exactly.
        redshifts: Moments, at_least(-0.99);
    }
    requires: [GRID, CLOCK, SPACETIME];
}

impl Thorn for GravitationalWaves {
    fn set_up(self, setup: &mut Setup) -> Result<()> {
        check_grid(setup)?;
        setup.later(move |setup| {
            let (points, stencils) =
                (setup.require(GRID)?.region().points() as f64, setup.get(STENCILS).unwrap_or_default());
            let means = [sum(psi.value()) / points, sum(K.value()) / points];
            let (poisson, metric) = (Poisson::new(-means[1] / 3.0), PAIRS.map(|(i, j)| gt.at(&[i, j])));
            let potentials = [psi, alpha].map(|it| log(it.value()));
            let reads = [&poisson.reads()[..], &metric, &potentials, &means].concat();
            let sources = Sources { poisson, metric, potentials, means, stencils };
            let cadence = Cadence::new(setup, self.every, 100, &self.times, &self.redshifts)?;
            let routine = setup.routine(Bin::Output, "write", move |context| sources.write(context));
            cadence.apply(routine.reads(reads).scratch(ARRAYS + WORKING_ARRAYS));
            Ok(())
        });
        Ok(())
    }
}

/// For each shell: its k, its modes, and the means of |c|² and k²|c|² of the waves that have these two polarisations.
fn measure(context: &Context, polarisations: [Coefficients; 2]) -> Vec<[f64; 4]> {
    let grid = context.grid();
    let [plus, cross] = polarisations.map(|part| {
        shells(context, &part, |wave, value| {
            [1.0, wavenumber(grid, wave).powi(2)].map(|factor| 0.5 * factor * value.norm_sqr())
        })
    });
    plus.into_iter().zip(cross).map(|(a, b)| [a[0], a[3], a[1] + b[1], a[2] + b[2]]).collect()
}

/// The number of a grid's modes in an e-fold of k.
fn modes_per_e_fold(grid: &Grid, k: f64) -> f64 {
    let sphere = [2.0, TAU, 4.0 * PI][varying(grid).count() - 1];
    sphere * varying(grid).map(|axis| k * grid.size()[axis] / TAU).product::<f64>()
}

/// What a routine reads.
struct Sources {
    poisson: Poisson,
    metric: [Expr; 6],
    /// ln ψ and ln α.
    potentials: [Expr; 2],
    /// Those of ψ and K.
    means: [Expr; 2],
    stencils: Stencils,
}

impl Sources {
    /// For each shell, the mean k²|c|² that may have leaked from the scalar `strain` and the potentials. Outside the horizon,
    /// whose comoving wavenumber is given, they have not had the time.
    fn leaks(&self, context: &mut Context, strain: Coefficients, horizon: f64) -> Result<Vec<f64>> {
        let grid = context.grid().clone();
        let of = |context: &Context, part: &Coefficients, weight: f64| {
            shells(context, part, |wave, value| {
                let squared = wavenumber(&grid, wave).powi(2);
                [
                    weight * leak(&grid, self.stencils, wave) * value.norm_sqr() * squared
                        / (1.0 + 4.0 * horizon * horizon / squared),
                    0.0,
                ]
            })
        };
        let mut leaks: Vec<f64> = of(context, &strain, 1.0).into_iter().map(|shell| shell[1]).collect();
        for potential in self.potentials {
            let part = Coefficients::of(context, potential)?;
            leaks.iter_mut().zip(of(context, &part, 8.0)).for_each(|(sum, shell)| *sum += shell[1]);
        }
        Ok(leaks)
    }

    /// The energy density is (ḣ_ij ḣ_ij + |∇h_ij|²/a²)/64π, where ḣ_ij = −2Ā_ij.
    fn write(&self, context: &mut Context) -> Result<()> {
        let means = context.scalars(&self.means)?;
        let (volume, factor, hubble) = (context.grid().size().iter().product::<f64>(), means[0], -means[1] / 3.0);
        let grid = context.grid().clone();
        let waves = self.poisson.waves(context, self.stencils, hubble / (factor * factor))?;
        let [strain, rate] = waves.map(|polarisations| measure(context, polarisations));
        let [scalar] = project(context, &plain(self.metric), &[], [SCALAR])?;
        let (leaks, mut rows, mut totals) = (self.leaks(context, scalar, hubble / factor)?, String::new(), [0.0; 2]);
        for (([k, modes, power, gradient], shear), leak) in strain.into_iter().zip(rate).zip(leaks) {
            let per_e_fold = modes_per_e_fold(&grid, k);
            let energies = [4.0 * shear[2] + factor * factor * gradient, factor * factor * leak];
            totals = [0, 1].map(|n| totals[n] + modes * energies[n]);
            let [own, leaked] = energies.map(|energy| per_e_fold * energy / (24.0 * hubble * hubble));
            let [time, k, power, dimensionless, own, leaked] =
                [context.time(), k, volume * power, per_e_fold * power, own, leaked].map(number);
            rows += &format!("{} {time} {k} {power} {modes} {dimensionless} {own} {leaked}\n", context.iteration());
        }
        if context.is_last() && context.iteration() > 0 && totals[1] > MOST_LEAK * totals[0] {
            let text = format!(
                "gravitational_waves: at {} much of the spectrum may be scalar perturbations that the stencils have let in; \
                 trust only the shells whose Omega_GW is far above their Omega_leak, or raise `grid.cells` or `bssn.order`",
                context.date()
            );
            Doubt::new("the spectrum of gravitational waves", text).raise();
        }
        context.segment().map_or(Ok(()), |segment| segment.append(FILE, HEADER, &(rows + "\n")))
    }
}
