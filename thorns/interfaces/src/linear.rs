//! What linear theory expects of a run, for output that is to be compared with it.

use std::rc::Rc;

use cereus_framework::Capability;

/// The linear theory of the run's own perturbation. It depends on the slicing, so it is set only for `Setup::later`,
/// and not at all where the slicing is not known in a homogeneous universe.
pub const LINEAR_THEORY: Capability<Option<LinearTheory>> =
    Capability::new("linear_theory", "the growth of the perturbation in linear theory");

/// One plane wave of the density contrast, at one time.
#[derive(Clone, Copy)]
pub struct LinearMode {
    /// |c|², where the contrast is Σ c(k) exp(i k·x).
    pub power: f64,
    /// The share of `power` that the stencils and the dissipation will have kept.
    pub kept: f64,
}

/// A function that gives each mode from its numbers of wavelengths across the box.
pub type LinearModes = Box<dyn Fn([i64; 3]) -> LinearMode + Sync>;

/// The run's perturbation, evolved to first order in the run's slicing.
#[derive(Clone)]
pub struct LinearTheory {
    /// The name of the variable that the theory describes.
    pub variable: &'static str,
    /// Whether the perturbation is a random field, whose source tells the verdict up to which k its spectrum is right.
    pub is_random: bool,
    /// The modes at a time that is no earlier than the last one asked for.
    pub at: Rc<dyn Fn(f64) -> LinearModes>,
}
