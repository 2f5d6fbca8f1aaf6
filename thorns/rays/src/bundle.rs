//! This process's share of the rays, taken from one slice to the one before.
//!
//! A ray steps from slice to slice, unless it would cross more than a cell of its own level, or is just starting. It
//! then halves its step as often as it must, and the fields between two slices are interpolated in time.

use std::collections::VecDeque;
use std::ops::Range;

use cereus_framework::ndarray::Array2;
use cereus_framework::{Error, Frozen, Ranks, Replay, Result};
use cereus_interfaces::adams;
use rayon::prelude::*;

use crate::geodesic::{at_the_observer, on_the_sky};
use crate::medium::{Medium, Vector};
use crate::plan::Plan;
use crate::ray::{Fate, Ray, StepWeights};

/// The slices that the fields are interpolated from.
pub(crate) const WINDOW: usize = 4;
/// The interval between two slices has this many ticks.
const TICKS: u32 = 1 << 24;
/// The ticks of a ray's first steps.
const FIRST_STEP: u32 = TICKS / 64;
/// Rays pass to and from the first process in batches of this size.
const RAYS_IN_A_MESSAGE: usize = 4096;
/// The fields at so many rays are held at a time.
const RAYS_AT_A_TIME: usize = 1 << 17;

/// The last few slices that the rays have met, the latest in time first.
#[derive(Default)]
pub(crate) struct Window {
    pub slices: VecDeque<Frozen>,
}

impl Window {
    /// The fields at some places at one time.
    fn fields(&self, run: &mut Replay, plan: &Plan, time: f64, places: &[Vector]) -> Result<Array2<f64>> {
        let weights = adams::at(&self.slices.iter().map(Frozen::time).collect::<Vec<_>>(), time);
        let mut order: Vec<usize> = (0..self.slices.len()).filter(|&n| weights[n] != 0.0).collect();
        order.sort_by_key(|&n| !run.holds(&self.slices[n]));
        let mut parts = Vec::new();
        for n in order {
            let part =
                run.inspect_frozen(&self.slices[n], |it| it.interpolate_from(plan.width, &plan.fields, places))?;
            parts.push((n, part));
        }
        // The order of the sum must not depend on which slice was at hand.
        parts.sort_by_key(|&(n, _)| n);
        Ok(parts.into_iter().map(|(n, part)| part * weights[n]).reduce(|a, b| a + b).expect("the weights add up to 1"))
    }
}

/// The ticks at which a ray's next step starts and ends.
struct NextStep {
    start: u32,
    end: u32,
}

pub(crate) struct Bundle {
    /// The indices of this process's rays, counted through all observers.
    own: Range<usize>,
    pub rays: Vec<Ray>,
    ranks: Ranks,
}

impl Bundle {
    /// This process's bundle, as yet with no rays in it.
    pub fn empty(plan: &Plan, ranks: &Ranks) -> Bundle {
        let edge = |rank: usize| plan.rays() * rank / ranks.size();
        Bundle { own: edge(ranks.rank())..edge(ranks.rank() + 1), rays: Vec::new(), ranks: ranks.clone() }
    }

    /// Starts the rays on the window's first slice.
    pub fn start(&mut self, run: &mut Replay, window: &Window, plan: &Plan) -> Result<()> {
        let time = window.slices[0].time();
        let places = plan.observers.iter().map(|observer| observer.position).collect::<Vec<_>>();
        let fields = window.fields(run, plan, time, &places)?;
        let media: Vec<Medium> = rows(&fields).map(Medium::new).collect();
        if let Some(n) = media.iter().position(|medium| medium.horizons.iter().any(|&near| near > 0.0)) {
            let name = &plan.observers[n].name;
            return Err(Error::input(format!("the observer `{name}` is in or beside a black hole")));
        }
        let start = |n: usize| {
            let observer = n / plan.sky.rays();
            let direction = plan.sky.direction(n % plan.sky.rays());
            let medium = &media[observer];
            let toward = if plan.sky.side().is_some() { on_the_sky(direction, &medium.metric) } else { direction };
            Ray::new(
                at_the_observer(places[observer], toward, plan.frame.of(medium), &medium.metric),
                time,
                medium,
                plan,
            )
        };
        self.rays = self.own.clone().into_par_iter().map(start).collect();
        Ok(())
    }

    /// Takes the rays from the slice before `to` in the window to that one.
    pub fn advance(&mut self, run: &mut Replay, window: &Window, plan: &Plan, to: usize) -> Result<()> {
        let ranks = self.ranks.clone();
        let [later, earlier] = [to - 1, to].map(|n| window.slices[n].time());
        // The tick that the next step of a ray at `tick` ends on, or `u32::MAX` if it takes no more in this interval.
        let next = |window: &Window, ray: &Ray, tick: u32, last_step: u32| {
            let longest = if ray.is_starting() { FIRST_STEP } else { 2 * last_step };
            let step = longest_step(ray, plan, [&window.slices[to - 1], &window.slices[to]]).min(longest);
            if ray.fate == Fate::Free && tick < TICKS {
                tick + step.min(1 << (tick | TICKS).trailing_zeros())
            } else {
                u32::MAX
            }
        };
        let mut steps: Vec<NextStep> =
            self.rays.par_iter().map(|ray| NextStep { start: 0, end: next(window, ray, 0, TICKS) }).collect();
        loop {
            let soonest = steps.iter().map(|step| step.end).min().unwrap_or(u32::MAX);
            let tick = -ranks.greatest(-f64::from(soonest)) as u32;
            let time = match tick {
                u32::MAX => return Ok(()),
                TICKS => earlier,
                _ => later + (earlier - later) * f64::from(tick) / f64::from(TICKS),
            };
            let mut due: Vec<_> = self.rays.iter_mut().zip(&mut steps).filter(|(_, step)| step.end == tick).collect();
            let rounds = ranks.greatest(due.len().div_ceil(RAYS_AT_A_TIME) as f64) as usize;
            let mut batches = due.chunks_mut(RAYS_AT_A_TIME);
            for _ in 0..rounds {
                let due = batches.next().unwrap_or_default();
                let places: Vec<Vector> = due
                    .par_iter()
                    .map_init(StepWeights::default, |weights, (ray, _)| ray.predicted_position(time, weights))
                    .collect();
                let fields = window.fields(run, plan, time, &places)?;
                due.par_iter_mut().zip(rows(&fields).collect::<Vec<_>>()).for_each_init(
                    StepWeights::default,
                    |weights, ((ray, step), values)| {
                        ray.step(time, &Medium::new(values), weights, plan);
                        **step = NextStep { start: tick, end: next(window, ray, tick, tick - step.start) };
                    },
                );
            }
        }
    }

    /// Gives the first process all rays of a range in batches, each with the index of its first ray. All processes call
    /// it.
    pub fn gather(&self, all: Range<usize>, mut take: impl FnMut(usize, &[f64])) {
        for first in all.clone().step_by(RAYS_IN_A_MESSAGE) {
            let [from, to] = [first, all.end.min(first + RAYS_IN_A_MESSAGE)]
                .map(|n| n.clamp(self.own.start, self.own.end) - self.own.start);
            let batch =
                self.ranks.all_lists(&self.rays[from..to].iter().flat_map(Ray::pack).collect::<Vec<_>>()).concat();
            if self.ranks.rank() == 0 {
                take(first, &batch);
            }
        }
    }

    /// Deals all rays out to their processes. On the first process, `give` returns as many numbers as it is asked for.
    pub fn scatter(&mut self, plan: &Plan, mut give: impl FnMut(usize) -> Vec<f64>) {
        let size = Ray::numbers(plan.redshifts.len());
        for first in (0..plan.rays()).step_by(RAYS_IN_A_MESSAGE) {
            let batch = if self.ranks.rank() == 0 {
                give(size * RAYS_IN_A_MESSAGE.min(plan.rays() - first))
            } else {
                Vec::new()
            };
            let batch = self.ranks.broadcast(&batch);
            let own = batch.chunks(size).zip(first..).filter(|(_, index)| self.own.contains(index));
            self.rays.extend(own.map(|(numbers, _)| Ray::unpack(numbers)));
        }
    }
}

fn rows(fields: &Array2<f64>) -> impl Iterator<Item = &[f64]> {
    fields.as_slice().expect("the fields are in rows").chunks(fields.ncols())
}

/// The most ticks in which a ray crosses no more than a cell of the finest level that it may meet in them.
fn longest_step(ray: &Ray, plan: &Plan, [later, earlier]: [&Frozen; 2]) -> u32 {
    let [place, velocity] = ray.motion();
    let span = earlier.time() - later.time();
    let cells = (0..3).map(|axis| (velocity[axis] * span * plan.cells_in_a_length[axis]).abs()).fold(0.0, f64::max);
    let level_after = |share: f64| {
        let place = std::array::from_fn(|axis| place[axis] + share * span * velocity[axis]);
        [later, earlier].iter().filter_map(|slice| slice.level_at(place)).max().unwrap_or(0)
    };
    let fits = |&step: &u32| {
        let share = f64::from(step) / f64::from(TICKS);
        let level = if plan.is_refined { level_after(0.0).max(level_after(share)) } else { 0 };
        share * cells * f64::from(1 << level) <= 1.0
    };
    (0..TICKS.ilog2()).map(|halvings| TICKS >> halvings).find(fits).unwrap_or(1)
}
