//! Initial data from a file, from formulas or of black holes, and the correction that makes any data solve the
//! constraints.

mod correction;
mod file;
mod formula;
mod given;
mod hole;
mod lattice;
mod other_matter;
mod punctures;
