//! The flat, homogeneous universe.

use std::f64::consts::PI;

use cereus_framework::functions::{cos, cosh, pow, sin, sinh};
use cereus_framework::{CLOCK, Doubt, Expr, GRID, Result, Setup, Thorn, thorn};
use cereus_interfaces::field::{Means, SCALAR_FIELD};
use cereus_interfaces::fluid::BAROTROPE;
use cereus_interfaces::matter::FLUID;
use cereus_interfaces::{
    BACKGROUND, Background, CORRECTION, COSMOLOGICAL_CONSTANT, EXACT_SOLUTION, ExactSolution, INITIAL_DATA,
    TENSOR_MODES,
};

use crate::offer::{offer_as_data, offer_with};

/// A field alone may miss the critical density by this share without a warning.
const MOST_MISMATCH: f64 = 1e-7;

thorn! {
    /// A flat, homogeneous universe of Λ and the run's matter: dust or barotropic_fluid, and klein_gordon. Alone it is
    /// the initial data, and without a field an exact solution. With a thorn that perturbs it, it is the background.
    flrw: Flrw {
        /// The expansion rate H at time.start. With the big bang at t = 0, it is 2/(3 start) for dust and 1/(2 start)
        /// for radiation. The fluid makes up what Λ and a field leave of the critical density. For a field alone leave
        /// it out.
        hubble: Option<f64>;
        /// The fluid's energy density at time.start, in place of `hubble`. The universe then expands.
        density: Option<f64>, at_least(0.0);
        /// The scale factor at time.start.
        scale_factor: f64 = 1, above(0.0);
    }
    provides: [BACKGROUND];
    provides_alone: [EXACT_SOLUTION, INITIAL_DATA];
    requires: [CLOCK, GRID];
    uses: [COSMOLOGICAL_CONSTANT, BAROTROPE, SCALAR_FIELD, TENSOR_MODES];
    default_with: [SCALAR_FIELD];
}

impl Thorn for Flrw {
    fn set_up(self, setup: &mut Setup) -> Result<()> {
        let grid = setup.require(GRID)?;
        let start = setup.require(CLOCK)?.start;
        let field = setup.get(SCALAR_FIELD);
        let mut background = Background::new(self.scale_factor, 0.0, setup.get(COSMOLOGICAL_CONSTANT).unwrap_or(0.0));
        background.w = setup.get(BAROTROPE).unwrap_or(0.0);
        background.field = field.map_or(Means::default(), |field| field.means(&grid, start, self.scale_factor));
        background.hubble = self.expansion(setup, &background)?;

        // De Sitter space has Λ = 3H², which a user's numbers meet only to rounding.
        let critical = 3.0 * background.hubble.powi(2);
        let smooth = background.smooth_part();
        let is_empty = (critical - smooth).abs() <= 4.0 * f64::EPSILON * smooth.abs();
        let density = self.density.unwrap_or(if is_empty { 0.0 } else { background.density() });
        if density < 0.0 && field.is_none() {
            let message = format!("Λ = {smooth} exceeds 3H² = {critical}, so the density would be negative");
            return Err(setup.error("hubble", message));
        }
        setup.provide(BACKGROUND, background);
        if setup.is_provider_of(EXACT_SOLUTION) {
            offer_universe(setup, solution(background, density, start));
        }
        if field.is_some() {
            setup.later(move |setup| self.check_shares(setup, background, density));
        }
        Ok(())
    }
}

impl Flrw {
    /// H, for a background that has all else.
    fn expansion(&self, setup: &Setup, background: &Background) -> Result<f64> {
        let squared = (background.smooth_part() + 8.0 * PI * self.density.unwrap_or(0.0)) / 3.0;
        match (self.hubble, self.density) {
            (Some(_), Some(_)) => Err(setup.error("density", "give `hubble` or `density`, not both")),
            (Some(hubble), None) => Ok(hubble),
            (None, None) if setup.get(SCALAR_FIELD).is_none() => Err(setup
                .error("hubble", "hubble: this parameter is missing")
                .with_help("give it, or the fluid's `density`")),
            _ if squared >= 0.0 => Ok(squared.sqrt()),
            _ => {
                Err(setup
                    .error("", format!("no flat universe holds this matter and Λ, since H² would be {squared:.4e}")))
            }
        }
    }

    /// Whether the field and the fluid, which has that `density`, add up to the critical density.
    fn check_shares(&self, setup: &Setup, background: Background, density: f64) -> Result<()> {
        let own = (background.smooth_part() / 3.0).sqrt();
        match (setup.get(FLUID), self.hubble, self.density) {
            (Some(_), None, None) => {
                let error = setup.error("", "nothing says how much of the fluid there is beside the field");
                Err(error.with_help("list `flrw` with the fluid's `density`, or with `hubble`"))
            }
            (Some(_), ..) if density < 0.0 => Err(setup.error(
                "hubble",
                format!("the field and Λ alone have H = {own}, so the fluid's density would be negative"),
            )),
            (None, _, Some(_)) => setup.require_for("density", FLUID).map(drop),
            (None, Some(hubble), _)
                if setup.get(CORRECTION).is_none() && background.omega_matter().abs() > MOST_MISMATCH =>
            {
                let text =
                    format!("flrw: the field's energy calls for H = {own}, and not {hubble}; leave `hubble` out");
                Doubt::new("the expansion rate", text).raise();
                Ok(())
            }
            _ => Ok(()),
        }
    }
}

/// Provides a homogeneous universe as the initial data, and as the exact solution unless the run has more.
pub(crate) fn offer_universe(setup: &mut Setup, solution: ExactSolution) {
    match (setup.get(SCALAR_FIELD), setup.get(TENSOR_MODES)) {
        (None, None) => offer_with(setup, solution, |setup, _, message| setup.error("", message)),
        (Some(_), _) => offer_as_data(setup, solution, "with a scalar field; type the solution into `formula`"),
        (None, Some(())) => offer_as_data(setup, solution, "with tensor modes"),
    }
}

/// The universe that is `background`, with a fluid of the given `density`, at the time `start`. With a field it holds
/// only then.
pub(crate) fn solution(background: Background, density: f64, start: f64) -> ExactSolution {
    let Background { scale_factor, hubble, lambda, w, .. } = background;
    // With n = 3(1 + w)/2, y = (a/a_start)ⁿ obeys y'' = n²Λy/3.
    let n = 1.5 * (1.0 + w);
    let elapsed = Expr::time() - start;
    let rate = (n * n / 3.0 * lambda.abs()).sqrt();
    let y = match lambda {
        0.0 => 1.0 + n * hubble * elapsed,
        0.0.. => cosh(rate * elapsed) + n * hubble / rate * sinh(rate * elapsed),
        _ => cos(rate * elapsed) + n * hubble / rate * sin(rate * elapsed),
    };
    let a_squared = scale_factor * scale_factor * pow(y, 2.0 / n);
    ExactSolution::comoving_dust(|i, j| f64::from(i == j) * a_squared, density / (y * y))
}
