//! What an observer sees: light rays, traced backward through a run by replaying it.
//!
//! This crate serves the command line, and may change in any release.

mod background;
mod bookmark;
mod bundle;
mod cost;
mod file;
mod geodesic;
pub mod healpix;
mod history;
mod medium;
mod plan;
mod ray;
mod replay;
mod rerun;
mod thorn;

pub use file::FILE;
pub use history::History;
pub use plan::Plan;
pub use replay::Outcome;
pub use thorn::RAYS;
