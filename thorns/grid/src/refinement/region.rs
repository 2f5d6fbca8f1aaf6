//! Nested cubes, which stay in place or follow an extremum or a horizon.

use std::array::from_fn;

use cereus_framework::hierarchy::{Hierarchy, MOST_LEVELS};
use cereus_framework::{Component, Context, Expr, GRID, Grid, Located, PerAxis, Result, Setup, Span, parameters};
use cereus_interfaces::holes::{Ball, squared_distance};

use super::criterion::POINTS_AT_A_TIME;
use crate::formula::lookup;

/// A face within this share of a cell of a point lies on it.
const ROUNDING: f64 = 1e-9;
/// A box with more points would take petabytes, and even counting its memory would take long.
const MOST_POINTS: f64 = 1e13;

parameters! {
    /// Cubes with one centre.
    pub(super) Region {
        /// The centre, or for a region that follows something, where it starts to look.
        centre: Located<PerAxis<f64>>;
        /// Half the side of the cube on each finer level, from the first on.
        radii: Vec<Located<f64>>, above(0.0);
        /// What the centre follows, such as maximum(rho) or minimum(alp), which is looked for within the first
        /// radius; or horizon(NAME), or with `horizon` the nearest one.
        follow: Option<Located<String>>;
    }
}

impl Region {
    pub fn moves(&self) -> bool {
        self.follow.is_some()
    }

    pub fn first_centre(&self) -> [f64; 3] {
        self.centre.0
    }

    pub fn check(&self, grid: &Grid) -> Result<()> {
        if !(0..3).all(|axis| (grid.lower[axis]..=grid.upper[axis]).contains(&self.centre.0[axis])) {
            return Err(self
                .centre
                .error(format!("the centre lies outside the grid, from {:?} to {:?}", grid.lower, grid.upper)));
        }
        if !(1..=MOST_LEVELS).contains(&self.radii.len()) {
            return Err(self.centre.error(format!("a region needs from 1 to {MOST_LEVELS} `radii`")));
        }
        for (level, radius) in (1..).zip(&self.radii) {
            let along = |axis: usize| (2.0 * **radius).min(grid.size()[axis]) / grid.spacing()[axis];
            let points: f64 = (0..3).map(|axis| along(axis) * 2.0_f64.powi(level)).product();
            if points > MOST_POINTS {
                let message =
                    format!("level {level} would have {points:.1e} points, which no machine has the memory for");
                return Err(radius.error(message).with_help("halve the radius from each level to the next"));
            }
        }
        match self.radii.windows(2).enumerate().find(|(_, pair)| *pair[1] >= *pair[0]) {
            Some((n, pair)) => {
                let message = format!(
                    "the boxes do not nest: the radius of level {} must be less than {}, that of level {}",
                    n + 2,
                    *pair[0],
                    n + 1
                );
                Err(pair[1].error(message).with_help("list the radii from the coarsest level to the finest"))
            }
            None => Ok(()),
        }
    }

    /// The points of each level that the region's cubes cover, when they are about a `centre`.
    pub fn wanted(&self, grid: &Grid, centre: [f64; 3]) -> Vec<Vec<Span>> {
        let base = Hierarchy::flat(grid);
        self.radii.iter().enumerate().map(|(level, radius)| vec![cube(&base.grid(level), centre, **radius)]).collect()
    }
}

/// The least box of a grid's points that holds a cube, as far as that can lie in the grid.
fn cube(grid: &Grid, centre: [f64; 3], radius: f64) -> Span {
    Span(from_fn(|axis| {
        let place =
            |side: f64| (centre[axis] + side * radius.min(grid.size()[axis]) - grid.lower[axis]) / grid.spacing()[axis];
        (place(-1.0) + ROUNDING).floor() as isize..(place(1.0) - ROUNDING).ceil() as isize + 1
    }))
}

/// A region during the run.
pub(super) struct Tracked {
    region: Region,
    /// What the region follows, and the variables that keep its centre.
    target: Option<(Target, [Component; 3])>,
}

enum Target {
    Maximum(Expr),
    /// The nearest of these horizons.
    Horizon(Vec<Ball>),
}

impl Target {
    fn new(setup: &Setup, text: &Located<String>) -> Result<Target> {
        let parts = text.trim().strip_suffix(')').and_then(|rest| rest.split_once('('));
        let (sign, name) = match parts.map_or((text.trim(), None), |(kind, name)| (kind.trim(), Some(name.trim()))) {
            ("maximum", Some(name)) => (1.0, name),
            ("minimum", Some(name)) => (-1.0, name),
            ("horizon", name) => {
                let mut all = Ball::all(setup);
                let names: Vec<String> = all.iter().map(|ball| ball.name.clone()).collect();
                all.retain(|ball| name.is_none_or(|name| ball.name == name));
                return match (all.is_empty(), names.is_empty()) {
                    (false, _) => Ok(Target::Horizon(all)),
                    (_, true) => {
                        setup.miss("horizon_need");
                        Err(text.error("to follow a horizon, list the thorn `horizons`"))
                    }
                    _ => Err(text.error(format!("there is no such horizon; they are named {}", names.join(", ")))),
                };
            }
            _ => {
                let message = "expected the extremum of a variable, such as maximum(rho) or minimum(alp), or `horizon`";
                return Err(text.error(message));
            }
        };
        let value = sign * lookup(setup, name).map_err(|cause| text.error(cause))?;
        if setup.component(name).is_none_or(Component::is_global) {
            return Err(text.error(format!("`{name}` is no variable on the grid")));
        }
        Ok(Target::Maximum(value))
    }

    fn reads(&self) -> Vec<Expr> {
        match self {
            Target::Maximum(value) => vec![*value],
            Target::Horizon(balls) => balls.iter().flat_map(|ball| ball.centre.map(Component::value)).collect(),
        }
    }

    /// Where the target is now, if it was near `centre`. While no horizon is found, the centre stays.
    fn place(&self, context: &mut Context, centre: [f64; 3], radius: f64) -> Result<[f64; 3]> {
        if let Target::Maximum(value) = self {
            return peak(context, *value, centre, radius);
        }
        let places = context.scalars(&self.reads())?;
        let grid = context.grid();
        let distance =
            |place: &[f64; 3]| squared_distance(grid, place.map(Expr::from)).at([0.0, centre[0], centre[1], centre[2]]);
        let known = places.as_chunks().0.iter().filter(|place| place[0].is_finite());
        Ok(known.min_by(|a, b| distance(a).total_cmp(&distance(b))).copied().unwrap_or(centre))
    }
}

impl Tracked {
    /// Starts to track the region with that `number` in the list. Call this in [`Setup::later`].
    pub fn new(setup: &mut Setup, region: Region, number: usize, order: usize) -> Result<Tracked> {
        let grid = setup.require(GRID)?;
        let spacings = (0..3).filter(|&axis| grid.cells[axis] > 1).map(|axis| grid.spacing()[axis]);
        let widest = spacings.fold(0.0, f64::max);
        for (level, radius) in (1..).zip(&region.radii) {
            let least = (order / 2) as f64 * widest / 2.0_f64.powi(level);
            if **radius < least * (1.0 - ROUNDING) {
                let message = format!(
                    "level {level} is too thin for stencils of order {order}, which need a radius of {least} there"
                );
                return Err(radius.error(message).with_help("give a larger radius, or more cells"));
            }
        }
        let Some(text) = &region.follow else { return Ok(Tracked { region, target: None }) };
        let target = Target::new(setup, text)?;
        let declare =
            |x| setup.declare_global(&format!("region_{number}_{x}"), "The centre of a region").components()[0];
        Ok(Tracked { target: Some((target, ["x", "y", "z"].map(declare))), region })
    }

    pub fn reads(&self) -> Vec<Expr> {
        self.target.iter().flat_map(|(target, _)| target.reads()).collect()
    }

    pub fn writes(&self) -> Vec<Component> {
        self.target.iter().flat_map(|&(_, centre)| centre).collect()
    }

    /// Moves the region to its target, and gives the points of each level that it then covers.
    pub fn wanted(&self, context: &mut Context) -> Result<Vec<Vec<Span>>> {
        let mut centre = self.region.first_centre();
        if let Some((ref target, kept)) = self.target {
            centre = from_fn(|axis| context.remembered(kept[axis]).unwrap_or(centre[axis]));
            centre = target.place(context, centre, *self.region.radii[0])?;
            kept.into_iter().zip(centre).try_for_each(|(component, value)| context.set(component, value))?;
        }
        Ok(self.region.wanted(context.grid(), centre))
    }
}

/// The point of any level with the greatest value in a cube. Of points with equal values, the one nearest to the centre
/// is taken.
fn peak(context: &mut Context, value: Expr, centre: [f64; 3], radius: f64) -> Result<[f64; 3]> {
    // The best point so far: its value, minus its squared distance from the centre, and its position.
    let mut best = [f64::NEG_INFINITY, f64::NEG_INFINITY, centre[0], centre[1], centre[2]];
    let better = |best: [f64; 5], other: [f64; 5]| if other > best { other } else { best };
    for level in 0..context.hierarchy().levels() {
        let grid = context.hierarchy().grid(level);
        let cube = cube(&grid, centre, radius);
        let size = grid.size();
        let images = |block| Span::from(&block).images_in(&cube, grid.periods());
        let parts: Vec<[Span; 2]> = context.blocks_of(level).into_iter().flat_map(images).collect();
        for slab in parts.iter().flat_map(|[own, _]| own.region().slabs(POINTS_AT_A_TIME)) {
            for ((_, z, y, x), &value) in context.evaluate_on(level, &[value], &slab)?.indexed_iter() {
                if value >= best[0] {
                    let index = |axis: usize| (slab.start()[axis] + [x, y, z][axis]) % grid.region().extent()[axis];
                    let [x, y, z] = grid.position(from_fn(index));
                    let apart = |axis: usize| {
                        let direct = ([x, y, z][axis] - centre[axis]).abs();
                        if grid.is_periodic(axis) { direct.min(size[axis] - direct) } else { direct }
                    };
                    best = better(best, [value, -(0..3).map(|axis| apart(axis).powi(2)).sum::<f64>(), x, y, z]);
                }
            }
        }
    }
    let [_, _, x, y, z] = context.ranks().all_gather(&best).as_chunks().0.iter().copied().fold(best, better);
    Ok([x, y, z])
}
