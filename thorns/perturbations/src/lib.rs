//! Perturbed universes: the sources of a perturbation, and initial data that are made of them.

mod comoving;
mod conformal;
mod derivatives;
mod fluctuations;
mod forecast;
mod guard;
mod linear;
mod long_wave;
mod longitudinal;
mod modes;
mod noise;
mod power_spectrum;
mod profile;
mod random;
mod second_order;
mod sound;
mod streams;
mod tensor_modes;

use cereus_framework::{Doubt, Error, Result, Setup};
use cereus_interfaces::matter::FLUID;
use cereus_interfaces::{BACKGROUND, Background, PERTURBED, Perturbed};

/// The share of the fluid's energy or inertia that a growing mode may leave out without a warning.
const NEGLIGIBLE: f64 = 1e-3;

/// De Sitter space has Λ = 3H², which a user's numbers meet only to rounding.
fn holds_fluid(background: &Background) -> bool {
    background.omega_matter() > 4.0 * f64::EPSILON
}

/// Tells a user who has a field and no fluid what to do instead.
fn with_advice(error: Error, background: &Background) -> Error {
    match background.field.energy == 0.0 {
        true => error,
        false => {
            error.with_help("a field is perturbed by `klein_gordon.phi` or `fluctuations`, with `solve_constraints`")
        }
    }
}

/// The run's background, which must have a growing mode.
fn expanding_background(setup: &Setup) -> Result<Background> {
    let background = setup.require(BACKGROUND)?;
    let hubble = background.hubble;
    let density = background.density();
    if !(hubble > 0.0 && holds_fluid(&background)) {
        let fluid = if background.w == 0.0 && background.field.energy == 0.0 { "dust" } else { "a fluid" };
        let message = format!("the background must expand and hold {fluid}, but has H = {hubble} and ρ = {density:e}");
        return Err(with_advice(setup.error("", message), &background));
    }
    if background.w > 0.0 {
        warn_unless_alone(setup, &background);
    } else if background.field.inertia > NEGLIGIBLE * density {
        warn_of_the_rest(setup, "a moving scalar field", background.field.inertia / density);
    }
    Ok(background)
}

/// For a mode that is known only in a universe of the fluid alone.
fn warn_unless_alone(setup: &Setup, background: &Background) {
    let rest = (background.lambda / (8.0 * std::f64::consts::PI)).abs() + background.field.energy.abs();
    if rest > NEGLIGIBLE * background.density() {
        warn_of_the_rest(setup, "Λ or a scalar field", rest / background.density());
    }
}

fn warn_of_the_rest(setup: &Setup, rest: &str, share: f64) {
    let text = format!(
        "{}: the growing mode does not allow for {rest}, which is {share:.1e} of the fluid, so the data mix in a \
         decaying one and miss the constraints; start earlier",
        setup.thorn_name()
    );
    Doubt::new("the growing mode", text).raise();
}

/// Provides initial data in which the perturbation stands for `quantity`.
fn offer_data(setup: &mut Setup, quantity: Perturbed) {
    setup.provide(PERTURBED, quantity);
    setup.later(|setup| setup.require(FLUID).map(drop));
}
