//! Thorns that measure a run.

mod averages;
mod domain;
mod errors;
mod proper_time;
