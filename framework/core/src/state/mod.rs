//! The state of a run between steps (`data`), what is computed from it, and its copies in checkpoints and in memory.

mod data;
mod evaluation;
pub(crate) mod fault;
mod frozen;
mod interpolation;
mod kept;
mod reduce;
mod regrid;
mod rows;
mod snapshot;
mod waypoints;

pub use data::Inventory;
pub(crate) use data::{Regridding, State};
pub use frozen::Frozen;
pub use kept::Kept;
pub(crate) use rows::RowsDeclared;
pub use rows::{OwnRows, RowTable, Rows};
pub use snapshot::{Globals, Snapshot};
pub use waypoints::Waypoints;
pub(crate) use waypoints::saved_iterations;
