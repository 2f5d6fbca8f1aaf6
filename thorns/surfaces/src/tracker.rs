//! Follows each horizon from one look to the next, notices new ones, and says when one cannot be trusted.

use std::array::from_fn;

use cereus_framework::{Context, Doubt, Expr, Grid, Result, rounded};

use crate::expansion::Light;
use crate::finder::{DEGREES, Finder, Horizon};
use crate::memory::{Memory, Record, Saved, State};
use crate::search::{candidate_radii, indicators, peaks};
use crate::sphere::{Vector, length, moved};
use crate::surface::Surface;

/// The mass is off by about 1% at a radius of so many cells.
const FEWEST_CELLS: f64 = 5.0;
/// The share of the radius that the last harmonics may be without a warning.
const MOST_DETAIL: f64 = 0.01;
/// Two horizons may have a common one once they are closer than this many times the sum of their radii.
const CLOSE: f64 = 3.0;
/// For each indicator of a collapse, the search ends once so many peaks outside the known horizons have failed.
const TRIES: usize = 2;
/// A shape is kept up to this degree, as the guess for the next look.
const KEPT_DEGREE: usize = 2 * DEGREES;

pub(crate) struct Slot {
    pub name: String,
    /// Where the horizon is looked for first. A slot without a seed is filled by the search.
    seed: Option<Surface>,
    light: Light,
    memory: Option<Memory>,
}

impl Slot {
    pub fn new(name: String, seed: Option<Surface>, light: Light) -> Slot {
        Slot { name, seed, light, memory: None }
    }

    pub fn is_black_hole(&self) -> bool {
        self.light == Light::Outgoing
    }

    pub fn is_swallowed(&self) -> bool {
        self.memory.as_ref().is_some_and(|memory| memory.state == State::Swallowed)
    }
}

/// The vector from a place to the nearest periodic image of another.
fn displacement(grid: &Grid, from: Vector, to: Vector) -> Vector {
    let whole = grid.whole();
    from_fn(|axis| {
        let direct = to[axis] - from[axis];
        let side = whole.size()[axis];
        if whole.is_periodic(axis) { direct - side * (direct / side).round() } else { direct }
    })
}

fn encloses(grid: &Grid, horizon: &Horizon, place: Vector) -> bool {
    let offset = displacement(grid, horizon.surface.centre, place);
    length(offset) < horizon.surface.radius(offset)
}

fn is_same(grid: &Grid, a: &Horizon, b: &Horizon) -> bool {
    let [(from, _), (to, _)] = [a, b].map(|horizon| grid.folded(horizon.centroid));
    length(displacement(grid, from, to)) < 0.05 * a.radii[0] && (a.radii[1] / b.radii[1] - 1.0).abs() < 0.05
}

/// Whether another horizon lies around a surface.
fn is_hidden(grid: &Grid, surface: &Surface, found: &[Option<Horizon>]) -> bool {
    let is_larger = |other: &&Horizon| other.surface.mean_radius() > 1.05 * surface.mean_radius();
    found.iter().flatten().filter(is_larger).any(|other| encloses(grid, other, surface.centre))
}

fn is_too_small(horizon: &Horizon) -> bool {
    horizon.cells < FEWEST_CELLS
}

fn is_too_rough(horizon: &Horizon) -> bool {
    horizon.surface.detail(horizon.surface.degree()) > MOST_DETAIL
}

pub(crate) struct Tracker {
    pub slots: Vec<Slot>,
    finder: Finder,
    /// The indicators of a collapse that guide the search. There are none if the run has seeds.
    indicators: Vec<Expr>,
    /// The iteration of the latest look, and what it found for each slot.
    latest: Option<(u64, Vec<Option<Horizon>>)>,
}

impl Tracker {
    pub fn new(slots: Vec<Slot>, most_degree: usize) -> Tracker {
        let indicators = if slots.iter().any(|slot| slot.seed.is_some()) { Vec::new() } else { indicators() };
        Tracker { slots, finder: Finder::new(most_degree), indicators, latest: None }
    }

    /// What a routine must declare in order to call [`Tracker::current`], and what more in order to call
    /// [`Tracker::advance`].
    pub fn reads(&self) -> [Vec<Expr>; 2] {
        [self.finder.all_fields.clone(), self.indicators.clone()]
    }

    /// All that the tracker carries from one look to the next.
    pub fn save(&self) -> Saved {
        let record = |slot: &Slot| {
            Some(Record { name: slot.name.clone(), is_black_hole: slot.is_black_hole(), memory: slot.memory.clone()? })
        };
        Saved::Records(self.slots.iter().filter_map(record).collect())
    }

    pub fn restore(&mut self, saved: &Saved) {
        self.slots.iter_mut().for_each(|slot| slot.memory = saved.find(&slot.name, slot.is_black_hole()));
    }

    /// The known horizons, as they are now. This changes nothing that is kept, so output cannot steer a run.
    pub fn current(&mut self, context: &mut Context) -> Result<Vec<Option<Horizon>>> {
        if let Some((_, found)) = self.latest.as_ref().filter(|(iteration, _)| *iteration == context.iteration()) {
            return Ok(found.clone());
        }
        let mut found = (0..self.slots.len()).map(|n| self.follow(context, n)).collect::<Result<Vec<_>>>()?;
        // Where a horizon has vanished inside another, the finder ends on the outer one, which must not count twice.
        for n in 0..found.len() {
            let jump = |n: usize| {
                let (now, before) = found[n].as_ref().zip(self.slots[n].memory.as_ref())?;
                Some((now, (now.surface.mean_radius() / before.surface.mean_radius()).ln().abs()))
            };
            let has_strayed = jump(n).is_some_and(|(own, far)| {
                (0..found.len())
                    .filter_map(jump)
                    .any(|(other, near)| near + 0.05 < far && is_same(context.grid(), own, other))
            });
            if has_strayed {
                found[n] = None;
            }
        }
        self.latest = Some((context.iteration(), found.clone()));
        Ok(found)
    }

    fn follow(&mut self, context: &mut Context, n: usize) -> Result<Option<Horizon>> {
        let Slot { memory, light, .. } = &self.slots[n];
        let Some(Memory { time, velocity, surface, .. }) = memory.as_ref().filter(|it| it.state != State::Swallowed)
        else {
            return Ok(None);
        };
        let centre = moved(surface.centre, context.time() - time, *velocity);
        match self.finder.find(context, Surface { centre, ..surface.clone() }, *light)? {
            None if *light == Light::Outgoing => {
                self.finder.find(context, Surface::sphere(centre, 1.3 * surface.mean_radius()), *light)
            }
            found => Ok(found),
        }
    }

    /// Follows the known horizons, looks for the others, and remembers them all.
    pub fn advance(&mut self, context: &mut Context) -> Result<Vec<Option<Horizon>>> {
        let mut found = self.current(context)?;
        let grid = context.grid().clone();
        for (slot, found) in self.slots.iter().zip(&mut found).filter(|(slot, _)| slot.memory.is_none()) {
            let Some(seed) = &slot.seed else { continue };
            *found = self.finder.find(context, seed.clone(), slot.light)?.filter(|it| encloses(&grid, it, seed.centre));
        }
        if !self.indicators.is_empty() {
            self.search(context, &mut found)?;
        }
        // A badly resolved horizon inside another does not harm the run, but its figures would be wrong.
        for n in 0..found.len() {
            let is_doubtful = |it: &Horizon| is_too_small(it) || is_too_rough(it);
            if found[n].as_ref().is_some_and(|it| is_doubtful(it) && is_hidden(&grid, &it.surface, &found)) {
                found[n] = None;
            }
        }
        for (slot, own) in self.slots.iter_mut().zip(&found) {
            match own {
                Some(horizon) => slot.remember(context, horizon),
                None => slot.note_absence(context, &found),
            }
        }
        self.latest = Some((context.iteration(), found.clone()));
        Ok(found)
    }

    fn search(&mut self, context: &mut Context, found: &mut [Option<Horizon>]) -> Result<()> {
        let grid = context.grid().clone();
        let outermost = |found: &[Option<Horizon>]| -> Vec<Horizon> {
            found.iter().flatten().filter(|it| !is_hidden(&grid, &it.surface, found)).cloned().collect()
        };
        // Matter that falls in can make a new horizon outside an old one.
        for horizon in outermost(found) {
            self.try_about(context, horizon.centroid, 1.1 * horizon.radii[1], found)?;
        }
        let mut tried = Vec::new();
        for places in peaks(context, &self.indicators, self.slots.len() + TRIES)? {
            let mut failures = 0;
            let is_outside = |place: Vector, found: &[Option<Horizon>]| {
                !found.iter().flatten().any(|horizon| encloses(&grid, horizon, place))
            };
            for &place in &places {
                if failures < TRIES && is_outside(place, found) {
                    failures += usize::from(tried.contains(&place) || !self.try_about(context, place, 0.0, found)?);
                    tried.push(place);
                }
            }
            // The peaks of a hole that spins lie on a ring, and no sphere about one of them is near its horizon.
            let Some(&first) = places.first().filter(|&&first| places.len() > 1 && is_outside(first, found)) else {
                continue;
            };
            let ways = places.iter().map(|&place| displacement(&grid, first, place));
            let across = ways.max_by(|a, b| length(*a).total_cmp(&length(*b))).unwrap_or_default();
            self.try_about(context, moved(first, 0.5, across), length(across) / 2.0, found)?;
        }
        let known = outermost(found);
        for (n, own) in known.iter().enumerate() {
            let image = |axis: usize| {
                let plane = grid.mirror(axis)?;
                Some((own, from_fn(|i| if i == axis { 2.0 * plane - own.centroid[i] } else { own.centroid[i] })))
            };
            for (other, place) in known[..n].iter().map(|it| (it, it.centroid)).chain((0..3).filter_map(image)) {
                let way = displacement(&grid, own.centroid, place);
                let radii = [own, other].map(|it| it.surface.mean_radius());
                let share = other.irreducible_mass() / (own.irreducible_mass() + other.irreducible_mass());
                let centre = moved(own.centroid, share, way);
                let distance = length(way);
                let radius = 1.1 * (share * distance + radii[0]).max((1.0 - share) * distance + radii[1]);
                let is_close = (radii[0] / 2.0..CLOSE * (radii[0] + radii[1])).contains(&distance);
                if is_close && !is_hidden(&grid, &own.surface, found) {
                    self.try_from(context, Surface::sphere(centre, radius).with_degree(2 * DEGREES), found)?;
                }
            }
        }
        Ok(())
    }

    /// Says whether there is a new horizon about a place, beyond the radius `least`.
    fn try_about(
        &mut self,
        context: &mut Context,
        centre: Vector,
        least: f64,
        found: &mut [Option<Horizon>],
    ) -> Result<bool> {
        for radius in candidate_radii(&self.finder, context, centre, least)? {
            if self.try_from(context, Surface::sphere(centre, radius), found)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Says whether a guess has led to a new horizon. A new horizon takes the slot of one that was lost at that place,
    /// or else a free slot.
    fn try_from(&mut self, context: &mut Context, guess: Surface, found: &mut [Option<Horizon>]) -> Result<bool> {
        let grid = context.grid().clone();
        let Some(new) = self.finder.find(context, guess, Light::Outgoing)? else { return Ok(false) };
        if is_hidden(&grid, &new.surface, found) || found.iter().flatten().any(|known| is_same(&grid, known, &new)) {
            return Ok(false);
        }
        let was_here = |&n: &usize| {
            let memory = self.slots[n].memory.as_ref().filter(|memory| memory.state != State::Swallowed);
            memory.is_some_and(|it| {
                length(displacement(&grid, it.surface.centre, new.centroid)) < it.surface.mean_radius() / 2.0
            })
        };
        let empty = || (0..found.len()).filter(|&n| found[n].is_none());
        let Some(n) = empty().find(was_here).or(empty().find(|&n| self.slots[n].memory.is_none())) else {
            let date = context.date();
            let most = found.len();
            let text = format!(
                "horizons: at {date} there are more than {most}, and the others are left out; raise `horizons.most`"
            );
            Doubt::new("the number of horizons", text).raise();
            return Ok(false);
        };
        found[n] = Some(new);
        Ok(true)
    }
}

impl Slot {
    fn remember(&mut self, context: &Context, horizon: &Horizon) {
        let name = &self.name;
        let date = context.date();
        let time = context.time();
        let surface = horizon.surface.clone().centred().with_degree(horizon.surface.degree().min(KEPT_DEGREE));
        let velocity = match &self.memory {
            Some(last) if time > last.time => {
                displacement(context.grid(), last.surface.centre, surface.centre).map(|way| way / (time - last.time))
            }
            Some(last) => last.velocity,
            None => {
                let [x, y, z] = horizon
                    .centroid
                    .map(|x| rounded((x / horizon.radii[0] * 1e6).round() * horizon.radii[0] / 1e6 + 0.0, 4));
                let mass = rounded(horizon.irreducible_mass(), 6);
                tracing::info!(
                    "horizons: found `{name}` at {date}, about ({x}, {y}, {z}), with an irreducible mass of {mass}"
                );
                [0.0; 3]
            }
        };
        self.memory = Some(Memory { state: State::Followed, time, velocity, surface });
        if is_too_small(horizon) {
            let text = format!(
                "horizons: at {date} `{name}` is too small for its grid, with a radius of {} cells; its mass is good \
                 to 0.1% at 8 cells and to 3% at 4, so add a level of `refinement` there, or raise \
                 `gamma_driver.eta`",
                rounded(horizon.cells, 2)
            );
            Doubt::new("the size of a horizon", text).raise();
        } else if is_too_rough(horizon) {
            let text = format!(
                "horizons: at {date} the shape of `{name}` is not resolved; refine it, or raise `horizons.l_max`"
            );
            Doubt::new("the shape of a horizon", text).raise();
        }
    }

    fn note_absence(&mut self, context: &Context, found: &[Option<Horizon>]) {
        let Some(memory) = self.memory.as_mut().filter(|memory| memory.state != State::Swallowed) else { return };
        let name = &self.name;
        let date = context.date();
        if is_hidden(context.grid(), &memory.surface, found) {
            tracing::info!("horizons: from {date} `{name}` is no longer followed, inside another");
            memory.state = State::Swallowed;
        } else if std::mem::replace(&mut memory.state, State::Lost) == State::Followed {
            let text = format!(
                "horizons: `{name}` is lost at {date}; it has shrunk below the grid, left it, or moved too far between \
                 two looks, so add a level of `refinement` that follows it, or lower `horizons.every`"
            );
            Doubt::new("a lost horizon", text).raise();
            memory.velocity = [0.0; 3];
        }
    }
}
