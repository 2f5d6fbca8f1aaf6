//! The schedule: routines are put in order (`order`), joined into one set of expressions (`link`), and those are
//! made into a program for the driver (`program`). `outline` describes the result.

mod boundary;
mod link;
mod liveness;
mod offer;
mod order;
mod outline;
mod program;
mod radiation;
mod reserve;
mod rules;
mod storage;
mod symmetry;
mod task;

pub(crate) use offer::Offer;
pub use outline::{Entry, Outline};
pub(crate) use program::{Compiled, compile};
pub(crate) use task::Task;
