//! Whether the field's first values, and its potential on them, are fit for the run.

use cereus_framework::expressions::derivative;
use cereus_framework::functions::{abs, if_positive, maximum, sqrt, sum};
use cereus_framework::{Bin, CLOCK, Doubt, Error, Expr, GRID, Result, Setup, rounded};
use cereus_interfaces::dispersion::{Medium, Oscillation, typical_vector};
use cereus_interfaces::field::{Pi, ScalarField, phi};
use cereus_interfaces::hints::UNSOLVED;
use cereus_interfaces::sample::{Sample, check_periodic};
use cereus_interfaces::spacetime::can_be_corrected;
use cereus_interfaces::{BACKGROUND, Background, CORRECTION};

/// What must be finite, each with its parameter.
const PARTS: [(&str, &str); 5] = [
    ("phi", "the first φ"),
    ("potential", "the potential V"),
    ("potential", "the potential's slope V′"),
    ("potential", "the potential's curvature V″"),
    ("rate", "the first Π"),
];
/// The field's energy and momentum count as uniform within this share of the critical density, or of its gradients'
/// energy.
const UNIFORM: [f64; 2] = [1e-12, 1e-3];

/// Schedules the checks of the initial field, and the watch on its waves. Call this in [`Setup::later`].
pub(crate) fn schedule(setup: &mut Setup, field: ScalarField) -> Result<()> {
    let grid = setup.require(GRID)?;
    let start = setup.require(CLOCK)?.start;
    let [value, rate] = field.formulas();
    refuse_flaws_on_the_grid(setup, field);
    check_periodic(&grid, start, value, "klein_gordon: `phi`");
    check_periodic(&grid, start, rate, "klein_gordon: `rate`");
    if let Some(background) = setup.get(BACKGROUND) {
        let typed = unevenness(&field, [value, rate], [1, 2, 3].map(|mu| value.partial(mu)), background);
        let sample = Sample::new(&grid, start, [typed[0], -typed[0], typed[1], typed[2]]);
        let [most, least, flow, _] = sample.greatest();
        let gradient = sample.means()[3];
        if is_uneven([most + least, flow, gradient], background) {
            setup.hint(UNSOLVED, (), "the field's energy is not uniform");
        }
        if setup.get(CORRECTION).is_none() {
            compare_with_flat_slices(setup, field, background)?;
        }
    }
    // The field's energy is in its gradient, so the gradient sets the typical wave vector.
    let vector = typical_vector(&grid, start, |mu| if value.is_uniform() { rate } else { value.partial(mu) });
    Oscillation::worst(setup, Medium::Field, true, &[vector])?.map_or(Ok(()), |wave| wave.watch(setup))
}

fn parts(field: &ScalarField, [value, rate]: [Expr; 2]) -> [Expr; 5] {
    [value, field.potential(0, value), field.potential(1, value), field.potential(2, value), rate]
}

/// Refuses formulas that are not finite on a sample of points, so that `cereus check` finds them and no other thorn
/// builds on them.
pub(crate) fn refuse_flaws(setup: &Setup, field: &ScalarField) -> Result<()> {
    let flaw = Sample::new(&setup.require(GRID)?, 0.0, parts(field, field.formulas())).flaw();
    flaw.map_or(Ok(()), |(n, place, values)| Err(with_cause(refusal(setup, n), values[0], &place)))
}

fn refusal(setup: &Setup, n: usize) -> Error {
    let (parameter, part) = PARTS[n];
    setup.error(parameter, format!("{part} is not finite on the initial data"))
}

fn with_cause(refusal: Error, value: f64, place: &str) -> Error {
    refusal.with_help(if value.is_finite() {
        format!("φ = {} {place}", rounded(value, 6))
    } else {
        format!("that is so {place}")
    })
}

/// Refuses initial data on which any of the [`PARTS`] is not finite at some point, once other thorns have added to
/// them.
fn refuse_flaws_on_the_grid(setup: &mut Setup, field: ScalarField) {
    let where_flawed = |part: Expr, value: Expr| maximum(if_positive(f64::MAX - abs(part), f64::MIN.into(), value));
    let parts = parts(&field, [phi.value(), Pi.value()]);
    let [flags, values] = [1.0.into(), phi.value()].map(|value| parts.map(|part| where_flawed(part, value)));
    let mut refusals: Vec<Error> = (0..PARTS.len()).map(|n| refusal(setup, n)).collect();
    let routine = setup.routine(Bin::InitialData, "check", move |context| {
        let Some(n) = context.scalars(&flags)?.into_iter().position(|flag| flag > 0.0) else { return Ok(()) };
        Err(with_cause(refusals.swap_remove(n), context.scalars(&values[n..=n])?[0], "at some point"))
    });
    routine.reads(flags).reads(values);
}

/// The energy density, the size of the momentum density, and the squared gradient of a field with that φ, Π and ∂_i φ.
fn unevenness(field: &ScalarField, [value, rate]: [Expr; 2], slopes: [Expr; 3], background: Background) -> [Expr; 3] {
    let gradient = slopes.into_iter().map(|slope| slope * slope).sum::<Expr>() / background.scale_factor.powi(2);
    [0.5 * (rate * rate + gradient) + field.potential(0, value), abs(rate) * sqrt(gradient), gradient]
}

fn critical_density(background: Background) -> f64 {
    3.0 * background.hubble.powi(2) / (8.0 * std::f64::consts::PI)
}

/// A background's slices solve the constraints only if the field's energy is uniform, and it has no momentum.
fn is_uneven([spread, flow, gradient]: [f64; 3], background: Background) -> bool {
    spread.max(flow) > UNIFORM[0] * critical_density(background) + UNIFORM[1] * gradient
}

/// Warns if the field on the grid [`is_uneven`], once other thorns have added to it.
fn compare_with_flat_slices(setup: &mut Setup, field: ScalarField, background: Background) -> Result<()> {
    let points = setup.require(GRID)?.whole().region().points() as f64;
    let slopes = [0, 1, 2].map(|axis| derivative(&[axis], phi.value()));
    let [energy, flow, gradient] = unevenness(&field, [phi.value(), Pi.value()], slopes, background);
    let figures = [maximum(energy) + maximum(-energy), maximum(flow), sum(gradient) / points];
    let critical = critical_density(background);
    let remedy = match can_be_corrected(setup) {
        true => "add `solve_constraints`",
        false => "give the whole box with `boundary: periodic`, and add `solve_constraints`",
    };
    let routine = setup.routine(Bin::InitialData, "compare_with_flat_slices", move |context| {
        if let [spread, flow, gradient] = context.scalars(&figures)?[..]
            && is_uneven([spread, flow, gradient], background)
        {
            let text = format!(
                "klein_gordon: the field's energy density varies by {spread:.1e} and its momentum density reaches \
                 {flow:.1e}, where the critical density is {critical:.1e}, and the background's slices do not allow \
                 for that; {remedy}"
            );
            Doubt::new("the field's initial data", text).raise();
        }
        Ok(())
    });
    routine.reads(figures);
    Ok(())
}
