//! Where thorns meet. They share these variables and capabilities, and know nothing else of each other.
//!
//! Units are G = c = 1. In the initial data, a thorn that provides [`INITIAL_DATA`] writes `gamma`, `curv`, `alpha`,
//! `beta`, `rho`, `eps` and `vel`, and the evolution thorns make their own variables of those. From then on the
//! evolution thorns write them, and the rest of [`spacetime`] and [`matter`].

#[doc(hidden)]
pub mod adams;
#[doc(hidden)]
pub mod cadence;
pub mod constants;
mod cosmology;
#[doc(hidden)]
pub mod curvature;
#[doc(hidden)]
pub mod definitions;
#[doc(hidden)]
pub mod dispersion;
mod exact;
#[doc(hidden)]
pub mod expansion;
#[doc(hidden)]
pub mod field;
#[doc(hidden)]
pub mod flow;
#[doc(hidden)]
pub mod fluid;
mod gauge;
pub mod hints;
pub mod history;
#[doc(hidden)]
pub mod holes;
#[doc(hidden)]
pub mod light;
#[doc(hidden)]
pub mod linear;
pub mod matter;
#[doc(hidden)]
pub mod mean;
#[doc(hidden)]
pub mod origin;
pub mod quadrature;
#[doc(hidden)]
pub mod sample;
pub mod spacetime;

use cereus_framework::Capability;

pub use cosmology::{
    BACKGROUND, Background, COSMOLOGY, Cosmology, PERTURBATION, PERTURBED, Perturbation, Perturbed, perturbation,
};
pub use exact::{EXACT_SOLUTION, ExactSolution, Slice};

/// Marks the thorn that writes the initial metric, curvature, lapse, shift and fluid.
pub const INITIAL_DATA: Capability<()> = Capability::new("initial_data", "the state at the start");

/// Marks the thorn that corrects the initial data.
#[doc(hidden)]
pub const CORRECTION: Capability<()> = Capability::new("correction", "a correction of the initial data");

/// Marks the thorn that adds gravitational waves to the initial data.
#[doc(hidden)]
pub const TENSOR_MODES: Capability<()> = Capability::new("tensor_modes", "gravitational waves in the initial data");

/// Λ, which is zero without a provider.
pub const COSMOLOGICAL_CONSTANT: Capability<f64> = Capability::new("cosmological_constant", "the value of Λ");

/// The name of the global variable, if a thorn declares it, that estimates another's error and is written with it.
#[doc(hidden)]
pub fn error_of(name: &str) -> String {
    format!("{name}.error")
}
