//! Where thorns meet. They share these variables and capabilities, and know nothing else of each other.
//!
//! Units are G = c = 1. In the initial data, a thorn that provides [`INITIAL_DATA`] writes `gamma`, `curv`, `alpha`,
//! `beta`, `rho`, `eps` and `vel`, and the evolution thorns make their own variables of those. From then on the
//! evolution thorns write them, and the rest of [`spacetime`] and [`matter`].
//!
//! | for | modules |
//! |---|---|
//! | The geometry and the gauge | [`spacetime`], and [`curvature`] for the Weyl tensor |
//! | The sources of Einstein's equations | [`matter`] |
//! | Fluids and particles | [`fluid`] for the equation of state, and [`flow`] for their motion |
//! | A scalar field | [`field`] |
//! | Black holes | [`holes`] |
//! | Initial data | [`ExactSolution`], [`Perturbation`], and [`origin`] for the state of another run |
//! | The homogeneous universe | [`Background`], [`Cosmology`], [`history`] and [`constants`] |
//! | What linear theory expects | [`linear`] |
//! | Telling other thorns what method a run needs | [`hints`] |
//! | The errors of the grid and the step | [`dispersion`] for waves, and [`expansion`] for the universe |
//! | When to write, and the run's redshifts | [`cadence`] |
//! | Formulas in a parameter file | [`definitions`] to read them, and [`sample`] to check them |
//! | Means over the box within a step | [`mean`], and [`light`] for the mean speed of light |
//! | Integration | [`adams`] in time, and [`quadrature`] over an interval |

pub mod adams;
pub mod cadence;
pub mod constants;
mod cosmology;
pub mod curvature;
pub mod definitions;
pub mod dispersion;
mod exact;
pub mod expansion;
pub mod field;
pub mod flow;
pub mod fluid;
mod gauge;
pub mod hints;
pub mod history;
pub mod holes;
pub mod light;
pub mod linear;
pub mod matter;
pub mod mean;
pub mod origin;
mod punctures;
pub mod quadrature;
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
pub const CORRECTION: Capability<()> = Capability::new("correction", "a correction of the initial data");

/// Marks the thorn that adds gravitational waves to the initial data.
pub const TENSOR_MODES: Capability<()> = Capability::new("tensor_modes", "gravitational waves in the initial data");

/// Marks the thorn that watches the run as a whole. Without one, the lack of a warning is no verdict.
pub const WATCH: Capability<()> = Capability::new("watch", "a watch on the run as a whole").diagnostic();

/// The cosmological constant Λ, which is zero without a provider.
pub const COSMOLOGICAL_CONSTANT: Capability<f64> = Capability::new("cosmological_constant", "the value of Λ");

/// The name of the global variable that estimates the error of the variable `name`. If a thorn declares it, the two are
/// written together.
pub fn error_of(name: &str) -> String {
    format!("{name}.error")
}
