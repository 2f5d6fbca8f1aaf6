//! The thorns that lay out space and time.

mod goal;
mod grid;
mod limits;
mod refinement;
mod time;
