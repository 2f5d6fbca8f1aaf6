//! The spectrum of gravitational waves.

use std::f64::consts::PI;

use cereus_fourier::{Coefficients, PAIRS, WORKING_ARRAYS, Wave, polarisations, wave_vector, wavenumber};
use cereus_framework::functions::{log, sum};
use cereus_framework::{Bin, CLOCK, Context, Doubt, Expr, GRID, Grid, Result, STENCILS, Setup, Stencils, Thorn, thorn};
use cereus_interfaces::cadence::{Cadence, Moments};
use cereus_interfaces::spacetime::{At, K, SPACETIME, alpha, gt, psi};

use crate::spectra::{check_grid, shells};
use crate::text::number;

const FILE: &str = "gravitational_waves.spectrum.asc";
const HEADER: &str = "# column format: 1:it 2:time 3:k 4:power 5:modes 6:dimensionless 7:Omega_GW 8:Omega_leak\n";
/// The share of the waves' energy that may be a leak from other perturbations without a warning.
const MOST_LEAK: f64 = 0.1;

thorn! {
    /// Writes the spectrum of the transverse and trace-free part h_ij of the conformal metric to
    /// gravitational_waves.spectrum.asc, on a periodic grid. A row is a shell as in `spectra`: its k, the P of h_ij h_ij,
    /// its number of modes, k³P/2π², the waves' share Ω_GW of the critical density for each e-fold of k, and an estimate of
    /// how much of that the stencils have let in from other perturbations.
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
            let [metric, shear] = [gt, At].map(|tensor| PAIRS.map(|(i, j)| tensor.at(&[i, j])));
            let potentials = [psi, alpha].map(|it| log(it.value()));
            let (sources, reads) = (
                Sources { metric, shear, potentials, means, stencils },
                [&metric[..], &shear, &potentials, &means].concat(),
            );
            let cadence = Cadence::new(setup, self.every, 100, &self.times, &self.redshifts)?;
            let routine = setup.routine(Bin::Output, "write", move |context| sources.write(context));
            cadence.apply(routine.reads(reads).scratch(4 + WORKING_ARRAYS));
            Ok(())
        });
        Ok(())
    }
}

/// a_ij b_ij.
fn contract(a: [f64; 6], b: [f64; 6]) -> f64 {
    PAIRS.iter().enumerate().map(|(n, (i, j))| if i == j { 1.0 } else { 2.0 } * a[n] * b[n]).sum()
}

/// The tensors of a wave that have a square of 2: the two polarisations, and that of a scalar perturbation.
fn basis(grid: &Grid, wave: Wave) -> [[f64; 6]; 3] {
    let (k, size, [plus, cross]) = (wave_vector(grid, wave), wavenumber(grid, wave), polarisations(grid, wave));
    [plus, cross, PAIRS.map(|(i, j)| 3.0_f64.sqrt() * (k[i] * k[j] / (size * size) - f64::from(i == j) / 3.0))]
}

/// The share of a scalar perturbation's power that its second differences have in the two polarisations.
fn leak(grid: &Grid, stencils: Stencils, wave: Wave) -> f64 {
    let (k, spacing) = (wave_vector(grid, wave), grid.spacing());
    let seen = [0, 1, 2].map(|axis| stencils.on_wave(k[axis] * spacing[axis]));
    let second =
        PAIRS.map(|(i, j)| if i == j { seen[i][1] } else { seen[i][0] * seen[j][0] } / (spacing[i] * spacing[j]));
    let [plus, cross, scalar] = basis(grid, wave).map(|tensor| contract(tensor, second).powi(2));
    (plus + cross) / scalar
}

/// For each shell: its k, its modes, and the means of |c|² and k²|c|² of a tensor's waves; and then the tensor's scalar part.
fn measure(context: &mut Context, tensor: &[Expr; 6]) -> Result<(Vec<[f64; 4]>, Coefficients)> {
    let (grid, mut parts) = (context.grid().clone(), [0, 1, 2].map(|_| Coefficients::zero(context)));
    for (n, &component) in tensor.iter().enumerate() {
        let (coefficients, unit) = (Coefficients::of(context, component)?, std::array::from_fn(|m| f64::from(m == n)));
        for (kind, part) in parts.iter_mut().enumerate() {
            part.add(&coefficients, |wave| if wave == [0; 3] { 0.0 } else { contract(basis(&grid, wave)[kind], unit) });
        }
    }
    let [plus, cross, scalar] = parts;
    let [plus, cross] = [plus, cross].map(|part| {
        shells(context, &part, |wave, value| {
            [1.0, wavenumber(&grid, wave).powi(2)].map(|factor| 0.5 * factor * value.norm_sqr())
        })
    });
    Ok((plus.into_iter().zip(cross).map(|(a, b)| [a[0], a[3], a[1] + b[1], a[2] + b[2]]).collect(), scalar))
}

/// What a routine reads.
struct Sources {
    metric: [Expr; 6],
    shear: [Expr; 6],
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
        let (volume, factor, hubble) = (context.grid().size().iter().product::<f64>(), means[0], means[1] / 3.0);
        let (rate, (strain, scalar)) = (measure(context, &self.shear)?.0, measure(context, &self.metric)?);
        let (leaks, mut rows, mut totals) = (self.leaks(context, scalar, hubble / factor)?, String::new(), [0.0; 2]);
        for (([k, modes, power, gradient], shear), leak) in strain.into_iter().zip(rate).zip(leaks) {
            let per_e_fold = volume * k.powi(3) / (2.0 * PI * PI);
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
