//! The thorns that lay out space and time.

mod formula;
mod goal;
mod grid;
mod limits;
mod refinement;
mod time;
