//! What a radiative boundary asks of the field: that only outgoing waves and a tail that falls off reach it.

use cereus_framework::expressions::derivative;
use cereus_framework::functions::{abs, if_positive, max, maximum, min, sqrt};
use cereus_framework::{Bin, Boundary, Expr, GRID, Result, Setup, rounded};
use cereus_interfaces::field::{Pi, ScalarField, phi};

/// The share of the field's greatest size by which the boundary may change it.
const MOST_CHANGE: f64 = 0.01;

/// Refuses a potential or a field that does not suit a radiative boundary. Call this in [`Setup::later`].
pub(crate) fn check(setup: &mut Setup, field: ScalarField) -> Result<()> {
    let grid = setup.require(GRID)?;
    if !grid.has(Boundary::Radiative) {
        return Ok(());
    }
    if [0, 1].iter().any(|&order| field.potential(order, 0.0.into()).as_number() != Some(0.0)) {
        let error = setup.error("potential", "beyond a radiative boundary φ tends to 0, so V and V′ must vanish there");
        return Err(error.with_help("write the potential for the field's departure from its vacuum"));
    }
    let axes = grid.outward();
    let value = phi.value();
    let rate = Pi.value();
    let reach = axes.iter().map(|&(axis, _)| grid.whole().size()[axis] / 2.0).fold(0.0, f64::max);
    let radius = sqrt(axes.iter().map(|&(_, outward)| outward * outward).sum());
    let slope: Expr = axes.iter().map(|&(axis, outward)| outward * derivative(&[axis], value)).sum();

    // The boundary sets the rate to that of an outgoing wave, and leaves out the force of the potential.
    let outgoing = -(slope + (axes.len() - 1) as f64 / 2.0 * value) / radius;
    let size = abs(value) + reach * abs(rate);
    let change = min(size, reach * abs(rate - outgoing) + reach * reach * abs(field.potential(1, value)));

    let faces = (0..6).map(|n| (n / 2, n % 2)).filter(|&(axis, side)| grid.faces[axis][side] == Boundary::Radiative);
    let nearness = |(axis, side): (usize, usize)| {
        grid.spacing()[axis] / 2.0 - abs(Expr::coordinate(axis) - [grid.lower, grid.upper][side][axis])
    };
    let is_on_a_face = faces.map(nearness).fold(0.0.into(), max);
    let share = [maximum(if_positive(is_on_a_face, change, 0.0.into())) / maximum(size)];
    let refusal = setup.error("phi", "").with_help(
        "move the faces out to where the field has died away; if it fills space, make them periodic or reflecting",
    );
    let routine = setup.routine(Bin::InitialData, "check_afar", move |context| {
        let share = context.scalars(&share)?[0];
        if share > MOST_CHANGE {
            return Err(refusal.clone().with_message(format!(
                "klein_gordon: the field reaches a radiative face, which lets only outgoing waves through and would \
                 change it by {}% of its size",
                rounded(100.0 * share, 2)
            )));
        }
        Ok(())
    });
    routine.reads(share);
    Ok(())
}
