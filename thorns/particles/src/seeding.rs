//! The first particles: a lattice that is displaced, or that has the initial data's density in its masses.

use std::array::from_fn;
use std::cell::RefCell;
use std::f64::consts::{FRAC_PI_2, TAU};
use std::rc::Rc;

use cereus_framework::{Context, Doubt, Error, Evaluator, Expr, Formula, Result, rounded};
use cereus_interfaces::definitions::Definitions;
use cereus_interfaces::flow::u;
use cereus_interfaces::matter::D;

use crate::geodesic::gamma_inv;
use crate::lattice::{Lattice, Places, Site};
use crate::particle;
use crate::sources::count;
use crate::swarm::Swarm;

/// The share of the mass that may come of the ringing beside a jump.
const MOST_RINGING: f64 = 0.005;
/// The count jumps at the edge of a vacuum. Where it is less than this share of its height, any density is ringing.
const EMPTY: f64 = 0.05;
/// The share of the greatest contrast that may be too fine for the base level, if particles are displaced.
const MOST_UNSEEN: f64 = 0.05;
/// A contrast below this is round-off.
const UNIFORM: f64 = 1e-12;
/// The particles that start from each site on circular orbits, at right angles to one another.
const ORBITS: usize = 4;

/// A speed on circles round the origin.
pub(crate) struct Orbits {
    formula: Formula,
    speed: Evaluator,
}

impl Orbits {
    pub fn new(formula: Formula) -> Result<Orbits> {
        let radius =
            cereus_framework::functions::sqrt((0..3).map(|axis| Expr::coordinate(axis) * Expr::coordinate(axis)).sum());
        let speed = Evaluator::new(&[Definitions::beside(&[("r", radius)], None)?.read(&formula)?]);
        Ok(Orbits { formula, speed })
    }

    /// The momenta at a site, for a speed and the components of γ^ij there.
    fn momenta(Site { number, position: [x, y, z] }: Site, speed: f64, inverse: &[f64]) -> [[f64; 3]; ORBITS] {
        // The golden angle spreads the directions of neighbours evenly.
        let first = TAU * (number * (1.25_f64.sqrt() - 0.5)).fract();
        let azimuth = y.atan2(x);
        let (sin_a, cos_a) = azimuth.sin_cos();
        let (sin_p, cos_p) = x.hypot(y).atan2(z).sin_cos();
        let [south, east] = [[cos_p * cos_a, cos_p * sin_a, -sin_p], [-sin_a, cos_a, 0.0]];
        from_fn(|n| {
            let (sin, cos) = (first + n as f64 * FRAC_PI_2).sin_cos();
            let [a, b, c]: [f64; 3] = from_fn(|axis| cos * south[axis] + sin * east[axis]);
            let products = [a * a, 2.0 * a * b, 2.0 * a * c, b * b, 2.0 * b * c, c * c];
            let squared: f64 = products.iter().zip(inverse).map(|(product, metric)| product * metric).sum();
            [a, b, c].map(|part| part * speed / ((1.0 - speed * speed) * squared).sqrt())
        })
    }
}

pub(crate) struct Seeding {
    pub lattice: Lattice,
    pub orbits: Option<Orbits>,
    /// Where its sites go, if they are displaced.
    pub places: Option<Rc<RefCell<Places>>>,
}

impl Seeding {
    /// The particles that start from a site.
    pub fn streams(&self) -> f64 {
        self.orbits.as_ref().map_or(1.0, |_| ORBITS as f64)
    }

    pub fn reads(&self) -> Vec<Expr> {
        let metric = self.orbits.as_ref().map(|_| gamma_inv.components()).unwrap_or_default();
        [D.components(), u.components(), count.components(), metric]
            .concat()
            .into_iter()
            .map(|component| component.value())
            .collect()
    }

    pub fn seed(&self, context: &mut Context, swarm: &mut Swarm) -> Result<()> {
        let volume = context.grid().spacing().iter().product::<f64>() / self.lattice.per_cell();
        let time = context.time();
        if let Some(places) = &self.places {
            return self.seed_displaced(context, swarm, places, volume);
        }
        // The mass and that which is left out, and whether orbits have met a speed that is none, or matter that moves.
        let [mut total, mut dropped, mut is_too_fast, mut is_moving] = [0.0; 4];
        self.lattice.fill(context, swarm, &self.reads(), None, |site, values, _, made| {
            let Site { number, position: [x, y, z] } = site;
            let mass = values[0] * volume;
            let momentum = [values[1], values[2], values[3]];
            if mass <= 0.0 || values[4] < EMPTY * self.lattice.per_cell() * self.streams() {
                dropped += mass;
                return;
            }
            total += mass;
            let Some(orbits) = &self.orbits else {
                return made.push(particle::new(number, mass, site.position, momentum));
            };
            let speed = orbits.speed.at([time, x, y, z])[0];
            is_too_fast += f64::from(!(0.0..1.0).contains(&speed));
            is_moving += f64::from(momentum != [0.0; 3]);
            // The initial data have the energy of that much mass at rest.
            let share = mass * (1.0 - speed * speed).sqrt() / ORBITS as f64;
            let momenta = Orbits::momenta(site, speed, &values.to_vec()[5..]).into_iter().enumerate();
            for (n, momentum) in momenta {
                made.push(particle::new(number * ORBITS as f64 + n as f64, share, site.position, momentum));
            }
        })?;
        let [total, dropped, is_too_fast, is_moving] = context.ranks().totals([total, dropped, is_too_fast, is_moving]);
        match &self.orbits {
            Some(orbits) if is_too_fast > 0.0 => {
                return Err(orbits.formula.error("the speed must be from 0 to below 1 wherever there is matter"));
            }
            Some(orbits) if is_moving > 0.0 => {
                return Err(orbits.formula.error("circular orbits need initial data whose matter is at rest"));
            }
            _ => {}
        }
        if dropped.abs() > MOST_RINGING * total {
            let text = format!(
                "particles: the initial density is too sharp for the grid, and their mass is off by {}%; smooth it, \
                 or raise `grid.cells`",
                rounded(100.0 * dropped.abs() / total, 2)
            );
            Doubt::new("the particles' masses", text).raise();
        }
        Ok(())
    }

    /// Makes particles of one mass, from sites that each stand for that `volume`.
    fn seed_displaced(
        &self,
        context: &mut Context,
        swarm: &mut Swarm,
        places: &RefCell<Places>,
        volume: f64,
    ) -> Result<()> {
        let mean = places.borrow().mean;
        let [mut contrast, mut unseen] = [0.0_f64; 2];
        self.lattice.fill(
            context,
            swarm,
            &self.reads(),
            Some(places),
            |Site { number, position }, values, density, made| {
                contrast = contrast.max((values[0] / mean - 1.0).abs());
                unseen = unseen.max(density.map_or(0.0, |density| (values[0] - density).abs() / mean));
                made.push(particle::new(number, mean * volume, position, [values[1], values[2], values[3]]));
            },
        )?;
        let [contrast, unseen] = [contrast, unseen].map(|own| context.ranks().greatest(own));
        if unseen > MOST_UNSEEN * contrast + UNIFORM {
            let message = format!(
                "particles: {}% of the initial contrast is too fine for the base level, on which particles of one \
                 mass are placed",
                rounded(100.0 * unseen / contrast, 2)
            );
            return Err(Error::input(message).with_help(
                "raise `grid.cells`, or set `particles.placement: lattice`, which puts the density in their masses",
            ));
        }
        Ok(())
    }
}
