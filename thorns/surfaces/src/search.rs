//! Where to look for a horizon that is not known yet.
//!
//! A puncture has the least ψ around, and a collapse the greatest K or the least lapse. About each such place, the
//! expansion of spheres is sampled along the six axes, which costs next to nothing. Only where one is nearly trapped is
//! the finder run.

use std::array::from_fn;

use cereus_framework::functions::{abs, if_positive, min};
use cereus_framework::{Context, Expr, Result, neighbour};
use cereus_interfaces::spacetime::{K, alpha, psi};

use crate::expansion::Light;
use crate::finder::Finder;
use crate::sphere::{Node, Vector, moved};

/// The spheres' radii grow by this factor.
const GROWTH: f64 = 1.15;
/// A sphere is worth a try if its expansion is the least nearby, and below this share of that in flat space.
const NEARLY_TRAPPED: f64 = 0.1;
/// A peak that stands out by less than this share may be round-off.
const FAINT: f64 = 1e-9;
const POINTS_AT_A_TIME: usize = 1 << 16;

/// For each indicator of a collapse, an expression that has its value on its peaks and is NaN elsewhere.
pub(crate) fn indicators() -> Vec<Expr> {
    let on_peaks = |f: Expr| {
        let drops = || (0..6).map(move |n| f - neighbour(f, n / 2, [-1, 1][n % 2]));
        let stands_out = if_positive(drops().sum::<Expr>() - FAINT * abs(f), f, f64::NAN.into());
        if_positive(-drops().reduce(min).unwrap_or(f), f64::NAN.into(), stands_out)
    };
    [-psi.value(), K.value(), -alpha.value()].map(on_peaks).into()
}

/// For each of the `indicators`, the places of up to `count` peaks, the highest first.
pub(crate) fn peaks(context: &mut Context, indicators: &[Expr], count: usize) -> Result<Vec<Vec<Vector>>> {
    // Each peak is its value, followed by its place.
    let mut all = vec![Vec::<[f64; 4]>::new(); indicators.len()];
    let highest = |peaks: &mut Vec<[f64; 4]>| {
        peaks.sort_by(|a, b| b.partial_cmp(a).expect("none is NaN"));
        peaks.truncate(count);
    };
    let hierarchy = context.hierarchy().clone();
    for level in 0..hierarchy.levels() {
        let grid = hierarchy.grid(level);
        for slab in context.blocks_of(level).iter().flat_map(|block| block.slabs(POINTS_AT_A_TIME)) {
            let values = context.evaluate_on(level, indicators, &slab)?;
            let [nx, ny, _] = slab.extent();
            let (values, _) = values.into_raw_vec_and_offset();
            let is_finest = hierarchy.is_finest(level, &(&slab).into());
            for (peaks, values) in all.iter_mut().zip(values.chunks(slab.points())) {
                for (n, &value) in values.iter().enumerate().filter(|&(n, value)| !value.is_nan() && is_finest[n]) {
                    let index = |axis: usize| slab.start()[axis] + [n % nx, n / nx % ny, n / (nx * ny)][axis];
                    let [x, y, z] = grid.position(from_fn(|axis| index(axis) % grid.region().extent()[axis]));
                    peaks.push([value, x, y, z]);
                }
                highest(peaks);
            }
        }
    }
    let of_all_ranks = |own: Vec<[f64; 4]>| {
        let mut peaks = context.ranks().all_lists(own.as_flattened()).concat().as_chunks().0.to_vec();
        highest(&mut peaks);
        peaks.into_iter().map(|[_, place @ ..]| place).collect()
    };
    Ok(all.into_iter().map(of_all_ranks).collect())
}

/// The radii, above `least` and the largest first, of the spheres about a centre that may be near a horizon.
pub(crate) fn candidate_radii(finder: &Finder, context: &mut Context, centre: Vector, least: f64) -> Result<Vec<f64>> {
    let widest = context.grid().whole().size().into_iter().fold(f64::INFINITY, f64::min) / 2.0;
    let least = least.max(1.5 * Finder::sample(&finder.fields, context, &[centre])?[0].spacing());
    let radii: Vec<f64> =
        (0..).map(|n| least * GROWTH.powi(n)).take_while(|&radius| 0.0 < radius && radius < widest).collect();
    let axes: [Vector; 6] = from_fn(|n| from_fn(|axis| f64::from(axis == n / 2) * [1.0, -1.0][n % 2]));
    let places: Vec<Vector> = radii.iter().flat_map(|&radius| axes.map(|axis| moved(centre, radius, axis))).collect();
    let samples = Finder::sample(&finder.fields, context, &places)?;
    let mean = |(&radius, samples): (&f64, &[_; 6])| {
        let share = |(fields, &axis): (&crate::expansion::Fields, _)| {
            let element =
                fields.element(Node::toward(axis).frame(), [radius, 0.0, 0.0, 0.0, 0.0, 0.0], Light::Outgoing);
            // An axis may pass through another hole.
            (element.residual / (2.0 * radius)).clamp(-1.5, 1.5)
        };
        samples.iter().zip(&axes).map(share).sum::<f64>() / 6.0
    };
    let means: Vec<f64> = radii.iter().zip(samples.as_chunks().0).map(mean).collect();
    let start = |n: usize| match (n.checked_sub(1).map(|n| means[n]), means[n], *means.get(n + 1)?) {
        (_, own, next) if own <= 0.0 && next > 0.0 => Some(radii[n + 1]),
        (Some(last), own, next) if 0.0 < own && own < NEARLY_TRAPPED.min(last).min(next) => Some(radii[n + 1]),
        _ => None,
    };
    Ok((0..radii.len()).rev().filter_map(start).collect())
}
