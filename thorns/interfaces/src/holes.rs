//! Where the black holes are. What happens inside them cannot reach the rest, and so is no cause for doubt.
//!
//! A finder tells of them through variables, and not through a capability, so that a resumed run may add one.

use cereus_framework::functions::{abs, max, min, sum};
use cereus_framework::{Capability, Component, Expr, GRID, Grid, Result, Setup, variables};

use crate::spacetime::psi;

/// The punctures of the initial data.
pub const PUNCTURES: Capability<Vec<Puncture>> = Capability::new("punctures", "black holes in the initial data");

/// One of them.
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

/// The names of the global variables that hold the place about which Ψ₄ is taken, if a thorn gives that.
pub const ORIGIN_OF_WAVES: [&str; 3] = ["waves: x", "waves: y", "waves: z"];

/// On a puncture's horizon ψ starts at this share of its value afar, and then grows.
const PSI_ON_A_HORIZON: f64 = 0.25;

/// The largest ball within a horizon, as it was last seen. All its variables are NaN while there is none.
pub struct Ball {
    /// The horizon's name.
    pub name: String,
    /// A place in the box.
    pub centre: [Component; 3],
    /// In the grid's coordinates.
    pub radius: Component,
}

impl Ball {
    fn new(name: &str, mut variable: impl FnMut(&str) -> Option<Component>) -> Option<Ball> {
        let [x, y, z, radius] = ["x", "y", "z", "radius"].map(|part| variable(&format!("horizon {name}: {part}")));
        Some(Ball { name: name.to_owned(), centre: [x?, y?, z?], radius: radius? })
    }

    /// Declares its variables, which a Rust routine of the analysis is to set.
    pub fn declare(setup: &mut Setup, name: &str) -> Ball {
        let declare = |name: &str| setup.declare_global(name, "Where a horizon was last seen").components().pop();
        Ball::new(name, declare).expect("a scalar has a component")
    }

    /// All that are declared. Call it in [`Setup::later`].
    pub fn all(setup: &Setup) -> Vec<Ball> {
        let names =
            setup.declarations().iter().filter_map(|it| it.name().strip_prefix("horizon ")?.strip_suffix(": radius"));
        names.filter_map(|name| Ball::new(name, |name| setup.component(name))).collect()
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
