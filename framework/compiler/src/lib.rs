//! The equation compiler: symbolic expressions in, SIMD stencil kernels out.
//!
//! The `equations!` macro checks index notation while Rust compiles, and leaves code that builds an [`Expr`] for each
//! tensor component. When a run starts, the framework joins the expressions of all active thorns, and this crate
//! expands their derivatives ([`Stencils`]) and turns the result into machine code for the processor at hand
//! ([`Kernel`]). Whatever is known by then (α = 1, a parameter, a stride) is a constant in that code.
//!
//! Thorns use this crate through `cereus-framework`, which re-exports what they need.

mod algebra;
mod arena;
mod calculus;
mod evaluate;
mod expr;
mod factors;
mod fingerprint;
pub mod functions;
mod internals;
mod interning;
mod kernel;
pub mod math;
mod numbering;
mod on_rows;
mod op;
mod parse;
mod portable;
mod shape;
mod stencil;
pub mod tensor;
mod walk;
pub mod weno;

pub use arena::Arena;
pub use cereus_macros::portable_in;
pub use evaluate::Evaluator;
pub use expr::{Expr, Function, Op};
pub use internals::ExprInternals;
pub use interning::intern;
pub use kernel::{
    Address, BoundKernel, Buffer, Cost, InstructionSet, Kernel, LANES, Prefetch, Rows, Workspace, odd_lines, select,
};
pub use op::{Difference, Place, Reduction, Symbol};
pub use parse::{ParseError, parse, parse_condition};
pub use portable::{Definitions, Literal, Portable, Translated};
pub use stencil::{Stencils, reach};
pub use walk::{ExprMap, ExprSet, rewrite, topological};
