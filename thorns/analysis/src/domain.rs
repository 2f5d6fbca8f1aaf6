//! Parts of the box to average over.

use cereus_framework::functions::{abs, max, min, sqrt};
use cereus_framework::{Expr, Grid, PerAxis, parameters};

parameters! {
    /// A box or a ball that is fixed in the coordinates. On a periodic grid it may reach across the faces.
    pub(crate) Domain {
        /// The lowest corner of a box.
        lower: Option<PerAxis<f64>>;
        /// Its highest corner.
        upper: Option<PerAxis<f64>>;
        /// The centre of a ball.
        centre: Option<PerAxis<f64>>;
        /// Its radius.
        radius: Option<f64>, above(0.0);
    }
}

/// Rounding may put a domain's edge this share of the box beyond where it is allowed.
const SLACK: f64 = 1e-12;

/// The share of a cell that lies below a plane, which is `cells` above the cell's middle.
fn share_below(cells: Expr) -> Expr {
    min(max(cells + 0.5, 0.0.into()), 1.0.into())
}

/// The image of a coordinate in a periodic box.
fn wrapped(grid: &Grid, axis: usize, coordinate: f64) -> f64 {
    grid.lower[axis] + (coordinate - grid.lower[axis]).rem_euclid(grid.size()[axis])
}

/// The share of each point's cell that lies in the grid's box. Unless the grid is periodic, points sit on the faces.
pub(crate) fn whole_box(grid: &Grid) -> Expr {
    if grid.is_fully_periodic() { 1.0.into() } else { cuboid(grid, grid.lower, grid.upper) }
}

fn cuboid(grid: &Grid, lower: [f64; 3], upper: [f64; 3]) -> Expr {
    let along = |axis: usize| {
        let below = |plane: f64| share_below((plane - Expr::coordinate(axis)) / Expr::spacing(axis));
        let between = |start: f64| below(start + (upper[axis] - lower[axis])) - below(start);
        if !grid.is_periodic(axis) {
            return between(lower[axis]);
        }
        // The cells of points on the faces reach beyond the box, so up to four images of the interval meet the cells.
        (-1..3).map(|image| between(wrapped(grid, axis, lower[axis]) - f64::from(image) * grid.size()[axis])).sum()
    };
    along(0) * along(1) * along(2)
}

fn ball(grid: &Grid, centre: [f64; 3], radius: f64) -> Expr {
    let offset = |axis: usize| {
        if !grid.is_periodic(axis) {
            return Expr::coordinate(axis) - centre[axis];
        }
        let direct = abs(Expr::coordinate(axis) - wrapped(grid, axis, centre[axis]));
        min(direct, grid.size()[axis] - direct)
    };
    let distance = sqrt((0..3).map(|axis| offset(axis) * offset(axis)).sum());
    share_below((radius - distance) / max(Expr::spacing(0), max(Expr::spacing(1), Expr::spacing(2))))
}

impl Domain {
    /// The share of each point's cell that lies inside, so that integrals over it converge at second order.
    pub fn weight(&self, grid: &Grid) -> Result<Expr, String> {
        match (self.lower, self.upper, self.centre, self.radius) {
            (Some(PerAxis(lower)), Some(PerAxis(upper)), None, None) => {
                check_extent(grid, lower, upper)?;
                Ok(cuboid(grid, lower, upper))
            }
            (None, None, Some(PerAxis(centre)), Some(radius)) => {
                let spacing = grid.spacing().into_iter().fold(0.0, f64::max);
                if radius < spacing {
                    return Err(format!("the radius ({radius}) is less than the grid's spacing ({spacing})"));
                }
                check_extent(grid, centre.map(|x| x - radius), centre.map(|x| x + radius))?;
                Ok(ball(grid, centre, radius))
            }
            _ => Err("a domain is a box with `lower` and `upper`, or a ball with `centre` and `radius`".into()),
        }
    }
}

fn check_extent(grid: &Grid, lower: [f64; 3], upper: [f64; 3]) -> Result<(), String> {
    for (axis, name) in ["x", "y", "z"].into_iter().enumerate() {
        let (lower, upper) = (lower[axis], upper[axis]);
        let (first, last) = (grid.lower[axis], grid.upper[axis]);
        let slack = SLACK * (last - first);
        let cause = if upper - lower <= slack {
            "is empty"
        } else if upper - lower > last - first + slack {
            "is wider than the grid"
        } else if upper <= first || lower >= last {
            "lies outside the grid"
        } else if !grid.is_periodic(axis) && (lower < first - slack || upper > last + slack) {
            "reaches beyond the grid, which is not periodic"
        } else {
            continue;
        };
        return Err(format!(
            "the domain {cause}: along {name} it spans {lower} to {upper}, and the grid {first} to {last}"
        ));
    }
    Ok(())
}
