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

use cereus_framework::{DISSIPATION_FACTOR, Setup};
use cereus_interfaces::field::SCALAR_FIELD;
use cereus_interfaces::history::{Epoch, History, Slicing};
use cereus_interfaces::{Background, Perturbed};

use super::symbols::{Matter, Symbols};
use crate::linear;

/// The e-folds of a step, which gets a thousandfold growth right to 1e-4.
const STEP: f64 = 0.01;
/// The relative change by which the slicing condition is differentiated.
const NUDGE: f64 = 1e-5;

type Matrix = [[f64; 4]; 4];

/// The background in the run's slicing, with the meaning of its perturbation.
#[derive(Clone)]
pub(super) struct Universe {
    pub history: History,
    quantity: Perturbed,
    scales_dissipation: bool,
    /// How the matter is moved.
    pub fluid: Matter,
}

/// An epoch, with the factors of A and of κ in A′.
#[derive(Clone, Copy)]
struct Coefficients {
    epoch: Epoch,
    drive: [f64; 2],
}

impl Universe {
    /// The run's universe, or `None` if the lapse is neither 1 nor evolved, or if there is a scalar field. Call it in
    /// [`Setup::later`].
    pub fn new(setup: &Setup, background: Background, quantity: Perturbed, time: f64) -> Option<Universe> {
        let slicing = Slicing::of(setup, &background).filter(|_| setup.get(SCALAR_FIELD).is_none())?;
        let universe = Universe {
            history: History::new(slicing, background, time, STEP),
            quantity,
            scales_dissipation: setup.get(DISSIPATION_FACTOR).flatten().is_some(),
            fluid: Matter::of(setup),
        };
        let Coefficients { drive, .. } = universe.coefficients(universe.history.start);
        drive.iter().all(|factor| factor.is_finite()).then_some(universe)
    }

    pub fn evolves_the_lapse(&self) -> bool {
        self.history.slicing.is_evolved()
    }

    /// The time for which the dissipation has acted by an epoch. It is conformal if the rate goes with the speed of
    /// light.
    pub fn exposure(&self, epoch: &Epoch) -> f64 {
        if self.scales_dissipation { epoch.conformal_time } else { epoch.time - self.history.start.time }
    }

    /// The epochs at the two ends of each whole step.
    pub fn stretches(&self) -> impl Iterator<Item = (Epoch, Epoch)> {
        self.history.epochs().zip(self.history.epochs().skip(1))
    }

    fn coefficients(&self, epoch: Epoch) -> Coefficients {
        let rate = |lapse: f64, excess: f64| self.history.slicing.lapse_rate(lapse, epoch.background.hubble, excess);
        let lapse = epoch.lapse;
        let [more, less] = [1.0 + NUDGE, 1.0 - NUDGE].map(|factor| lapse * factor);
        let change = NUDGE * epoch.pace();
        let drive = [
            (rate(more, 0.0) / more - rate(less, 0.0) / less) / (2.0 * NUDGE),
            (rate(lapse, change) - rate(lapse, -change)) / (2.0 * change * lapse),
        ];
        Coefficients { epoch, drive }
    }

    /// The wave that the initial data make of a perturbation of size 1. They differentiate it exactly.
    pub fn wave(&self, symbols: Symbols) -> Wave {
        let background = &self.history.start.background;
        let hubble = background.hubble;
        let f = linear::growth_rate(background);
        let omega = background.omega_matter();
        let k = symbols.exact.sqrt();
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

/// A wave without its dissipation, which damps all variables alike and so is a factor by itself.
#[derive(Clone, Copy)]
pub(super) struct Wave {
    symbols: Symbols,
    /// δ, κ, θ and A.
    state: [f64; 4],
}

impl Wave {
    fn equations(&self, Coefficients { epoch, drive }: &Coefficients) -> Matrix {
        let Background { scale_factor: a, hubble, lambda, .. } = epoch.background;
        let gravity = 4.0 * PI * epoch.background.density();
        let Symbols { first, second, .. } = self.symbols;
        let in_proper_time = |row: [f64; 4]| row.map(|factor| epoch.lapse * factor);
        [
            in_proper_time([0.0, 1.0, -1.0 / (a * a), -3.0 * hubble]),
            in_proper_time([gravity, -2.0 * hubble, 0.0, second / (a * a) + 3.0 * hubble * hubble + gravity - lambda]),
            in_proper_time([0.0, 0.0, 0.0, first]),
            [0.0, drive[1], 0.0, drive[0]],
        ]
    }

    /// One step of Lobatto's implicit method IIIC, of second order. The waves of the lapse may be far too fast for the
    /// step, and it then damps them, as the expansion does.
    fn advanced(self, from: &Coefficients, to: &Coefficients) -> Wave {
        let [before, after] = [from, to].map(|coefficients| self.equations(coefficients));
        let half = 0.5 * (to.epoch.time - from.epoch.time);
        let entry = |i: usize, j: usize| {
            let product: f64 = (0..4).map(|n| before[i][n] * after[n][j]).sum();
            f64::from(i == j) - half * (before[i][j] + after[i][j]) + 2.0 * half * half * product
        };
        // In these units the four unknowns are of one size, on which the choice of pivots relies.
        let units = [1.0, to.epoch.pace(), to.epoch.pace() * to.epoch.background.scale_factor.powi(2), 1.0];
        let matrix = std::array::from_fn(|i| std::array::from_fn(|j| entry(i, j) * units[j] / units[i]));
        let state = cereus_dense::solve_four(&matrix, std::array::from_fn(|i| self.state[i] / units[i]));
        Wave { state: std::array::from_fn(|i| state[i] * units[i]), ..self }
    }
}

/// Some waves, followed through time.
pub(super) struct Growth {
    universe: Universe,
    /// The last whole step before the latest time that was asked for. Whole steps do not depend on what was asked, so a
    /// resumed run gets the same bits.
    reached: Coefficients,
    steps: usize,
    waves: Vec<Wave>,
}

impl Growth {
    pub fn new(universe: &Universe, waves: impl IntoIterator<Item = Symbols>) -> Growth {
        let waves = waves.into_iter().map(|symbols| universe.wave(symbols)).collect();
        Growth { universe: universe.clone(), reached: universe.coefficients(universe.history.start), steps: 0, waves }
    }

    /// The δ of each wave at a time that is no earlier than the last one asked for, or NaN if the universe never gets
    /// there.
    pub fn at(&mut self, time: f64) -> Vec<f64> {
        let Growth { universe, reached, steps, waves } = self;
        let Some(now) = universe.history.at(time) else { return vec![f64::NAN; waves.len()] };
        while let Some(next) = universe.history.after(*steps + 1).filter(|next| next.time <= time) {
            let next = universe.coefficients(next);
            waves.iter_mut().for_each(|wave| *wave = wave.advanced(reached, &next));
            *reached = next;
            *steps += 1;
        }
        let last = universe.coefficients(now);
        let damped = |wave: &Wave| (-wave.symbols.damping * universe.exposure(&now)).exp();
        waves.iter().map(|wave| wave.advanced(reached, &last).state[0] * damped(wave)).collect()
    }
}
