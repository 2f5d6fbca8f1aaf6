//! Kernels: loops over a row of points that store the values of expanded expressions.
//!
//! `share` finds what neighbouring points have in common, `select` picks instructions, `phases` takes the calls out of
//! the loops, and `order` puts the rest in sequence. Then `registers` and `x86` or `aarch64` make machine code of them,
//! or else `portable` interprets them on whole vectors. All give the same bits.
#![allow(unsafe_code)]

mod aarch64;
mod address;
mod buffer;
mod cost;
mod executable;
mod instructions;
mod order;
mod phases;
mod portable;
mod registers;
mod row_kernel;
mod row_loop;
pub mod select;
mod share;
mod x86;

pub use address::{Address, LANES, Prefetch, Rows};
pub use buffer::{Buffer, odd_lines};
pub use cost::Cost;
pub use instructions::InstructionSet;
pub use row_kernel::{BoundKernel, Kernel, Workspace};
