//! The thorn: its parameters, and the waypoints that a run leaves for the rays' way back.

use std::rc::Rc;

use cereus_framework::functions::{abs, max, maximum, sqrt, sum};
use cereus_framework::hierarchy::REFINEMENT;
use cereus_framework::{
    Bin, CLOCK, Context, Expr, GRID, Grid, Located, Named, Result, STENCILS, Setup, StepRule, Thorn, UPKEEP, rounded,
    thorn,
};
use cereus_interfaces::cadence::{E_FOLDS, REDSHIFTS, STEP_LIMITS};
use cereus_interfaces::holes::Ball;
use cereus_interfaces::matter::{FLUID, frequency};
use cereus_interfaces::spacetime::{K, LAPSE, SPACETIME, alpha, beta, gt_inv, psi, sqrt_gamma};
use cereus_interfaces::{BACKGROUND, COSMOLOGY};

use crate::cost;
use crate::medium::{self, Vector, dot};
use crate::plan::{Frame, Observer, Plan, Sky};

/// Between two slices, light crosses at most this many cells, lengths change by at most this many e-folds, and matter
/// turns by at most this many radians.
const MOST_CELLS: f64 = 0.82;
const MOST_E_FOLDS: f64 = 0.025;
const MOST_RADIANS: f64 = 0.25;
/// The Courant number and the e-folds in a step that are assumed of a clock that does not tell them.
const USUAL_LIMITS: (f64, f64) = (0.2, 0.01);
/// A ray stops at this many times the radius of a known horizon. Backward in time it never gets to the horizon itself,
/// but there is no way out from here.
const CAPTURE: f64 = 1.25;

thorn! {
    /// Traces light rays back from observers at the end of the run, by replaying it, and writes their redshifts,
    /// distances and lensing to rays.h5. `cereus trace` does the same for other observers in a finished run.
    rays: Rays {
        /// Their names and places, as in {O: [0.5, 0.25, -0.25]}.
        observers: Named<Located<[f64; 3]>>;
        /// Each looks over the whole sky, in the 12 nside² pixels of HEALPix in ring order.
        nside: Option<usize>, at_least(1.0), at_most(8192.0);
        /// Or in these directions, which have the components of a vector in the grid's coordinates.
        directions: Option<Vec<Located<[f64; 3]>>>;
        /// The redshifts, as the observer sees them, whose sources are wanted. Those on the run's first slice always
        /// are.
        redshifts: Option<Vec<Located<f64>>>, above(-1.0);
        /// Whether the observers move with the fluid, or are normal to the slice. If left out it is the first if there
        /// is a fluid.
        frame: Option<Frame>;
        /// Whether the sources move with the fluid, or are normal to the slice; as the observers if left out.
        sources: Option<Frame>;
        /// The gigabytes that a process may take for the states that it replays; 40% of the machine's between them if
        /// left out. With less, more waypoints are written.
        memory: Option<f64>, above(0.0);
        /// The gigabytes that the waypoints may take. A trace that is expected to need more is refused.
        disk: Option<f64>, above(0.0);
    }
    requires: [GRID, CLOCK, SPACETIME];
}

impl Thorn for Rays {
    fn set_up(self, setup: &mut Setup) -> Result<()> {
        setup.refuse_gpu("light rays");
        // The end of the run is itself settled in a later turn.
        setup.later(move |setup| {
            setup.later(move |setup| self.schedule(setup));
            Ok(())
        });
        Ok(())
    }
}

impl Rays {
    fn schedule(self, setup: &mut Setup) -> Result<()> {
        let grid = setup.require(GRID)?;
        let clock = setup.require(CLOCK)?;
        if clock.total_steps() == Some(0) || clock.steps == Some(0) {
            return Err(setup.error("", "the run takes no step, so light has no time to travel"));
        }
        let usual = if setup.get(FLUID).is_some() { Frame::Fluid } else { Frame::Normal };
        for (name, frame) in [("frame", self.frame), ("sources", self.sources)] {
            if frame == Some(Frame::Fluid) {
                setup.require_for(name, FLUID)?;
            }
        }
        let frame = self.frame.unwrap_or(usual);
        let cells_in_a_length =
            [0, 1, 2].map(|axis| f64::from(grid.region().extent()[axis] > 1) / grid.spacing()[axis]);
        let horizons: Vec<Expr> = Ball::all(setup).iter().map(|ball| ball.holds(&grid, CAPTURE)).collect();
        let is_refined = setup.get(REFINEMENT).is_some();
        let epochs = self.epochs(setup)?;
        let (expected_steps, expected_stride) = expectations(setup, epochs)?;
        let plan = Rc::new(Plan {
            observers: self.observers(setup, &grid.whole())?,
            sky: self.sky(setup)?,
            redshifts: self.redshifts.iter().flatten().map(|z| **z).collect(),
            frame,
            sources: self.sources.unwrap_or(frame),
            memory: self.memory.map(|gigabytes| 1e9 * gigabytes),
            disk: self.disk.map(|gigabytes| 1e9 * gigabytes),
            may_have_holes: setup.get(LAPSE).is_some() || !horizons.is_empty(),
            fields: [medium::sources(), horizons].concat(),
            width: setup.get(STENCILS).unwrap_or_default().order().clamp(4, 6),
            // The finer levels have times of their own, which no slice has.
            pace: if is_refined { f64::INFINITY.into() } else { pace(cells_in_a_length) },
            epoch: [sum(sqrt_gamma.value()), setup.get(REDSHIFTS).flatten().map_or(f64::NAN.into(), |it| it.present)],
            cells_in_a_length,
            is_refined,
            background: setup.get(BACKGROUND).filter(|it| it.hubble > 0.0 && it.field.energy == 0.0),
            expected_steps,
            expected_stride: if is_refined { 1 } else { expected_stride },
            at: setup.error("", ""),
        });
        let reads = [&plan.fields[..], &plan.epoch, &[plan.pace]].concat();
        setup.after_run("trace", plan.clone()).reads(reads);
        let mut next = None;
        setup.routine(Bin::Checkpoint, "leave_waypoints", move |context| plan.leave_waypoint(context, &mut next));
        Ok(())
    }

    fn observers(&self, setup: &Setup, whole: &Grid) -> Result<Vec<Observer>> {
        if self.observers.0.is_empty() {
            return Err(setup.error("observers", "there is no observer"));
        }
        let read = |(name, place): &(Located<String>, Located<Vector>)| {
            if name.is_empty() || !name.chars().all(|c| c.is_alphanumeric() || c == '_' || c == '-') {
                return Err(
                    name.error("an observer's name is that of its group in rays.h5: use letters, digits, `_` and `-`")
                );
            }
            match (0..3).find(|&axis| !(whole.lower[axis]..=whole.upper[axis]).contains(&place[axis])) {
                Some(_) => Err(place.error(format!(
                    "the observer `{}` is outside the grid, which spans {:?} to {:?}",
                    **name, whole.lower, whole.upper
                ))),
                None => Ok(Observer { name: name.to_string(), position: **place }),
            }
        };
        self.observers.0.iter().map(read).collect()
    }

    fn sky(&self, setup: &Setup) -> Result<Sky> {
        let unit = |given: &Located<Vector>| {
            let greatest = given.iter().fold(0.0, |most, part| part.abs().max(most));
            let scaled = given.map(|part| part / greatest);
            let unit = scaled.map(|part| part / dot(scaled, scaled).sqrt());
            if greatest > 0.0 { Ok(unit) } else { Err(given.error("this direction has no length")) }
        };
        match (self.nside, self.directions.as_deref()) {
            (Some(side), None) => Ok(Sky::Whole(side)),
            (None, Some(listed @ [_, ..])) => Ok(Sky::Listed(listed.iter().map(unit).collect::<Result<_>>()?)),
            (None, _) => Err(setup.error("directions", "give `nside` for the whole sky, or some `directions`")),
            _ => Err(setup
                .error("directions", "give `nside` or `directions`, not both")
                .with_help("`--set rays.nside=` takes one away")),
        }
    }

    /// The background's first and last scale factors, if they are known. A redshift from before the first is no
    /// source's.
    fn epochs(&self, setup: &Setup) -> Result<Option<[f64; 2]>> {
        let Some(background) = setup.get(BACKGROUND).filter(|it| it.hubble > 0.0) else { return Ok(None) };
        let first = background.scale_factor;
        let clock = setup.require(CLOCK)?;
        let redshifts = setup.get(REDSHIFTS).flatten();
        let by_count = if let StepRule::Fixed(step) = clock.rule {
            clock.steps.map(|n| clock.start + n as f64 * step)
        } else {
            None
        };
        let end = clock.end.into_iter().chain(by_count).reduce(f64::min);
        let last = match (setup.get(COSMOLOGY).and_then(|it| it.end_redshift), setup.get(E_FOLDS).flatten()) {
            (Some(z), _) => Some(1.0 / (1.0 + z)),
            (_, Some(efolds)) => Some(first * efolds.exp()),
            // Λ only hastens the expansion if it is positive, and then this tells nothing.
            _ => end.filter(|_| setup.get(LAPSE).is_none() && background.smooth_part() == 0.0).map(|end| {
                let power = 1.5 * (1.0 + background.w);
                first * (1.0 + power * background.hubble * (end - clock.start)).powf(1.0 / power)
            }),
        };
        let Some(last) = last else { return Ok(None) };
        if let Some(z) = self.redshifts.iter().flatten().find(|z| 1.0 + ***z > last / first * (1.0 + 1e-9)) {
            let message = format!(
                "z = {} is beyond the run's start, which its observers see at z = {}",
                **z,
                rounded(last / first - 1.0, 5)
            );
            if redshifts.is_some() {
                return Err(z.error(message).with_help("raise `lcdm.start_redshift`, or leave that redshift out"));
            }
            tracing::warn!(
                target: UPKEEP,
                "rays: {message}, so it will have NaN unless the perturbations make up for that"
            );
        }
        Ok(Some([first, last]))
    }
}

/// The inverse of the longest time over which a ray can do without another slice.
fn pace(cells_in_a_length: Vector) -> Expr {
    let lapse = alpha.value();
    let along = |i: usize| {
        (lapse * psi.value() * sqrt(gt_inv.at(&[i, i])) + abs(beta.at(&[i]))) * (cells_in_a_length[i] / MOST_CELLS)
    };
    let expansion = lapse * abs(K.value()) / (3.0 * MOST_E_FOLDS);
    maximum((0..3).map(along).fold(max(expansion, frequency.value() / MOST_RADIANS), max))
}

/// The steps that the run may be expected to take, and those between two slices.
fn expectations(setup: &Setup, epochs: Option<[f64; 2]>) -> Result<(Option<u64>, u64)> {
    let clock = setup.require(CLOCK)?;
    let spacing = setup.require(GRID)?.spacing().into_iter().fold(f64::INFINITY, f64::min);
    let (courant, expansion) = match clock.rule {
        StepRule::Fixed(step) => (step / spacing, 0.0),
        _ => setup.get(STEP_LIMITS).flatten().map_or(USUAL_LIMITS, |limits| (limits.courant, limits.expansion)),
    };
    let in_background =
        epochs.zip(setup.get(BACKGROUND)).filter(|_| expansion > 0.0).map(|([first, last], background)| {
            let scale_factor = |n: f64| first * (last / first).powf(n / 32.0);
            let of_part = |n: f64| {
                let [from, to] = [n, n + 1.0].map(scale_factor);
                ((to / from).ln() / expansion).max(background.conformal_time(from, to) / (courant * spacing))
            };
            (0..32).map(f64::from).map(of_part).sum::<f64>() as u64
        });
    Ok((
        clock.total_steps().or(in_background).or(clock.steps),
        cost::stride((MOST_CELLS / courant).min(MOST_E_FOLDS / expansion)),
    ))
}

impl Plan {
    /// Writes a waypoint if it is the iteration `next` or later. A resumed run counts on from the latest that it has.
    fn leave_waypoint(&self, context: &mut Context, next: &mut Option<u64>) -> Result<()> {
        if context.is_last() {
            return Ok(());
        }
        let after_latest = || context.latest_waypoint().map_or(0, |latest| self.waypoint_after(latest, context));
        if context.iteration() >= *next.get_or_insert_with(after_latest) {
            context.leave_waypoint()?;
            *next = Some(self.waypoint_after(context.iteration(), context));
        }
        Ok(())
    }

    /// The iteration at which a waypoint is due, after one at `iteration`.
    fn waypoint_after(&self, iteration: u64, context: &Context) -> u64 {
        let slices = self.expected_steps.unwrap_or(0).max(2 * iteration) / self.expected_stride;
        let between = self.stretch(slices as f64, context.state_bytes() as f64, &context.ranks());
        iteration + self.expected_stride * between as u64
    }
}
