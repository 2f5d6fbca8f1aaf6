//! What is measured on closed surfaces: apparent horizons, and multipoles.

mod expansion;
mod files;
mod finder;
mod harmonics;
mod horizons;
mod memory;
mod multipoles;
mod search;
mod sphere;
mod spin;
mod surface;
mod tracker;
