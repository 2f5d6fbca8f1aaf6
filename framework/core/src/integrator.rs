//! Runge–Kutta methods.

use crate::{Capability, Stencils};

/// The run's time integrator.
pub const INTEGRATOR: Capability<Integrator> = Capability::new("integrator", "the method that advances time");

/// A Runge–Kutta method in which each stage starts along the slope of the one before it. Such a method needs only the
/// state at the start of the step, the stage's state and one running sum.
#[derive(Clone, Debug)]
pub struct Integrator {
    pub(crate) fractions: Vec<f64>,
    pub(crate) weights: Vec<f64>,
}

impl Integrator {
    /// The greatest share that any stage has in a step.
    pub fn greatest_weight(&self) -> f64 {
        self.weights.iter().copied().fold(0.0, f64::max)
    }

    /// The method with a pair (c, b) for each stage: k_s is the slope at t + c_s Δt and u + c_s Δt k_(s−1), and the
    /// step adds Δt Σ b_s k_s to u.
    ///
    /// # Panics
    /// Unless there are at least two stages, the first has c = 0, and the b add up to 1.
    pub fn new(stages: &[(f64, f64)]) -> Integrator {
        assert!(stages.len() >= 2 && stages[0].0 == 0.0, "an integrator has two stages or more, the first at c = 0");
        let (fractions, weights): (Vec<f64>, Vec<f64>) = stages.iter().copied().unzip();
        assert!((weights.iter().sum::<f64>() - 1.0).abs() < 1e-12, "the weights of an integrator add up to 1");
        Integrator { fractions, weights }
    }

    /// The method's order of accuracy, assuming that it has no more stages than that order needs.
    pub fn order(&self) -> usize {
        self.weights.len().min(4)
    }

    /// The real and the imaginary part of u after one step of du/dt = iωu from u = 1, where `phase` is ω Δt.
    pub fn on_wave(&self, phase: f64) -> [f64; 2] {
        let mut slope = [0.0; 2];
        let mut u = [1.0, 0.0];
        for (fraction, weight) in self.fractions.iter().zip(&self.weights) {
            slope = [-phase * fraction * slope[1], phase * (1.0 + fraction * slope[0])];
            u = [u[0] + weight * slope[0], u[1] + weight * slope[1]];
        }
        u
    }

    /// The most cells that a wave may cross in a step. The shortest wave along a diagonal sets this limit. With RK4 it
    /// is 0.82, 0.71, 0.66 and 0.64 for stencils of orders 2 to 8.
    pub fn courant_limit(&self, stencils: Stencils) -> f64 {
        self.greatest_stable_phase() / (3.0_f64.sqrt() * stencils.greatest_wavenumber())
    }

    /// The greatest ω Δt at which an oscillation does not grow, to three digits: 2√2 for RK4, and √3 for RK3.
    pub fn greatest_stable_phase(&self) -> f64 {
        let is_stable = |[re, im]: [f64; 2]| re.hypot(im) <= 1.0 + 1e-12;
        (0..).map(|n| 1e-3 * f64::from(n)).take_while(|&phase| is_stable(self.on_wave(phase))).last().unwrap_or(0.0)
    }
}
