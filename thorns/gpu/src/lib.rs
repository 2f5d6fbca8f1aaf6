//! The driver `gpu`.
//!
//! A rank's block lies on its device in four arrays (`block`, `layout`). Each piece of work on it is a graph of the
//! very instructions that the host would run (`work`). That is put in order, cut into kernels that fit the registers
//! and written in C (`code`), and then compiled and launched (`pass`) through CUDA or OpenCL (`device`).
#![allow(unsafe_code)]

mod analysis;
mod block;
mod code;
mod device;
mod driver;
mod evaluation;
mod ghosts;
mod layout;
mod limits;
mod mesh;
mod pass;
mod report;
mod services;
mod thorn;
mod work;

pub use device::look_for_nvrtc_in;
pub use limits::{Limits, measure_limits};
pub use report::{StageReport, compile_stages};
