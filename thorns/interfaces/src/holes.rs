//! Where the black holes are. What happens inside them cannot reach the rest, and so is no cause for doubt.

use cereus_framework::functions::{abs, max, min, sum};
use cereus_framework::{Capability, Component, Expr, GRID, Grid, Result, Setup, variables};

use crate::spacetime::psi;

/// The punctures of the initial data.
pub const PUNCTURES: Capability<Vec<Puncture>> = Capability::new("punctures", "black holes in the initial data");

/// A puncture of the initial data.
#[derive(Clone, Copy)]
pub struct Puncture {
    /// Its bare mass.
    pub mass: f64,
    /// Its place, which may be in a mirror image of the box.
    pub position: [f64; 3],
}

variables! {
    /// The share of its momentum that a fluid is to lose in a step, deep inside a black hole.
    pub brake: named("holes: brake"), default(0.0);
}

/// Its provider follows the horizons of black holes, and sets a [`Ball`] for each in the analysis.
pub const HORIZONS: Capability<Vec<Ball>> = Capability::new("horizons", "the horizons of black holes").diagnostic();

/// The place about which Ψ₄ is taken.
pub const ORIGIN_OF_WAVES: Capability<[f64; 3]> =
    Capability::new("origin_of_waves", "the place that gravitational waves go out from").diagnostic();

/// On a puncture's horizon ψ starts at this share of its value afar, and then grows.
const PSI_ON_A_HORIZON: f64 = 0.25;

/// The largest ball within a horizon, as it was last seen. All its variables are NaN while there is none.
#[derive(Clone)]
pub struct Ball {
    /// The horizon's name.
    pub name: String,
    /// A place in the box.
    pub centre: [Component; 3],
    /// In the grid's coordinates.
    pub radius: Component,
}

impl Ball {
    /// Declares its variables, which a Rust routine of the analysis is to set.
    pub fn declare(setup: &mut Setup, name: &str) -> Ball {
        let [x, y, z, radius] = ["x", "y", "z", "radius"].map(|part| {
            setup.declare_global(&format!("horizon {name}: {part}"), "Where a horizon was last seen").components()[0]
        });
        Ball { name: name.to_owned(), centre: [x, y, z], radius }
    }

    /// The balls of all horizons that the run follows. Call it in [`Setup::later`].
    pub fn all(setup: &Setup) -> Vec<Ball> {
        setup.get(HORIZONS).unwrap_or_default()
    }

    /// Positive within so many radii of its centre, or of an image of that.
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

/// Positive inside the black holes that are known, and otherwise 0. Call it in [`Setup::later`].
pub fn inside(setup: &Setup) -> Result<Expr> {
    let grid = setup.require(GRID)?;
    let mean = sum(psi.value()) / grid.whole().region().points() as f64;
    let of_punctures = setup.get(PUNCTURES).map(|_| PSI_ON_A_HORIZON * mean - psi.value());
    Ok(Ball::all(setup).iter().map(|ball| ball.holds(&grid, 1.0)).chain(of_punctures).fold(0.0.into(), max))
}
