//! What a thorn is written with.
//!
//! A thorn declares itself with [`thorn!`] and its variables with [`variables!`]. When a parameter file lists it, its
//! [`Thorn::set_up`] puts routines into [`Bin`]s: [`equations!`], which are compiled, or Rust closures, which see the
//! run through a [`Context`]. The order, the ghost exchanges and the storage follow from what each reads and writes.
//!
//! ```
//! use cereus::framework::{Bin, Expr, Result, Setup, Thorn, equations, thorn, variables};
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

// Whatever is listed here must keep working in every later release.
#[doc(inline)]
pub use cereus_framework::{
    AfterRun, Auto, Bin, Boundary, CLOCK, Capability, Clock, Component, Context, Declaration, Doubt, Down, Equations,
    Error, Expr, Formula, Function, GRID, Grid, Hint, History, INTEGRATOR, Integrator, Kept, Located, Named, Outcome,
    PerAxis, Portable, Region, Result, Routine, Rows, STENCILS, Segment, Setup, Stencils, StepRule, Tensor, Thorn, Up,
    Variable, choice, equations, functions, parameters, portable, thorn, variables,
};
#[doc(no_inline)]
pub use cereus_framework::{ndarray, serde};
