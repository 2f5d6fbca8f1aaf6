//! What a thorn is written with, whether it comes with Cereus or not. A program reaches it as `cereus::framework`.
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
//! | to | use |
//! |---|---|
//! | meet other thorns | [`Capability`], [`Hint`], [`Variable`] |
//! | keep something across steps and a resume | [`Kept`], [`Rows`] |
//! | work with processes and levels | [`Ranks`], [`hierarchy`] |
//! | warn that the numbers may be wrong | [`Doubt`] |
//! | write files | [`Segment`] |
//! | go back through a run that has ended | [`AfterRun`], [`History`], [`Replay`] |

// This crate holds no code. It lists what must keep working in every later release, and a thorn that depends on it
// alone can reach nothing else.
#[doc(inline)]
pub use cereus_core::{
    AfterRun, Auto, BATCH, Batch, Bin, Blame, Boundary, CLOCK, Calendar, Capability, Clock, Component, Context,
    DISSIPATION_FACTOR, Declaration, Doubt, Down, Equations, Error, Evaluator, Expr, Formula, Frozen, Function, GRID,
    Goal, Grid, Hint, History, INTEGRATOR, Integrator, Kept, Located, Named, Operand, Outcome, OwnRows, PerAxis,
    PerFace, Portable, Ranks, Region, Replay, Result, Routine, Rows, RunSize, STENCILS, Segment, Setup, Span, Stencils,
    StepRule, StoredRun, Tensor, Thorn, UPKEEP, Up, Variable, Vectorised, choice, equations, functions, math,
    neighbour, parameters, portable, roughness, rounded, subcycles, thorn, variables,
};
#[doc(no_inline)]
pub use cereus_core::{ndarray, serde};

/// Expressions beyond the [`functions`] of the equation language, and the means to take them apart.
pub mod expressions {
    #[doc(inline)]
    pub use cereus_compiler::{ExprMap, Op, functions::sech, rewrite, tensor::derivative, topological};
    #[doc(inline)]
    pub use cereus_core::driver::{level, step};
}

/// The levels of a refined grid, and their boxes.
pub mod hierarchy {
    #[doc(inline)]
    pub use cereus_core::hierarchy::{Hierarchy, MOST_LEVELS, REFINEMENT, Refinement, with_room};
}

/// Reading users' text files, and wording messages about them.
pub mod text {
    #[doc(inline)]
    pub use cereus_core::host::{Location, format_bytes, nearest, read_text};
}

/// What a thorn needs in order to give its parameters a type of its own.
pub mod values {
    #[doc(inline)]
    pub use cereus_core::host::{Field, Json, Kind, Limits, Node, Value};
}
