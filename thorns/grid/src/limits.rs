//! What limits the time step: waves, damping, oscillating matter, the expansion, and the change of the lapse.

use std::f64::consts::PI;

use cereus_framework::expressions::level;
use cereus_framework::functions::{abs, if_positive, max, maximum, min, pow, sqrt, sum};
use cereus_framework::hierarchy::REFINEMENT;
use cereus_framework::{
    Bin, Blame, DISSIPATION_FACTOR, Doubt, Expr, GRID, INTEGRATOR, Result, STENCILS, Setup, subcycles,
};
use cereus_interfaces::flow::{self, has_particles};
use cereus_interfaces::matter::{FLUID, energy, frequency, vel};
use cereus_interfaces::spacetime::{K, LAPSE, SHIFT, SPACETIME, alpha, beta, gt_inv, psi};
use cereus_interfaces::{COSMOLOGICAL_CONSTANT, expansion};

/// The iterations between two looks at a fixed step.
const INTERVAL: u64 = 32;
/// A decay of more e-folds in a step is unstable with RK3, and at 2.8 with RK4 too.
const MOST_DAMPING: f64 = 2.5;
/// At this many e-folds of expansion in a step, RK4 gets the density wrong by a few parts in ten thousand.
pub(crate) const MOST_EXPANSION: f64 = 0.1;
/// At this phase in a step, RK4 loses a part in a thousand of an oscillation with each period.
const MOST_PHASE: f64 = 0.5;
/// An integrator that is stable only below this phase in a step, as those of second order are, is so only by rounding.
const LEAST_STABLE_PHASE: f64 = 0.1;
/// The lapse may change this many times as fast as lengths, as it does in 1+log slicing where it is 1.
const LAPSE_ALLOWANCE: f64 = 6.0;
/// The share of the greatest outflow that a fluid may use, since it is denser on some faces than at the point.
const OUTFLOW_MARGIN: f64 = 0.85;

/// The cells that particles may cross in a step. An orbit of two cells then turns by a quarter of a radian.
const MOST_DRIFT: f64 = 0.5;

/// A smaller density contrast is lost in round-off, and so asks for no shorter step.
const LEAST_CONTRAST: f64 = 1e-12;

/// What a fixed step can be too long for.
const TOPICS: [&str; 5] = [
    "the speed of waves",
    "the expansion in a step",
    "the change of the lapse in a step",
    "the matter's frequency",
    "the speed of the fluid",
];
const TOO_LONG: &str = "the step is too long";

/// What an adaptive step keeps to, by the names of the parameters.
pub(crate) struct Bounds {
    pub courant: f64,
    pub expansion: f64,
    pub phase: Option<f64>,
    pub false_contrast: Option<f64>,
}

/// Whether anything oscillates or decays by itself.
pub(crate) fn has_frequency(setup: &Setup) -> bool {
    !setup.writers(frequency.components()[0]).is_empty()
}

/// A rate as the base level's step must allow for it: a finer level's own steps are shorter.
fn for_base(rate: Expr) -> Expr {
    rate / subcycles()
}

fn squared(value: Expr) -> Expr {
    value * value
}

/// The square of the cells that light, or a faster wave of the gauge, crosses along any axis in a unit of time. Without
/// a shift it takes no root. It is NaN where the metric is not positive along an axis.
fn cells_crossed_squared(setup: &Setup) -> Expr {
    let light = alpha.value() * psi.value();
    let gauge_waves = [LAPSE, SHIFT].into_iter().filter_map(|choice| setup.get(choice)?.speed_squared);
    let speed = gauge_waves.fold(light * light, max);
    let along = |i: usize| (sqrt(speed * gt_inv.at(&[i, i])) + abs(beta.at(&[i]))) / Expr::spacing(i);
    let [x, y, z] = [0, 1, 2].map(|i| squared(for_base(along(i))));
    if_positive(-min(min(x, y), z), f64::NAN.into(), max(max(x, y), z))
}

/// The greatest stable Courant number. If no step is stable, this warns and gives no limit.
fn courant_limit(setup: &Setup) -> Result<f64> {
    let integrator = setup.require(INTEGRATOR)?;
    if integrator.greatest_stable_phase() < LEAST_STABLE_PHASE {
        let text =
            "time: the integrator amplifies waves at any step, so the run may be unstable unless they are damped";
        Doubt::new("the integrator", text).explaining(Blame::Likely, "the integrator amplifies waves").raise();
        return Ok(f64::INFINITY);
    }
    Ok(integrator.courant_limit(setup.get(STENCILS).unwrap_or_default()))
}

/// The cells that a fluid with shock-capturing fluxes crosses in a unit of time, and the most that it may in a step.
/// A stage lets out no more through each face of a point than its share of what the point holds, which would hold back
/// a faster flow.
fn outflow(setup: &Setup) -> Result<(Expr, f64)> {
    if has_particles(setup) && setup.get(REFINEMENT).is_some() {
        // Particles take the steps of the base level, also where they are on a finer one.
        return Ok((if_positive(level(), flow::cells_crossed(), 0.0.into()), MOST_DRIFT));
    }
    let points = setup.require(GRID)?.region().extent();
    let axes =
        || (0..3).filter(|&axis| points[axis] > 1 && setup.get(FLUID).is_some_and(|fluid| fluid.captures_shocks));
    let along = |i: usize| abs(alpha.value() * vel.at(&[i]) - beta.at(&[i])) / Expr::spacing(i);
    let most = 1.0 / (2 * axes().count()) as f64 / setup.require(INTEGRATOR)?.greatest_weight();
    Ok((for_base(axes().map(along).fold(0.0.into(), max)), OUTFLOW_MARGIN * most))
}

/// The fastest decay that dissipation and the gauge cause. Unless it is scaled, it does not slow as the universe
/// expands.
fn damping(setup: &Setup) -> Result<Expr> {
    let shortest: f64 = setup.require(GRID)?.spacing().iter().map(|spacing| spacing.recip()).sum();
    let gauge = [LAPSE, SHIFT].into_iter().filter_map(|choice| setup.get(choice)).map(|gauge| gauge.damping);
    let factor = setup.get(DISSIPATION_FACTOR).flatten().unwrap_or(1.0.into());
    Ok(setup.get(STENCILS).unwrap_or_default().dissipation() * shortest * factor + gauge.fold(0.0, f64::max))
}

/// The e-folds that lengths change by in a unit of time.
fn expansion_rate() -> Expr {
    for_base(alpha.value() * abs(K.value())) / 3.0
}

/// The e-folds that the lapse changes by in a unit of time. Where it obeys ∂_t α = −α² f K, its waves have the squared
/// speed α² f ψ².
fn lapse_rate(setup: &Setup) -> Expr {
    let drive = K.value() - setup.get(LAPSE).and_then(|gauge| gauge.mean).unwrap_or(0.0.into());
    let rate = |speed_squared: Expr| speed_squared * abs(drive) / (alpha.value() * psi.value() * psi.value());
    setup.get(LAPSE).and_then(|gauge| gauge.speed_squared).map_or(0.0.into(), |speed| for_base(rate(speed)))
}

/// The longest step with which finer boxes seed no more than that `share` of the density contrast.
fn step_for_false_contrast(setup: &Setup, share: f64) -> Result<Expr> {
    let points = setup.require(GRID)?.whole().region().points() as f64;
    let mean = |value: Expr| sum(value) / points;
    let contrast = sqrt(mean(squared(energy.value() - mean(energy.value())))) / mean(energy.value());
    let (factor, order) = expansion::false_contrast(setup)?;
    let e_folds = pow(share / factor * max(contrast, LEAST_CONTRAST.into()), 1.0 / order as f64);
    Ok(if_positive(maximum(level()), 3.0 * e_folds / abs(mean(alpha.value() * K.value())), f64::MAX.into()))
}

/// The longest step that keeps to the bounds.
pub(crate) fn adaptive_step(
    setup: &Setup,
    Bounds { courant, expansion, phase, false_contrast }: Bounds,
) -> Result<Expr> {
    let limit = courant_limit(setup)?;
    if courant > limit {
        let text = format!(
            "time: a `courant` of {courant} breaks the Courant limit of {limit:.2}, so the run may be unstable"
        );
        Doubt::new(TOPICS[0], text).explaining(Blame::Certain, TOO_LONG).raise();
    }
    // Where K is zero, as at a turnaround, it is the acceleration ä/a that changes lengths within the step.
    let lambda = setup.get(COSMOLOGICAL_CONSTANT).unwrap_or(0.0).abs();
    let acceleration =
        for_base(alpha.value() * alpha.value() * (4.0 * PI * abs(energy.value()) + lambda) / subcycles()) / 3.0;
    let rate = max(expansion_rate(), lapse_rate(setup) / LAPSE_ALLOWANCE);
    let (flow, most_flow) = outflow(setup)?;
    // Each limit counts as a speed of waves, so that one maximum over the grid serves them all.
    let turning = phase.map_or(1.0, |phase| courant / phase) * for_base(frequency.value());
    let speeds = [turning, courant / expansion * rate, courant * sqrt(acceleration / expansion)];
    let flow = most_flow.is_finite().then(|| courant / most_flow * flow);
    let fastest = sqrt(maximum(speeds.into_iter().chain(flow).map(squared).fold(cells_crossed_squared(setup), max)));
    let for_contrast = false_contrast.map(|share| step_for_false_contrast(setup, share)).transpose()?;
    Ok(for_contrast.into_iter().fold(min(courant / fastest, 1.0 / damping(setup)?), min))
}

/// Warns, once for each cause, if a fixed step is too long. In a collapse that can happen late.
pub(crate) fn watch_fixed_step(setup: &mut Setup, step: f64) -> Result<()> {
    const REMEDY: &str = "shorten time.step, or leave it out to get an adaptive step";
    if setup.get(SPACETIME).is_none() {
        return Ok(());
    }
    // A decay that is scaled to the speed of light is slow enough if light is.
    let decay = step * damping(setup)?.as_number().unwrap_or(0.0);
    if decay > MOST_DAMPING {
        let text = format!(
            "time: dissipation and the gauge damp by {decay:.2} e-folds in a step, so the run may be unstable; {REMEDY}"
        );
        Doubt::new("the damping in a step", text).explaining(Blame::Certain, TOO_LONG).raise();
    }
    let (flow, most_flow) = outflow(setup)?;
    let numbers =
        [sqrt(cells_crossed_squared(setup)), expansion_rate(), lapse_rate(setup), for_base(frequency.value()), flow];
    let numbers = numbers.map(|rate| step * maximum(rate));
    let limits = [courant_limit(setup)?, MOST_EXPANSION, LAPSE_ALLOWANCE * MOST_EXPANSION, MOST_PHASE, most_flow];
    let mut warned = [false; TOPICS.len()];
    let has_particles = has_particles(setup);
    let routine = setup.routine(Bin::Watch, "watch_step", move |context| {
        for (n, value) in context.scalars(&numbers)?.into_iter().enumerate() {
            if value > limits[n] && !std::mem::replace(&mut warned[n], true) {
                let finding = match n {
                    0 => format!(
                        "the fastest wave crosses {value:.2} cells in a step, which breaks the Courant limit of {:.2}, \
                         so the run may be unstable",
                        limits[n]
                    ),
                    1 => format!("lengths change by {value:.2} e-folds in a step, too fast to follow accurately"),
                    2 => format!("the lapse changes by {value:.2} e-folds in a step, too fast to follow accurately"),
                    4 if has_particles => format!(
                        "particles cross {value:.2} cells of a finer level in a step, too fast to follow accurately"
                    ),
                    4 => format!(
                        "the fluid crosses {value:.2} cells in a step, and weno fluxes hold it back above \
                         {most_flow:.2}"
                    ),
                    _ => {
                        format!("the matter turns through {value:.2} radians in a step, too fast to follow accurately")
                    }
                };
                let doubt = Doubt::new(TOPICS[n], format!("at {} {finding}; {REMEDY}", context.date()));
                // Later on, any of them may be the sign of a collapse that no step could follow.
                match context.iteration() {
                    0 => doubt.explaining(Blame::Certain, TOO_LONG).raise(),
                    _ => doubt.explaining(Blame::Possible, format!("{TOO_LONG}, or the solution is singular")).raise(),
                }
            }
        }
        Ok(())
    });
    routine.reads(numbers).every(INTERVAL);
    Ok(())
}
