//! Whole runs, as a user makes them.

mod bad_input;
mod bench;
mod checkpoints;
mod collapse;
mod commands;
mod cosmology;
mod driver;
mod early;
mod elliptic;
mod files;
mod framework;
mod gpu;
mod import;
mod library;
mod mpi;
mod output;
mod own_thorn;
mod particles;
mod physics;
mod rays;
mod refinement;
mod released;
mod report;
mod slurm;
pub mod support;
mod sweep;
mod trust;
