//! What a device can do at best, measured without the equation compiler.

use std::time::Instant;

use cereus_core::Result;
use cereus_core::host::quietly;
use cereus_drivers::signals::kept_through;

use crate::device::{self, Api, Buffer, THREADS};
use crate::services::{compile, launch};

/// The most numbers in each array of the triad: three of them are far larger than a cache.
const STREAM_LENGTH: usize = 1 << 27;
/// The threads that multiply and add.
const CHAIN_THREADS: usize = 1 << 20;
/// A launch of those threads is lengthened until it lasts at least this many seconds.
const LEAST_SECONDS: f64 = 0.02;
const TRIES: usize = 8;

/// The limits of a device.
pub struct Limits {
    /// The device's name.
    pub name: String,
    /// Operations on doubles in a second; a multiply-add counts as two.
    pub flops: f64,
    /// Bytes read and written in a second.
    pub bandwidth: f64,
}

/// Measures the device that `gpu` takes by default.
pub fn measure_limits() -> Result<Limits> {
    let device = kept_through(|| quietly(|| device::open(Api::Auto, 0)))?;
    let [triad, chains] = compile(&device, [include_str!("services/triad.c"), include_str!("services/chains.c")])?;
    let gpu = device.describe()?;
    let length = (gpu.free as usize / 256).clamp(CHAIN_THREADS, STREAM_LENGTH).next_multiple_of(THREADS);
    let ordinary: Vec<f64> = (0..length).map(|n| (n as f64 * 0.618_033_988_749_895).fract() / 2.0).collect();
    let array = || Buffer::holding(&device, &ordinary);
    let a = array()?;
    let b = array()?;
    let c = array()?;
    let least_seconds = |start: &dyn Fn() -> Result<()>| {
        (0..TRIES).try_fold(f64::INFINITY, |least: f64, _| {
            let began = Instant::now();
            start().and_then(|()| device.finish()).map(|()| least.min(began.elapsed().as_secs_f64()))
        })
    };
    // SAFETY: each thread has its own word of the array.
    let time_chains = |rounds: usize| least_seconds(&|| unsafe { launch(&chains, CHAIN_THREADS, &[&a], &[&[rounds]]) });
    let mut rounds = 4;
    let mut seconds = time_chains(4)?;
    while seconds < LEAST_SECONDS {
        rounds *= 4;
        seconds = time_chains(rounds)?;
    }
    // SAFETY: each thread has its own word of each of the three arrays.
    let streaming = least_seconds(&|| unsafe { launch(&triad, length, &[&a, &b, &c], &[&[0]]) })?;
    let flops = (2 * 8 * rounds * CHAIN_THREADS) as f64;
    let bytes = (3 * length * size_of::<f64>()) as f64;
    Ok(Limits { name: gpu.name, flops: flops / seconds, bandwidth: bytes / streaming })
}
