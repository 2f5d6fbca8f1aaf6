//! Where the black holes are. What happens inside them cannot reach the outside, and so calls for no warning.

use cereus_framework::functions::{abs, max, min, sum};
use cereus_framework::{Capability, Component, Expr, GRID, Grid, Result, Setup, variables};

use crate::spacetime::psi;

pub use crate::punctures::{PUNCTURES, Puncture};

variables! {
    /// The share of its momentum that a fluid is to lose in a step, deep inside a black hole.
    pub brake: named("holes: brake"), default(0.0);
}

/// A [`Ball`] for each horizon of a black hole. The provider follows the horizons, and sets the balls in the analysis.
pub const HORIZONS: Capability<Vec<Ball>> = Capability::new("horizons", "the horizons of black holes").diagnostic();

/// The place about which Ψ₄ is taken.
pub const ORIGIN_OF_WAVES: Capability<[f64; 3]> =
    Capability::new("origin_of_waves", "the place that gravitational waves go out from").diagnostic();

/// On a puncture's horizon ψ starts at this share of its value afar, and then grows.
const PSI_ON_A_HORIZON: f64 = 0.25;

/// The largest ball within a horizon, as it was last seen. All its variables are NaN while there is none.
#[derive(Clone)]
#[non_exhaustive]
pub struct Ball {
    /// The horizon's name.
    pub name: String,
    /// The ball's centre, which lies in the box and never in an image of it.
    pub centre: [Component; 3],
    /// The ball's radius, in the grid's coordinates.
    pub radius: Component,
}

impl Ball {
    /// Declares the variables of the ball of the horizon `name`. A Rust routine of the analysis must set them.
    pub fn declare(setup: &mut Setup, name: &str) -> Ball {
        let [x, y, z, radius] = ["x", "y", "z", "radius"].map(|part| {
            setup.declare_global(&format!("horizon {name}: {part}"), "Where a horizon was last seen").components()[0]
        });
        Ball { name: name.to_owned(), centre: [x, y, z], radius }
    }

    /// The balls of all horizons that the run follows. Call this in [`Setup::later`].
    pub fn all(setup: &Setup) -> Vec<Ball> {
        setup.get(HORIZONS).unwrap_or_default()
    }

    /// An expression that is positive within so many `radii` of the ball's centre, or of an image of the centre.
    pub fn holds(&self, grid: &Grid, radii: f64) -> Expr {
        let reach = radii * self.radius.value();
        reach * reach - squared_distance(grid, self.centre.map(Component::value))
    }
}

/// The square of the coordinate distance to the nearest image of a place in the box.
pub fn squared_distance(grid: &Grid, place: [Expr; 3]) -> Expr {
    let along = |axis: usize| {
        let x = Expr::coordinate(axis);
        match grid.mirror(axis) {
            Some(plane) => abs(x - plane) - abs(place[axis] - plane),
            None if grid.is_periodic(axis) => min(abs(x - place[axis]), grid.size()[axis] - abs(x - place[axis])),
            None => x - place[axis],
        }
    };
    (0..3).map(|axis| along(axis) * along(axis)).sum()
}

/// An expression that is positive inside the known black holes, and otherwise 0. Call this in [`Setup::later`].
pub fn inside(setup: &Setup) -> Result<Expr> {
    let grid = setup.require(GRID)?;
    let mean = sum(psi.value()) / grid.whole().region().points() as f64;
    let of_punctures = setup.get(PUNCTURES).map(|_| PSI_ON_A_HORIZON * mean - psi.value());
    Ok(Ball::all(setup).iter().map(|ball| ball.holds(&grid, 1.0)).chain(of_punctures).fold(0.0.into(), max))
}
