//! A homogeneous universe, and the field that perturbs it.

use std::f64::consts::PI;

use cereus_framework::{Capability, Expr, variables};

use crate::field::Means;
use crate::quadrature::simpson;

/// The homogeneous universe that perturbed initial data are built on.
pub const BACKGROUND: Capability<Background> = Capability::new("background", "a homogeneous universe to perturb");

/// The physical units of the run. The provider also gives the run a redshift, and so says when it starts.
pub const COSMOLOGY: Capability<Cosmology> = Capability::new("cosmology", "physical units and a span of redshifts");

/// What is known of the field [`perturbation`], which the provider writes in the initial data.
pub const PERTURBATION: Capability<Perturbation> =
    Capability::new("perturbation", "a field that perturbs the background");

/// A thorn that makes initial data of [`perturbation`] provides this, to say what it takes the field for. The field's
/// source converts a spectrum to that quantity, and refuses a run in which nothing would use the field.
pub const PERTURBED: Capability<Perturbed> =
    Capability::new("perturbed_data", "initial data that are made of the perturbation");

variables! {
    /// The field that perturbs the background. Its meaning is set by the thorn that turns it into initial data.
    pub perturbation;
}

/// What is known of [`perturbation`] before the run starts.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Perturbation {
    /// The field as a formula of the coordinates, unless it is made on the grid.
    pub formula: Option<Expr>,
    /// The grid's unit of length in comoving Mpc/h, if the source has one.
    pub unit: Option<f64>,
}

impl Perturbation {
    /// A perturbation with no unit of length.
    pub fn new(formula: Option<Expr>) -> Perturbation {
        Perturbation { formula, unit: None }
    }
}

/// The meaning of [`perturbation`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Perturbed {
    /// The density contrast δ of dust at rest. The background's lapse starts at 1.
    Density,
    /// The potential φ of the longitudinal gauge. The background's lapse starts at a, as in conformal time.
    Potential,
    /// The comoving curvature perturbation ℛ. The background's lapse starts at 1.
    Curvature,
    /// The curvature perturbation ζ = −ℛ at any amplitude, far outside the horizon. The background's lapse starts at 1.
    LongWave,
}

/// A flat universe of a fluid and Λ, and perhaps a scalar field, at the start of the run.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Background {
    /// The scale factor.
    pub scale_factor: f64,
    /// The expansion rate H, in proper time.
    pub hubble: f64,
    /// The cosmological constant Λ.
    pub lambda: f64,
    /// The fluid's pressure over its energy density.
    pub w: f64,
    /// The means of a scalar field.
    pub field: Means,
}

impl Background {
    /// A background of dust and Λ, without a scalar field.
    pub fn new(scale_factor: f64, hubble: f64, lambda: f64) -> Background {
        Background { scale_factor, hubble, lambda, w: 0.0, field: Means::default() }
    }

    /// Λ plus 8π times the scalar field's energy density: the part of 3H² that is not the fluid's.
    pub fn smooth_part(&self) -> f64 {
        self.lambda + 8.0 * PI * self.field.energy
    }

    /// The density of the fluid, from Friedmann's equation.
    pub fn density(&self) -> f64 {
        (3.0 * self.hubble * self.hubble - self.smooth_part()) / (8.0 * PI)
    }

    /// Ω_m, the fluid's share of the critical density.
    pub fn omega_matter(&self) -> f64 {
        1.0 - self.smooth_part() / (3.0 * self.hubble * self.hubble)
    }

    /// The expanding universe at another scale factor, by Friedmann's equation. A scalar field counts as fluid.
    pub fn evolved(&self, scale_factor: f64) -> Background {
        let Background { hubble, lambda, w, .. } = *self;
        let ratio = self.scale_factor / scale_factor;
        let dilution = if w == 0.0 { ratio.powi(3) } else { ratio.powf(3.0 + 3.0 * w) };
        let fluid = (1.0 - lambda / (3.0 * hubble * hubble)) * hubble * hubble * dilution;
        Background { w, ..Background::new(scale_factor, (fluid + lambda / 3.0).sqrt(), lambda) }
    }

    /// The conformal time between two scale factors, while the universe expands.
    pub fn conformal_time(&self, from: f64, to: f64) -> f64 {
        const PANELS: usize = 256;
        let e_folds = (to / from).ln();
        let horizon = |share: f64| {
            let scale_factor = from * (share * e_folds).exp();
            1.0 / (scale_factor * self.evolved(scale_factor).hubble)
        };
        e_folds * simpson(PANELS, horizon)
    }
}

/// A universe whose scale factor is 1 today, on a grid in comoving Mpc.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Cosmology {
    /// H₀ in units of 100 km/s/Mpc.
    pub h: f64,
    /// The time at which the run starts.
    pub start: f64,
    /// The time at which the run is to end, if any. It depends on the slicing, so it is set only for `Setup::later`.
    pub end: Option<f64>,
    /// The redshift at which the run is to end, if any.
    pub end_redshift: Option<f64>,
}

impl Cosmology {
    /// A cosmology with no final redshift.
    pub fn new(h: f64, start: f64, end: Option<f64>) -> Cosmology {
        Cosmology { h, start, end, end_redshift: None }
    }
}
