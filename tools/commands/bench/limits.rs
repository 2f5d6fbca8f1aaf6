//! What one core of this machine, or its GPU, can do at best, measured without the equation compiler.
#![allow(unsafe_code)]

use std::hint::black_box;
use std::time::Instant;

use cereus_core::Result;

/// Independent chains of multiply-adds: enough to keep two units with a latency of five cycles busy.
const CHAINS: usize = 12;
const ROUNDS: usize = 1 << 22;
/// The numbers in each array of the triad: three of them are far larger than a cache.
const STREAM_LENGTH: usize = 1 << 24;
const TRIES: usize = 8;

pub(super) struct Limits {
    pub processor: String,
    /// Operations in a second; a multiply-add counts as two.
    pub flops: f64,
    /// Bytes read and written in a second.
    pub bandwidth: f64,
}

impl Limits {
    pub fn of_gpu() -> Result<Limits> {
        let cereus_gpu::Limits { name, flops, bandwidth } = cereus_gpu::measure_limits()?;
        Ok(Limits { processor: name, flops, bandwidth })
    }

    pub fn measure() -> Limits {
        let about = std::fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
        let model = about.lines().find_map(|line| Some(line.strip_prefix("model name")?.split_once(':')?.1.trim()));
        Limits {
            processor: model.unwrap_or(std::env::consts::ARCH).to_owned(),
            flops: best(multiply_adds),
            bandwidth: triad(),
        }
    }
}

/// The highest rate of some tries of `work`, which says how much it did.
fn best(mut work: impl FnMut() -> usize) -> f64 {
    let rate = |_| {
        let began = Instant::now();
        work() as f64 / began.elapsed().as_secs_f64()
    };
    (0..TRIES).map(rate).fold(0.0, f64::max)
}

/// a = b + s c, counted as two reads and a write.
fn triad() -> f64 {
    let [mut a, b, c] = [1.0, 2.0, 3.0].map(|value| vec![value; STREAM_LENGTH]);
    best(|| {
        a.iter_mut().zip(b.iter().zip(&c)).for_each(|(a, (b, c))| *a = b + 0.5 * c);
        black_box(&mut a);
        3 * STREAM_LENGTH * size_of::<f64>()
    })
}

/// Runs the chains with the given vectors, and gives the number of operations.
macro_rules! chains {
    ($splat:path, $multiply_add:expr) => {{
        let (factor, addend) = black_box(($splat(0.5), $splat(1.0)));
        let [mut a, mut b, mut c, mut d, mut e, mut f, mut g, mut h, mut i, mut j, mut k, mut l] =
            black_box([factor; CHAINS]);
        for _ in 0..ROUNDS {
            chains!(@each $multiply_add, factor, addend; a b c d e f g h i j k l);
        }
        2 * ROUNDS * size_of_val(&black_box([a, b, c, d, e, f, g, h, i, j, k, l])) / size_of::<f64>()
    }};
    (@each $multiply_add:expr, $factor:ident, $addend:ident; $($chain:ident)*) => {
        $($chain = $multiply_add($chain, $factor, $addend);)*
    };
}

fn multiply_adds() -> usize {
    #[cfg(target_arch = "x86_64")]
    {
        use std::arch::x86_64::{_mm256_fmadd_pd, _mm256_set1_pd, _mm512_fmadd_pd, _mm512_set1_pd};

        #[target_feature(enable = "avx512f")]
        fn avx512() -> usize {
            chains!(_mm512_set1_pd, _mm512_fmadd_pd)
        }

        #[target_feature(enable = "fma")]
        fn avx2() -> usize {
            chains!(_mm256_set1_pd, _mm256_fmadd_pd)
        }

        if is_x86_feature_detected!("avx512f") {
            // SAFETY: the processor has these instructions.
            return unsafe { avx512() };
        }
        if is_x86_feature_detected!("fma") {
            // SAFETY: the processor has these instructions.
            return unsafe { avx2() };
        }
    }
    let pair = |value: f64| [value; 2];
    chains!(pair, |x: [f64; 2], a: [f64; 2], b: [f64; 2]| [x[0].mul_add(a[0], b[0]), x[1].mul_add(a[1], b[1])])
}
