//! The framework that thorns plug into. It knows no physics and no thorn.
//!
//! A thorn declares itself with [`thorn!`] and its variables with [`variables!`]. When a parameter file lists it, its
//! [`Thorn::set_up`] puts routines into [`Bin`]s: [`equations!`], which are compiled, or Rust closures, which see the
//! run through a [`Context`]. The order, the ghost exchanges and the storage follow from what each reads and writes.
//!
//! ```
//! use cereus_framework::{Bin, Expr, Result, Setup, Thorn, equations, thorn, variables};
//!
//! variables! {
//!     /// The temperature.
//!     heat;
//! }
//!
//! thorn! {
//!     /// Heat that spreads through flat space.
//!     diffusion: Diffusion {
//!         /// The diffusivity.
//!         kappa: f64 = 1, above(0.0);
//!     }
//!     variables: [heat];
//! }
//!
//! impl Thorn for Diffusion {
//!     fn set_up(self, setup: &mut Setup) -> Result<()> {
//!         let (kappa, x) = (self.kappa, Expr::coordinate(0));
//!         setup.equations(Bin::InitialData, "start", equations! { heat = sin(PI * x); });
//!         setup.equations(Bin::Rhs, "spread", equations! { dt(heat) = kappa * kronecker[^i, ^j] * d[i, j](heat); });
//!         Ok(())
//!     }
//! }
//! ```
//!
//! Modules hidden from this documentation serve the drivers and the command line, and may change in any release.

mod clock;
mod communicator;
mod equations;
mod error;
mod grid;
mod integrator;
mod parameters;
mod run;
mod schedule;
mod source;
mod thorn;
mod variable;
mod wording;

#[doc(hidden)]
pub mod driver;

pub use cereus_compiler::tensor::{Down, Tensor, Up};
pub use cereus_compiler::{Evaluator, Expr, Function, Stencils};
pub use clock::{CLOCK, Clock, StepRule};
pub use equations::Equations;
pub use error::{Error, Result};
pub use grid::{Boundary, GRID, Grid, Region};
pub use integrator::{INTEGRATOR, Integrator};
pub use ndarray;
pub use parameters::{Formula, Located, Named, PerAxis};
pub use run::{Context, Segment};
pub use schedule::{Bin, Routine};
pub use thorn::{Capability, Setup, Thorn};
pub use variable::{Component, Declaration, Variable};
#[doc(hidden)]
pub use wording::rounded;

/// The order of the run's stencils and the strength of its dissipation. Without a provider: fourth order, and none.
pub const STENCILS: Capability<Stencils> = Capability::new("stencils", "the order of the finite differences");

/// The functions of the equation language, for expressions built in Rust.
pub mod functions {
    pub use cereus_compiler::functions::{
        abs, acos, acosh, asin, asinh, atan, atanh, cbrt, cos, cosh, exp, if_positive, log, log10, max, min, pow, sin,
        sinh, sqrt, tan, tanh,
    };
    pub use cereus_compiler::tensor::{det, integral, inverse, maximum, minimum, sum};
}

/// Equations in index notation, as a value for [`Setup::equations`].
///
/// | statement | meaning |
/// |---|---|
/// | `let a[^i, j] = …;` | a local tensor; `^` marks an upper index |
/// | `v[i] = …;` | writes a variable; later statements read the new value |
/// | `dt(v[i]) = …;` | the time derivative of a variable, which makes it evolved |
/// | `v[i] += …;`, `dt(v[i]) += …;` | adds to it, as any number of thorns may |
///
/// | term | meaning |
/// |---|---|
/// | `a[i] * b[^i]` | an index that is once upper and once lower is summed over |
/// | `a[0]` | the x component; 1 and 2 are y and z |
/// | `x^2`, `PI`, `kronecker[i, j]` | a power, π, and δ with indices in any position |
/// | `d[i](f)`, `d[i, j](f)` | centred differences of any term; in the initial data, exact for a formula of the coordinates |
/// | `advect(v, f)` | v^k ∂_k f with lopsided stencils |
/// | `dissipation(f)` | the run's Kreiss–Oliger term |
/// | `sym[i, j](…)` | the mean over both orders of two indices |
/// | `det(g)`, `inverse(g)[^i, ^j]`, `adjugate(g)[^i, ^j]` | of a tensor with two lower indices |
/// | `sum(f)`, `integral(f)`, `maximum(f)`, `minimum(f)` | over the whole grid; not in a right-hand side |
/// | `sqrt(x)`, `if_positive(x, a, b)`, … | see [`functions`]; any Rust function of [`Expr`]s may be called too |
///
/// A name is a local, a [`Variable`], or a Rust `f64`, [`Expr`] or [`Tensor`] in scope. Symmetries are found by the
/// compiler, and need no declaring. A term whose free indices differ from the left side's does not compile:
///
/// ```compile_fail
/// # cereus_framework::variables! { #[doc = "A vector."] v[^i]; }
/// cereus_framework::equations! { dt(v[^i]) = v[^j]; };
/// ```
///
/// Nor does a tensor with the wrong number or position of indices:
///
/// ```compile_fail,E0277
/// # cereus_framework::variables! { #[doc = "A vector."] v[^i]; }
/// cereus_framework::equations! { let speed = v[i] * v[^i]; };
/// ```
#[macro_export]
macro_rules! equations {
    ($($body:tt)*) => { $crate::__language::equations_in! { $crate $($body)* } };
}

/// Declares variables, as constants of type [`Variable`]. The options are the methods of [`Declaration`].
///
/// ```
/// cereus_framework::variables! {
///     /// The lapse.
///     pub alpha: named("alp"), default(1.0), positive;
///     /// The spatial metric.
///     pub gamma[i, j]: symmetric, named("metric"), stem("g");
/// }
/// assert_eq!(gamma.components()[1].name(), "gxy");
/// ```
#[macro_export]
macro_rules! variables {
    ($($body:tt)*) => { $crate::__language::variables_in! { $crate $($body)* } };
}

/// What the command line needs.
#[doc(hidden)]
pub mod host {
    pub use crate::parameters::{Field, Kind, Limits, ParameterFile, read_document, read_text, to_yaml};
    pub use crate::run::{Directory, Inventory, Moment, Physics, Reuse, Run, Simulation, Snapshot, Timers};
    pub use crate::schedule::{Entry, Outline};
    pub use crate::source::{Location, Source};
    pub use crate::thorn::{CapabilityName, Registration};
    pub use crate::wording::{format_bytes, nearest};
}

/// What the macros expand to.
#[doc(hidden)]
pub mod __language {
    pub use crate::equations::{Equations, Operand, Target, divide, multiply, negate};
    pub use crate::functions::*;
    pub use crate::parameters::{Field, Json, Kind, Limits, Node, Table, Value, read_choice};
    pub use crate::thorn::Registration;
    pub use cereus_compiler::Expr;
    pub use cereus_compiler::tensor::*;
    pub use cereus_macros::{equations_in, variables_in};
    pub use inventory::submit;
}
