//! The spectrum of gravitational waves.

mod modes;
mod poisson;

use std::f64::consts::{PI, TAU};

use cereus_fourier::{Coefficients, WORKING_ARRAYS, Wave, wavenumber};
use cereus_framework::functions::{log, sum};
use cereus_framework::{Bin, CLOCK, Context, Doubt, Expr, GRID, Grid, Result, STENCILS, Setup, Stencils, Thorn, thorn};
use cereus_interfaces::PERTURBED;
use cereus_interfaces::cadence::{Cadence, Moments};
use cereus_interfaces::flow::has_particles;
use cereus_interfaces::hints::{FREE_WAVES, MOST_EXPANSION, SECOND_ORDER};
use cereus_interfaces::spacetime::{K, SPACETIME, alpha, psi};

use self::modes::{curl, leak};
use self::poisson::{ARRAYS, Poisson, Waves};
use crate::spectra::{Shell, check_grid, shells, varying};
use crate::text::number;

const FILE: &str = "gravitational_waves.spectrum.asc";
const HEADER: &str = "# column format: 1:it 2:time 3:k 4:power 5:modes 6:dimensionless 7:Omega_GW 8:Omega_leak\n";
/// The share of the waves' energy that may be a leak from other perturbations without a warning.
const MOST_LEAK: f64 = 0.1;
/// Longer steps outside the horizon leave an error in the constraints that spoils induced waves.
const EXPANSION_PER_STEP: f64 = 0.005;

thorn! {
    /// Writes the spectrum of the waves h_ij to gravitational_waves.spectrum.asc, on a periodic grid. They are taken
    /// from the curvature, so the gauge does not matter. A row is a shell as in `spectra`: its k, the P of h_ij h_ij,
    /// its number of modes, the variance of h_ij and the waves' share Ω_GW of the critical density for each e-fold of
    /// k, and an estimate of how much of Ω_GW the stencils have let in from other perturbations.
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
            // The noise of particles is far above what a better method would gain.
            if setup.get(PERTURBED).is_some() && !has_particles(setup) {
                let reason = "the gravitational waves that a perturbation induces are faint";
                setup.hint(SECOND_ORDER, (), reason);
                setup.hint(MOST_EXPANSION, EXPANSION_PER_STEP, reason);
                setup.hint(FREE_WAVES, (), "the perturbation induces gravitational waves");
            }
            let points = setup.require(GRID)?.region().points() as f64;
            let stencils = setup.get(STENCILS).unwrap_or_default();
            let means = [sum(psi.value()) / points, sum(K.value()) / points];
            let sources =
                Sources { poisson: Poisson::new(-means[1] / 3.0), lapse: log(alpha.value()), means, stencils };
            let reads = [&sources.poisson.reads()[..], &[sources.lapse], &means].concat();
            let cadence = Cadence::new(setup, self.every, 100, &self.times, &self.redshifts)?;
            let routine = setup.routine(Bin::Output, "write", move |context| sources.write(context));
            cadence.apply(routine.reads(reads).scratch(ARRAYS + WORKING_ARRAYS));
            Ok(())
        });
        Ok(())
    }
}

/// The shells of the waves that have these two polarisations, with the means of |c|² and k²|c|².
fn measure(context: &Context, polarisations: &[Coefficients; 2]) -> Vec<Shell> {
    let grid = context.grid();
    let [plus, cross] = polarisations.each_ref().map(|part| {
        shells(context, part, |wave, value| {
            [1.0, wavenumber(grid, wave).powi(2)].map(|factor| 0.5 * factor * value.norm_sqr())
        })
    });
    let both = |(plus, cross): (Shell, Shell)| Shell { means: [0, 1].map(|n| plus.means[n] + cross.means[n]), ..plus };
    plus.into_iter().zip(cross).map(both).collect()
}

/// The number of a grid's modes in an e-fold of k.
fn modes_per_e_fold(grid: &Grid, k: f64) -> f64 {
    let sphere = [2.0, TAU, 4.0 * PI][varying(grid).count() - 1];
    sphere * varying(grid).map(|axis| k * grid.size()[axis] / TAU).product::<f64>()
}

/// The expressions that the routine reads.
struct Sources {
    poisson: Poisson,
    /// ln α.
    lapse: Expr,
    /// The means of ψ and K.
    means: [Expr; 2],
    stencils: Stencils,
}

impl Sources {
    /// For each shell, the mean ḣ_ij ḣ_ij + |∇h_ij|²/a² that the stencils may have made. At first order they turn a
    /// share of each scalar into waves, once it is inside the horizon. At second order they leave a share of the terms
    /// in v_i v_j, which should cancel, and that may add up over the periods in a Hubble time. `factor` is ψ.
    fn leaks(&self, context: &mut Context, waves: &Waves, [factor, hubble]: [f64; 2]) -> Result<Vec<f64>> {
        let grid = context.grid().clone();
        let lapse = Coefficients::of(context, self.lapse)?;
        let proper = |wave| factor * wavenumber(&grid, wave);
        let first = |wave| leak(&grid, self.stencils, wave) / (1.0 + (2.0 * hubble / proper(wave)).powi(2));
        let second = |wave| {
            let error = wavenumber(&grid, wave) - curl(&grid, self.stencils, wave).abs();
            error * error * factor.powi(6) * (1.0 + (proper(wave) / (2.0 * hubble)).powi(2))
        };
        let parts: [(&Coefficients, &(dyn Fn(Wave) -> f64 + Sync)); 5] = [
            (&waves.scalars[0], &|wave| 8.0 * factor.powi(4) * first(wave)),
            (&waves.scalars[1], &|wave| 8.0 * factor.powi(4) * first(wave) / proper(wave).powi(2)),
            (&lapse, &|wave| 32.0 * first(wave) * proper(wave).powi(2)),
            (&waves.velocities[0], &second),
            (&waves.velocities[1], &second),
        ];
        let all =
            parts.map(|(part, weight)| shells(context, part, |wave, value| [weight(wave) * value.norm_sqr(), 0.0]));
        Ok((0..all[0].len()).map(|shell| all.iter().map(|part| part[shell].means[0]).sum()).collect())
    }

    /// Appends the present spectrum to the file.
    ///
    /// The energy density is (ḣ_ij ḣ_ij + |∇h_ij|²/a²)/64π, where ḣ_ij = −2Ā_ij.
    fn write(&self, context: &mut Context) -> Result<()> {
        let means = context.scalars(&self.means)?;
        let volume = context.grid().size().iter().product::<f64>();
        let factor = means[0];
        let hubble = -means[1] / 3.0;
        let grid = context.grid().clone();
        let waves = self.poisson.waves(context, self.stencils, hubble / (factor * factor))?;
        let [strain, rate] = [&waves.strain, &waves.shear].map(|polarisations| measure(context, polarisations));
        let leaks = self.leaks(context, &waves, [factor, hubble])?;
        let mut rows = String::new();
        let mut totals = [0.0; 2];
        for ((Shell { k, means: [power, gradient], modes }, shear), leak) in strain.into_iter().zip(rate).zip(leaks) {
            let per_e_fold = modes_per_e_fold(&grid, k);
            let energies = [4.0 * shear.means[0] + factor * factor * gradient, leak];
            totals = [0, 1].map(|n| totals[n] + modes * energies[n]);
            let [own, leaked] = energies.map(|energy| per_e_fold * energy / (24.0 * hubble * hubble));
            let [time, k, power, dimensionless, own, leaked] =
                [context.time(), k, volume * power, per_e_fold * power, own, leaked].map(number);
            rows += &format!("{} {time} {k} {power} {modes} {dimensionless} {own} {leaked}\n", context.iteration());
        }
        if context.is_last() && context.iteration() > 0 && totals[1] > MOST_LEAK * totals[0] {
            let text = format!(
                "gravitational_waves: at {} much of the spectrum may be scalar perturbations that the stencils have \
                 let in; trust only the shells whose Omega_GW is far above their Omega_leak, or raise `grid.cells` \
                 or `bssn.order`",
                context.date()
            );
            Doubt::new("the spectrum of gravitational waves", text).raise();
        }
        context.segment().map_or(Ok(()), |segment| segment.append(FILE, HEADER, &(rows + "\n")))
    }
}
