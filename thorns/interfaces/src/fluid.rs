//! The equation of state of the run's fluid.

use std::fmt;

use cereus_framework::{Capability, Expr, Setup};

use crate::matter::FLUID;

/// The w of a fluid with p = w e. A background can ask for this before the fluid itself is known.
pub const BAROTROPE: Capability<f64> = Capability::new("barotrope", "the ratio of a fluid's pressure to its energy");

/// How a fluid's energy and pressure follow from `rho` and `eps`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum EquationOfState {
    /// No pressure, and no internal energy.
    #[default]
    Dust,
    /// An ideal fluid, p = (Γ − 1) ρ ε, with its Γ.
    Ideal(f64),
    /// A barotropic fluid, p = w ρ, with its w.
    Barotropic(f64),
}

impl EquationOfState {
    /// The run's equation of state, if it has a fluid. Call this in [`Setup::later`], or from a thorn that uses both
    /// [`FLUID`] and [`BAROTROPE`].
    pub fn of(setup: &Setup) -> Option<EquationOfState> {
        let ideal = setup.get(FLUID)?.adiabatic_index.map(EquationOfState::Ideal);
        Some(ideal.or(setup.get(BAROTROPE).map(EquationOfState::Barotropic)).unwrap_or_default())
    }

    /// Whether the fluid can have a pressure.
    pub fn has_pressure(self) -> bool {
        !matches!(self, EquationOfState::Dust | EquationOfState::Barotropic(0.0))
    }

    /// The energy density and the pressure. Only an ideal fluid has internal energy, whatever `eps` is.
    pub fn energy_and_pressure(self, rho: Expr, eps: Expr) -> [Expr; 2] {
        match self {
            EquationOfState::Dust => [rho, 0.0.into()],
            EquationOfState::Ideal(index) => [rho * (1.0 + eps), (index - 1.0) * rho * eps],
            EquationOfState::Barotropic(ratio) => [rho, ratio * rho],
        }
    }
}

impl fmt::Display for EquationOfState {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            EquationOfState::Dust => write!(f, "dust"),
            EquationOfState::Ideal(index) => write!(f, "a fluid with Γ = {index}"),
            EquationOfState::Barotropic(ratio) => write!(f, "a fluid with w = {ratio}"),
        }
    }
}
