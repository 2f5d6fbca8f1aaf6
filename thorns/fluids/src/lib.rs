//! The sources of Einstein's equations: fluids, and the cosmological constant.

mod barotropic;
mod cosmological_constant;
mod dust;
mod flow;
mod ideal_fluid;
mod pressure;
mod recovery;
mod shocks;
