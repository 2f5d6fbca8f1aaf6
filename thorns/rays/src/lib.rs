//! What an observer sees: light rays, traced backward through a run by replaying it.

mod background;
mod bookmark;
mod bundle;
mod cost;
mod file;
mod geodesic;
pub mod healpix;
mod medium;
mod plan;
mod ray;
mod thorn;
mod trace;

pub use file::FILE;
