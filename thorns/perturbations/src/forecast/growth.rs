//! The growth of a small wave in the dust, in any slicing that evolves the lapse by K, and on any stencils.
//!
//! To first order, BSSN's equations for ρ, K, α and the fluid's momentum close among themselves, whatever the shift.
//! With the contrast δ, the excess κ of K, the relative excess A of α, and θ = ∂·u, they read
//!
//! ```text
//! δ′ = α (κ − 3H A − θ/a²)        κ′ = α [(k₂²/a² + 3H² + 4πρ − Λ) A − 2Hκ + 4πρ δ]
//! θ′ = α k₁² A                    A′ = (∂F/∂α − F/α) A + (∂F/∂K) κ/α
//! ```
//!
//! where α′ = F(α, K), and k₁² and k₂² are what two first differences and one second difference make of k². Well inside
//! the horizon gravity is thus weaker by k₁²/k₂². With a lapse of 1 there is no k at all, and the growth is exact.

use std::f64::consts::PI;
use std::rc::Rc;

use cereus_framework::{DISSIPATION_FACTOR, Setup};
use cereus_interfaces::field::SCALAR_FIELD;
use cereus_interfaces::matter::{FLUID, Fluid};
use cereus_interfaces::spacetime::{K, LAPSE, alpha};
use cereus_interfaces::{Background, Perturbed};

use crate::linear;

/// The e-folds of a step, which gets a thousandfold growth right to 1e-4.
const STEP: f64 = 0.01;
/// No history is followed for longer. Some have no end, since the time tends to a limit.
const MOST_STEPS: usize = 20_000;
/// The relative change by which the slicing condition is differentiated.
const NUDGE: f64 = 1e-5;

type Matrix = [[f64; 4]; 4];

/// The background at one time.
#[derive(Clone, Copy)]
pub(super) struct Epoch {
    pub time: f64,
    pub background: Background,
    pub lapse: f64,
    /// The distance that light has gone since the start.
    pub conformal_time: f64,
    /// The time for which the dissipation has acted. It is conformal if the rate goes with the speed of light.
    pub exposure: f64,
    /// The factors of A and of κ in A′.
    drive: [f64; 2],
}

/// The background in the run's slicing, with the meaning of its perturbation.
#[derive(Clone)]
pub(super) struct Universe {
    pub start: Epoch,
    quantity: Perturbed,
    /// F(α, K), unless the lapse is 1.
    lapse_rate: Option<Rc<dyn Fn([f64; 2]) -> f64>>,
    /// Whether the K in that is without its mean.
    subtracts_mean: bool,
    scales_dissipation: bool,
    /// How the matter is moved.
    pub fluid: Fluid,
}

impl Universe {
    /// `None` if the lapse is neither 1 nor evolved, or if there is a scalar field. Call it in [`Setup::later`].
    pub fn new(setup: &Setup, background: Background, quantity: Perturbed, time: f64) -> Option<Universe> {
        let (lapse, trace) = (alpha.components()[0], K.components()[0]);
        let lapse_rate = setup.homogeneous_rate(lapse, [lapse, trace]).map(|rate| Rc::new(rate) as Rc<_>);
        if lapse_rate.is_none() && setup.get(LAPSE).is_some() || setup.get(SCALAR_FIELD).is_some() {
            return None;
        }
        let lapse =
            if lapse_rate.is_some() && quantity == Perturbed::Potential { background.scale_factor } else { 1.0 };
        let mut universe = Universe {
            start: Epoch { time, background, lapse, conformal_time: 0.0, exposure: 0.0, drive: [0.0; 2] },
            quantity,
            lapse_rate,
            subtracts_mean: setup.get(LAPSE).is_some_and(|gauge| gauge.mean.is_some()),
            scales_dissipation: setup.get(DISSIPATION_FACTOR).flatten().is_some(),
            fluid: setup.get(FLUID).unwrap_or(Fluid::new(None)),
        };
        universe.start.drive = universe.drive(&universe.start);
        universe.start.drive.iter().all(|factor| factor.is_finite()).then_some(universe)
    }

    pub fn evolves_the_lapse(&self) -> bool {
        self.lapse_rate.is_some()
    }

    fn rate(&self, lapse: f64, trace: f64) -> f64 {
        self.lapse_rate.as_ref().map_or(0.0, |rate| rate([lapse, trace]))
    }

    /// What drives the lapse of the background.
    fn trace(&self, hubble: f64) -> f64 {
        if self.subtracts_mean { 0.0 } else { -3.0 * hubble }
    }

    fn drive(&self, epoch: &Epoch) -> [f64; 2] {
        let (lapse, trace) = (epoch.lapse, self.trace(epoch.background.hubble));
        let (more, less, change) = (lapse * (1.0 + NUDGE), lapse * (1.0 - NUDGE), NUDGE * epoch.pace());
        [
            (self.rate(more, trace) / more - self.rate(less, trace) / less) / (2.0 * NUDGE),
            (self.rate(lapse, trace + change) - self.rate(lapse, trace - change)) / (2.0 * change * lapse),
        ]
    }

    /// The length of a whole step. A small lapse can grow far faster than a does.
    fn step(&self, from: &Epoch) -> f64 {
        let of_lapse = self.rate(from.lapse, self.trace(from.background.hubble)).abs() / from.lapse;
        STEP / (from.lapse * from.pace()).max(of_lapse / 4.0)
    }

    /// One step of RK4 for a, H and α.
    fn advanced(&self, from: &Epoch, step: f64) -> Epoch {
        let Background { scale_factor, hubble, w, .. } = from.background;
        let slope = |[a, hubble, lapse]: [f64; 3]| {
            let inertia = (1.0 + w) * from.background.density() * (scale_factor / a).powf(3.0 + 3.0 * w);
            [lapse * hubble * a, -4.0 * PI * lapse * inertia, self.rate(lapse, self.trace(hubble))]
        };
        let along = |slope: [f64; 3], share: f64| -> [f64; 3] {
            std::array::from_fn(|n| [scale_factor, hubble, from.lapse][n] + share * step * slope[n])
        };
        let k1 = slope([scale_factor, hubble, from.lapse]);
        let k2 = slope(along(k1, 0.5));
        let k3 = slope(along(k2, 0.5));
        let k4 = slope(along(k3, 1.0));
        let [a, hubble, lapse] = along(std::array::from_fn(|n| (k1[n] + 2.0 * (k2[n] + k3[n]) + k4[n]) / 6.0), 1.0);
        let mut to = Epoch { time: from.time + step, lapse, ..*from };
        (to.background.scale_factor, to.background.hubble) = (a, hubble);
        let path = step * (from.lapse / scale_factor).midpoint(lapse / a);
        to.conformal_time += path;
        to.exposure += if self.scales_dissipation { path } else { step };
        Epoch { drive: self.drive(&to), ..to }
    }

    /// The start, and the epoch after each whole step.
    pub fn history(&self) -> impl Iterator<Item = Epoch> {
        std::iter::successors(Some(self.start), |from| Some(self.advanced(from, self.step(from)))).take(MOST_STEPS)
    }

    /// The epoch at a time, if the universe gets there.
    pub fn at(&self, time: f64) -> Option<Epoch> {
        let before = self.history().find(|epoch| epoch.time + self.step(epoch) > time)?;
        Some(self.advanced(&before, time - before.time))
    }

    /// The wave that the initial data make of a perturbation of size 1. They differentiate it exactly.
    pub fn wave(&self, symbols: Symbols) -> Wave {
        let background = &self.start.background;
        let hubble = background.hubble;
        let (f, omega, k) = (linear::growth_rate(background), background.omega_matter(), symbols.exact.sqrt());
        let comoving = linear::per_density(self.quantity, background)(k).recip();
        let state = match self.quantity {
            Perturbed::Potential => [
                comoving * linear::longitudinal_per_density(background)(k),
                3.0 * hubble * f,
                2.0 * f * symbols.mixed / (3.0 * hubble * omega),
                f64::from(self.evolves_the_lapse()),
            ],
            Perturbed::Curvature => [comoving, f * hubble * comoving, 0.0, 0.0],
            Perturbed::LongWave => {
                let contrast = 5.0 / 3.0 * comoving;
                let lapse = -contrast / 3.0 * f64::from(self.evolves_the_lapse());
                [contrast, 0.0, -2.0 * contrast * symbols.mixed / (15.0 * hubble), lapse]
            }
            _ => [comoving, 0.0, 0.0, 0.0],
        };
        Wave { symbols, state: [symbols.window * state[0], state[1], state[2], state[3]] }
    }
}

impl Epoch {
    /// The rate at which the universe changes, in proper time. It is not zero at a turnaround either.
    fn pace(&self) -> f64 {
        self.background.hubble.abs().max((4.0 * PI / 3.0 * self.background.density()).sqrt())
    }
}

/// What becomes of a wave vector k on the grid.
#[derive(Clone, Copy, Default)]
pub(super) struct Symbols {
    /// k².
    pub exact: f64,
    /// k·k₁.
    pub mixed: f64,
    /// k₁².
    pub first: f64,
    /// k₂².
    pub second: f64,
    /// The rate at which the dissipation damps it.
    pub damping: f64,
    /// The share of it that the kernel of particles keeps, once on the way to the grid and once on the way back.
    pub window: f64,
}

impl Symbols {
    /// Those of a wave whose derivatives are exact.
    pub fn exact(squared: f64) -> Symbols {
        Symbols { exact: squared, mixed: squared, first: squared, second: squared, damping: 0.0, window: 1.0 }
    }
}

/// A wave without its dissipation, which damps all variables alike and so is a factor by itself.
#[derive(Clone, Copy)]
pub(super) struct Wave {
    symbols: Symbols,
    /// δ, κ, θ and A.
    state: [f64; 4],
}

impl Wave {
    fn equations(&self, epoch: &Epoch) -> Matrix {
        let Background { scale_factor: a, hubble, lambda, .. } = epoch.background;
        let (gravity, Symbols { first, second, .. }) = (4.0 * PI * epoch.background.density(), self.symbols);
        let in_proper_time = |row: [f64; 4]| row.map(|factor| epoch.lapse * factor);
        [
            in_proper_time([0.0, 1.0, -1.0 / (a * a), -3.0 * hubble]),
            in_proper_time([gravity, -2.0 * hubble, 0.0, second / (a * a) + 3.0 * hubble * hubble + gravity - lambda]),
            in_proper_time([0.0, 0.0, 0.0, first]),
            [0.0, epoch.drive[1], 0.0, epoch.drive[0]],
        ]
    }

    /// One step of Lobatto's implicit method IIIC, of second order. The waves of the lapse may be far too fast for the
    /// step, and it then damps them, as the expansion does.
    fn advanced(self, from: &Epoch, to: &Epoch) -> Wave {
        let (before, after, half) = (self.equations(from), self.equations(to), 0.5 * (to.time - from.time));
        let entry = |i: usize, j: usize| {
            let product: f64 = (0..4).map(|n| before[i][n] * after[n][j]).sum();
            f64::from(i == j) - half * (before[i][j] + after[i][j]) + 2.0 * half * half * product
        };
        // In these units the four are of one size, on which the choice of pivots relies.
        let units = [1.0, to.pace(), to.pace() * to.background.scale_factor.powi(2), 1.0];
        let matrix = std::array::from_fn(|i| std::array::from_fn(|j| entry(i, j) * units[j] / units[i]));
        let state = solve(matrix, std::array::from_fn(|i| self.state[i] / units[i]));
        Wave { state: std::array::from_fn(|i| state[i] * units[i]), ..self }
    }
}

/// Gauss–Jordan elimination.
fn solve(mut matrix: Matrix, mut values: [f64; 4]) -> [f64; 4] {
    for column in 0..4 {
        let pivot = (column..4).max_by(|&a, &b| matrix[a][column].abs().total_cmp(&matrix[b][column].abs()));
        matrix.swap(column, pivot.unwrap_or(column));
        values.swap(column, pivot.unwrap_or(column));
        let (row, value) = (matrix[column], values[column]);
        for other in (0..4).filter(|&other| other != column) {
            let factor = matrix[other][column] / row[column];
            matrix[other].iter_mut().zip(row).for_each(|(entry, above)| *entry -= factor * above);
            values[other] -= factor * value;
        }
    }
    std::array::from_fn(|n| values[n] / matrix[n][n])
}

/// Some waves, followed through time.
pub(super) struct Growth {
    universe: Universe,
    /// The last whole step before the latest time that was asked for. Whole steps do not depend on what was asked, so a
    /// resumed run gets the same bits.
    reached: Epoch,
    steps: usize,
    waves: Vec<Wave>,
}

impl Growth {
    pub fn new(universe: &Universe, waves: impl IntoIterator<Item = Symbols>) -> Growth {
        let waves = waves.into_iter().map(|symbols| universe.wave(symbols)).collect();
        Growth { universe: universe.clone(), reached: universe.start, steps: 0, waves }
    }

    /// The δ of each at a time that is no earlier than the last one asked for, or NaN if the universe never gets there.
    pub fn at(&mut self, time: f64) -> Vec<f64> {
        let Growth { universe, reached, steps, waves } = self;
        while reached.time + universe.step(reached) <= time && *steps < MOST_STEPS {
            let next = universe.advanced(reached, universe.step(reached));
            waves.iter_mut().for_each(|wave| *wave = wave.advanced(reached, &next));
            (*reached, *steps) = (next, *steps + 1);
        }
        let last = universe.advanced(reached, if *steps < MOST_STEPS { time - reached.time } else { f64::NAN });
        let damped = |wave: &Wave| (-wave.symbols.damping * last.exposure).exp();
        waves.iter().map(|wave| wave.advanced(reached, &last).state[0] * damped(wave)).collect()
    }
}
