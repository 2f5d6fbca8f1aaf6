//! What the data of second order share: when they can be had, and the growth of the second displacement.
//!
//! Bouchet, Colombi, Hivon and Juszkiewicz, Astron. Astrophys. 296, 575 (1995), astro-ph/9406013.

use cereus_fourier::{Coefficients, Complex64, Wave, is_resolved, wave_vector};
use cereus_framework::functions::abs;
use cereus_framework::{Auto, Bin, Boundary, Context, Expr, GRID, Grid, Result, Routine, Setup};
use cereus_interfaces::sample::Sample;
use cereus_interfaces::{Background, PERTURBATION};

/// The slope of a perturbation across a mirror may be this share of its greatest.
const MOST_SLOPE: f64 = 5e-3;

/// Whether the data are to be of second order, given the thorn's parameter `order`.
pub(crate) fn is_wanted(setup: &mut Setup, order: Auto<usize>, background: &Background) -> Result<bool> {
    let grid = setup.require(GRID)?;
    let obstacle = if background.w != 0.0 {
        Some("the second order is known only for dust")
    } else if !grid.whole().is_fully_periodic() {
        Some("the second order needs a box whose faces are periodic or reflecting")
    } else {
        None
    };
    let reason = obstacle.unwrap_or("data of first order would leave a decaying mode");
    let order = setup.choose("order", order, 1, move |_| Ok((1 + usize::from(obstacle.is_none()), reason.into())))?;
    match (order, obstacle) {
        (1, _) => Ok(false),
        (_, Some(obstacle)) => Err(setup.error("order", obstacle)),
        _ => check_mirrors(setup, &grid).map(|()| true),
    }
}

/// The framework can check the symmetry only of data that are formulas throughout.
fn check_mirrors(setup: &Setup, grid: &Grid) -> Result<()> {
    let Some(formula) = setup.require(PERTURBATION)?.formula else { return Ok(()) };
    for (axis, side) in (0..6).map(|face| (face / 2, face % 2)) {
        if grid.faces[axis][side] != Boundary::Reflecting {
            continue;
        }
        let slope = abs(formula.partial(axis + 1));
        let plane = [grid.lower, grid.upper][side][axis];
        let mut event = [Expr::time(), Expr::coordinate(0), Expr::coordinate(1), Expr::coordinate(2)];
        event[axis + 1] = plane.into();
        let [across, anywhere] = Sample::new(grid, 0.0, [slope.compose(event), slope]).greatest();
        if across > MOST_SLOPE * anywhere {
            let axis = ["x", "y", "z"][axis];
            let message = format!("the initial data are not symmetric about the reflecting face {axis} = {plane}");
            return Err(setup
                .error("", message)
                .with_help("put that face on a plane of symmetry, or give the whole box"));
        }
    }
    Ok(())
}

/// ∇·ξ₂ over the sum of the minors of ∂ξ₁. ξ₂ grows at twice the rate of ξ₁.
pub(crate) fn growth(background: &Background) -> f64 {
    -3.0 / 7.0 * background.omega_matter().powf(-1.0 / 143.0)
}

/// The waves of a closed box.
pub(crate) struct Waves(Grid);

impl Waves {
    /// Multiplies each wave of a field by a `factor` of k and k². It drops the mean, and what the grid does not
    /// resolve.
    pub fn times(&self, field: Coefficients, factor: impl Fn([f64; 3], f64) -> Complex64 + Sync) -> Coefficients {
        field.map(|wave: Wave, value| {
            let k = wave_vector(&self.0, wave);
            let is_kept = wave != [0; 3] && is_resolved(&self.0, wave);
            if is_kept { value * factor(k, k.iter().map(|part| part * part).sum()) } else { Complex64::ZERO }
        })
    }

    /// ∇⁻² of a field.
    pub fn potential(&self, field: Coefficients) -> Coefficients {
        self.times(field, |_, squared| (-1.0 / squared).into())
    }
}

/// Schedules a routine of the initial data that works in Fourier space, and holds so many `fields` there at a time.
pub(crate) fn in_fourier_space<'a>(
    setup: &'a mut Setup,
    name: &str,
    fields: usize,
    action: impl Fn(&mut Context, &Waves) -> Result<()> + 'static,
) -> Result<&'a mut Routine> {
    let grid = setup.require(GRID)?;
    let arrays = cereus_fourier::working_arrays(&grid, fields);
    let waves = Waves(grid.whole());
    Ok(setup.routine(Bin::InitialData, name, move |context| action(context, &waves)).scratch(arrays))
}
