//! Initial data from a file, and the correction that makes any data solve the constraints.

mod correction;
mod file;
mod given;
