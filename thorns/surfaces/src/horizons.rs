//! The thorn that finds apparent horizons.

use std::cell::RefCell;
use std::rc::Rc;

use cereus_framework::functions::{if_positive, max};
use cereus_framework::{
    Bin, Component, Context, Equations, Expr, GRID, Kept, Located, Named, PerAxis, Result, Setup, Thorn, parameters,
    thorn,
};
use cereus_interfaces::hints::BLACK_HOLES;
use cereus_interfaces::holes::{Ball, HORIZONS, PUNCTURES, squared_distance};
use cereus_interfaces::spacetime::SPACETIME;

use crate::expansion::Light;
use crate::files;
use crate::finder::Horizon;
use crate::memory::Saved;
use crate::surface::Surface;
use crate::tracker::{Slot, Tracker};

/// Each horizon's scalars, by the start of their names.
const SCALARS: [(&str, &str); 8] = [
    ("area", "A horizon's proper area"),
    ("mass_irr", "Its irreducible mass"),
    ("spin", "The size of its angular momentum J"),
    ("mass", "Its mass with the energy of the spin"),
    ("radius", "Its mean radius in the grid's coordinates"),
    ("x", "The x of its centroid"),
    ("y", "The y of its centroid"),
    ("z", "The z of its centroid"),
];
const NEED: &str = "horizon_need";
/// The variable [`NEED`] asks for a finer level within `RADII` radii of a horizon whose radius has fewer than `CELLS`
/// cells.
const RADII: f64 = 1.5;
const CELLS: f64 = 8.0;

parameters! {
    /// A sphere near a horizon.
    Seed {
        /// Its centre, which the horizon must enclose.
        centre: PerAxis<f64> = 0;
        /// Its radius in the grid's coordinates. Rather too large than too small.
        radius: f64, above(0.0);
        /// Which light stands still there: outgoing on a black hole, and ingoing on a cosmological horizon.
        light: Light = "outgoing";
    }
}

thorn! {
    /// Finds apparent horizons, and follows them. Each has the scalars area_NAME, mass_irr_NAME, spin_NAME, mass_NAME,
    /// radius_NAME, x_NAME, y_NAME and z_NAME, which are NaN while it is not found. As a criterion for refinement, the
    /// variable horizon_need keeps 8 cells in each radius; until one is found, it goes by the seeds and the punctures.
    horizons: Horizons {
        /// The iterations between two looks, and between two rows of its files.
        every: u64 = 8, at_least(1.0);
        /// Where to look, as in {A: {centre: [0, 0, 1], radius: 0.5}}. Without any it looks by itself, and names them
        /// 1, 2, … as it finds them.
        seeds: Named<Located<Seed>> = "{}";
        /// Without seeds, the most that it follows; 4 if left out.
        most: Option<usize>, at_least(1.0), at_most(64.0);
        /// Variables to average over each horizon's area, to <variable>_NAME.
        means: Vec<Located<String>> = "[]";
        /// The highest degree of the spherical harmonics in a shape. It takes no more than it needs.
        l_max: usize = 20, at_least(4.0), at_most(32.0);
        /// The iterations between two files of each shape, as a multiple of `every`. The last is always written.
        shapes_every: Option<u64>, at_least(1.0);
    }
    provides: [HORIZONS];
    requires: [GRID, SPACETIME];
    uses: [PUNCTURES];
    names: { has_variable };
}

/// Whether a search without seeds has a variable of that name.
fn has_variable(name: &str) -> bool {
    let is_scalar =
        |(start, number): (&str, &str)| SCALARS.iter().any(|&(name, _)| name == start) && number.parse::<u8>().is_ok();
    name == NEED || name.rsplit_once('_').is_some_and(is_scalar)
}

type Shared = Rc<RefCell<Tracker>>;

impl Thorn for Horizons {
    fn set_up(self, setup: &mut Setup) -> Result<()> {
        if self.shapes_every.is_some_and(|shapes| !shapes.is_multiple_of(self.every)) {
            return Err(
                setup.error("shapes_every", format!("it must be a multiple of `every`, which is {}", self.every))
            );
        }
        let slots = self.slots(setup)?;
        let balls: Vec<Option<Ball>> =
            slots.iter().map(|it| it.is_black_hole().then(|| Ball::declare(setup, &it.name))).collect();
        setup.provide(HORIZONS, balls.iter().flatten().cloned().collect());
        self.declare_need(setup, &balls)?;
        if slots.iter().any(Slot::is_black_hole) {
            setup.hint(BLACK_HOLES, (), "`horizons` looks for black holes");
        }
        // Other thorns look for the scalars in their later turns, so they are declared before the means can be checked.
        let means = self.means.iter().map(|name| (name.as_str(), "A variable's mean over a horizon"));
        let mut declare = |name: &str, (start, help): (&str, &str)| {
            setup.declare_global(&format!("{start}_{name}"), help).components()[0]
        };
        let all = |slot: &Slot| SCALARS.into_iter().chain(means.clone()).map(|it| declare(&slot.name, it)).collect();
        let scalars: Vec<Vec<Component>> = slots.iter().map(all).collect();

        let tracker = Rc::new(RefCell::new(Tracker::new(slots, self.l_max)));
        follow(setup, &tracker, balls, self.every);
        self.write(setup, &tracker);
        setup.later(move |setup| self.measure(setup, tracker, scalars));
        Ok(())
    }
}

impl Horizons {
    fn slots(&self, setup: &mut Setup) -> Result<Vec<Slot>> {
        if self.seeds.0.is_empty() {
            let most = self.most.unwrap_or(4);
            setup.record_default("most", &most);
            return Ok((1..=most).map(|number| Slot::new(number.to_string(), None, Light::Outgoing)).collect());
        }
        if self.most.is_some() {
            return Err(setup.error("most", "`most` is for a search without `seeds`"));
        }
        let grid = setup.require(GRID)?.whole();
        let slot = |(name, seed): &(Located<String>, Located<Seed>)| {
            if name.is_empty() || !name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_') {
                return Err(name.error("a horizon's name ends those of its variables: use letters, digits and `_`"));
            }
            crate::multipoles::check_sphere(&grid, seed.centre.0, seed.radius).map_err(|cause| seed.error(cause))?;
            Ok(Slot::new(name.to_string(), Some(Surface::sphere(seed.centre.0, seed.radius)), seed.light))
        };
        self.seeds.0.iter().map(slot).collect()
    }

    /// Declares the criterion for refinement. A horizon that is smaller than the cells cannot be found, so the seeds
    /// and the punctures stand in until a horizon is.
    fn declare_need(&self, setup: &mut Setup, balls: &[Option<Ball>]) -> Result<()> {
        let grid = setup.require(GRID)?;
        let spacing = max(Expr::spacing(0), max(Expr::spacing(1), Expr::spacing(2)));
        let about = |centre: [Expr; 3], radius: Expr| {
            let reach = max(RADII * radius, spacing);
            if_positive(reach * reach - squared_distance(&grid, centre), CELLS * spacing / radius, 0.0.into())
        };
        let greatest = |values: Vec<Expr>| values.into_iter().fold(0.0.into(), max);
        let of_ball = |ball: &Ball| about(ball.centre.map(Component::value), ball.radius.value());
        let known = greatest(balls.iter().flatten().map(of_ball).collect());
        let is_found = |ball: &Ball| if_positive(ball.radius.value(), 1.0.into(), 0.0.into());
        let is_any_found = greatest(balls.iter().flatten().map(is_found).collect());

        let seeds = self.seeds.0.iter().filter(|(_, seed)| seed.light == Light::Outgoing);
        let punctures = setup.get(PUNCTURES).unwrap_or_default().into_iter().map(|it| (it.position, it.mass / 2.0));
        let spheres = seeds.map(|(_, seed)| (seed.centre.0, seed.radius)).chain(punctures);
        let expected = spheres.map(|(centre, radius)| {
            let (in_the_box, _) = grid.folded(centre);
            about(in_the_box.map(Expr::from), radius.into())
        });

        let need = setup.declare(NEED, "Above 1 near a horizon that needs a finer level");
        let value = if_positive(is_any_found, known, greatest(expected.collect()));
        setup.equations(Bin::Analysis, "need", Equations::default().with(need, value));
        Ok(())
    }

    /// Sets the scalars whenever something reads them, also between two looks.
    fn measure(self, setup: &mut Setup, tracker: Shared, scalars: Vec<Vec<Component>>) -> Result<()> {
        let value = |name: &Located<String>| match setup.select(std::slice::from_ref(name))?[..] {
            [component] if !component.is_global() => Ok(component.value()),
            _ => Err(name.error(format!("`{}` must be one component of a variable on the grid", **name))),
        };
        let means = self.means.iter().map(value).collect::<Result<Vec<Expr>>>()?;
        let reads = [&tracker.borrow().reads()[0][..], &means].concat();
        let writes = scalars.concat();
        let routine = setup.routine(Bin::Analysis, "measure", move |context| {
            for (horizon, own) in tracker.borrow_mut().current(context)?.into_iter().zip(&scalars) {
                let values = horizon.map_or(Ok(vec![f64::NAN; own.len()]), |it| figures(context, &it, &means))?;
                own.iter().zip(values).try_for_each(|(&scalar, value)| context.set(scalar, value))?;
            }
            Ok(())
        });
        routine.reads(reads).writes(writes).after("horizons::follow");
        Ok(())
    }

    fn write(&self, setup: &mut Setup, tracker: &Shared) {
        let [reads, _] = tracker.borrow().reads();
        let tracker = Rc::clone(tracker);
        let shapes_every = self.shapes_every;
        let routine = setup.routine(Bin::Output, "write", move |context| {
            let mut tracker = tracker.borrow_mut();
            let iteration = context.iteration();
            let time = context.time();
            let found = tracker.current(context)?;
            let has_shapes = context.is_last() || shapes_every.is_some_and(|every| iteration.is_multiple_of(every));
            if context.is_last() && found.iter().all(Option::is_none) {
                tracing::info!("horizons: there is none at {}", context.date());
            }
            let Some(segment) = context.segment() else { return Ok(()) };
            for ((number, slot), horizon) in (1..).zip(&tracker.slots).zip(&found) {
                let Some(horizon) = horizon else { continue };
                files::append(segment, (number, &slot.name), (iteration, time), horizon)?;
                if has_shapes {
                    files::write_shape(segment, number, iteration, horizon)?;
                }
            }
            Ok(())
        });
        routine.reads(reads).every(self.every);
    }
}

/// The values of a horizon's [`SCALARS`], followed by its averages of the `means`.
fn figures(context: &mut Context, horizon: &Horizon, means: &[Expr]) -> Result<Vec<f64>> {
    let sizes = [horizon.area, horizon.irreducible_mass(), horizon.spin, horizon.mass(), horizon.surface.mean_radius()];
    let mut all = [&sizes[..], &horizon.centroid].concat();
    if !means.is_empty() {
        let places: Vec<_> = horizon.points.iter().map(|&(place, _)| place).collect();
        let values = context.interpolate_for_all(means, &places)?;
        for row in values.rows() {
            all.push(row.iter().zip(&horizon.points).map(|(value, (_, share))| value * share).sum::<f64>());
        }
    }
    Ok(all)
}

/// Schedules the tracking of the horizons. It acts only at multiples of `every`, so that neither output nor a stop and
/// a resume change where the boxes go.
fn follow(setup: &mut Setup, tracker: &Shared, balls: Vec<Option<Ball>>, every: u64) {
    let parts = |ball: &Ball| [ball.centre[0], ball.centre[1], ball.centre[2], ball.radius];
    let reads = tracker.borrow().reads().concat();
    let writes = balls.iter().flatten().flat_map(parts).collect::<Vec<_>>();
    let tracker = Rc::clone(tracker);
    let kept = Kept::<Saved>::new("horizons::follow");
    let mut is_restored = false;
    let routine = setup.routine(Bin::Analysis, "follow", move |context| {
        let mut tracker = tracker.borrow_mut();
        if !std::mem::replace(&mut is_restored, true)
            && let Some(saved) = context.load(kept)?
        {
            tracker.restore(&saved);
        }
        if !context.iteration().is_multiple_of(every) {
            // The last iteration gets a whole search, but checkpoints keep nothing of it.
            return if context.is_last() { tracker.advance(context).map(drop) } else { Ok(()) };
        }
        let found = tracker.advance(context)?;
        context.store(kept, &tracker.save())?;
        for ((slot, horizon), ball) in tracker.slots.iter().zip(found).zip(&balls) {
            let Some(ball) = ball.as_ref().filter(|_| horizon.is_some() || slot.is_swallowed()) else { continue };
            let [x, y, z] = horizon.as_ref().map_or([f64::NAN; 3], |it| context.grid().folded(it.centroid).0);
            let values = [x, y, z, horizon.map_or(f64::NAN, |it| it.radii[0])];
            parts(ball).into_iter().zip(values).try_for_each(|(part, value)| context.set(part, value))?;
        }
        Ok(())
    });
    routine.reads(reads).writes(writes).keeps(kept);
}
