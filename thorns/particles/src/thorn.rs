//! The thorn `particles`.

use std::f64::consts::PI;
use std::rc::Rc;

use cereus_framework::functions::{abs, integral, max, maximum, sqrt};
use cereus_framework::{Auto, Bin, Boundary, Capability, Expr, Formula, GRID, PerAxis, Result, Setup, Thorn, thorn};
use cereus_interfaces::PERTURBED;
use cereus_interfaces::flow::{S, V, cells_crossed, mass, sigma, u};
use cereus_interfaces::hints::FREE_WAVES;
use cereus_interfaces::matter::{self, D, FLUID, Fluid, PARTICLES, energy, frequency};
use cereus_interfaces::spacetime::{K, SPACETIME, alpha};

use crate::deposit::{self, deposit};
use crate::lattice::Lattice;
use crate::losses::Losses;
use crate::motion::Motion;
use crate::placement::{self, Placement, fields};
use crate::push::push;
use crate::seeding::{Orbits, Seeding};
use crate::sources::{self, particles_per_cell};
use crate::spline::Spline;
use crate::{geodesic, rim};

pub(crate) const PARTICLE_MOTION: Capability<Rc<Motion>> =
    Capability::new("particle_motion", "the places and momenta of the particles");

/// The first step is cut at these shares, so that its lack of a past costs no order.
const FIRST_CUTS: [f64; 4] = [0.0625, 0.125, 0.25, 0.5];

thorn! {
    /// Collisionless matter as particles on geodesics, in place of dust. Their streams can cross.
    particles: Particles {
        /// The particles along each axis of a cell of the base level: one number, or [x, y, z].
        per_cell: PerAxis<usize> = "2", at_least(1.0), at_most(64.0);
        /// With displaced they have one mass, and are moved off their lattice until they have the density of the
        /// initial data. With lattice they stay on it, and the density is in their masses. By default they are
        /// displaced in a cosmological box.
        placement: Auto<Placement> = "auto";
        /// The spline over which each is spread. The quintic has far less noise, and takes about three times as long.
        kernel: Spline = "cubic";
        /// The most steps of the grid in one of theirs. They take fewer wherever their speed, their density or the
        /// expansion asks for that.
        every: Auto<u64> = "auto", at_least(1.0), at_most(1024.0);
        /// Puts four particles in the place of each, on circles round the origin with this speed, a formula of r, x, y
        /// and z. The initial data's rho is then their energy density. This makes Einstein's cluster.
        circular_speed: Option<Formula>;
    }
    provides: [FLUID, PARTICLES, PARTICLE_MOTION];
    requires: [GRID, SPACETIME];
    variables: [D, S, u, V, mass, sigma, particles_per_cell];
}

/// The longest time for which the particles may skip steps. They then cross a tenth of a cell, turn through a tenth of
/// a radian of their own or of any other matter's, and see lengths change by a fiftieth.
fn longest_step() -> Expr {
    let falling = alpha.value() * sqrt(4.0 * PI * abs(energy.value()));
    let expansion = alpha.value() * abs(K.value()) / 3.0;
    1.0 / maximum(max(10.0 * max(cells_crossed(), max(falling, frequency.value())), 50.0 * expansion))
}

/// The `every` of a run that does not state it.
fn stride(setup: &Setup) -> Result<(u64, String)> {
    Ok(match (setup.get(PERTURBED), setup.hinted(FREE_WAVES)) {
        (_, Some(((), waves))) => (1, format!("{waves}, which they must not miss")),
        (Some(_), None) => (64, "in a perturbed universe they are far slower than light".into()),
        (None, None) => (1, "they may be as fast as anything else".into()),
    })
}

impl Thorn for Particles {
    fn set_up(self, setup: &mut Setup) -> Result<()> {
        setup.refuse_gpu("particles");
        let grid = setup.require(GRID)?;
        let spline = self.kernel;
        rim::check(setup, &grid, spline)?;
        if let Some(formula) = self.circular_speed.as_ref().filter(|_| grid.has(Boundary::Exact)) {
            return Err(formula
                .error("circular orbits are not supported with an exact boundary, whose formulas are those of dust"));
        }
        let lattice = Lattice(self.per_cell.0);
        let orbits = self.circular_speed.map(Orbits::new).transpose()?;
        let obstacle = orbits.as_ref().map(|_| "particles on circular orbits start on a lattice");
        let is_displaced = Placement::of(setup, self.placement, obstacle)? == Placement::Displaced;
        let places = is_displaced.then(|| placement::schedule(setup, lattice, fields!("particles"))).transpose()?;
        let seeding = Seeding { lattice, orbits, places };
        let every = setup.choose("every", self.every, 1, stride)?;
        let mut motion = geodesic::motion(setup, spline);
        motion.stride = (every > 1).then(|| (every, longest_step()));
        motion.judges_steps = every > 1;
        motion.is_displaced = is_displaced;
        let motion = Rc::new(motion);
        setup.provide(FLUID, Fluid::new(None));
        setup.provide(PARTICLES, matter::Particles::new(spline.points()));
        setup.provide(PARTICLE_MOTION, Rc::clone(&motion));
        let per_cell = seeding.lattice.per_cell() * seeding.streams();
        let crowding = D.value() * grid.whole().size().iter().product::<f64>() / integral(D.value());
        sources::schedule(setup, if is_displaced { per_cell * crowding } else { per_cell.into() });

        // How much of an isolated system's box is empty shows only in the initial data.
        let expected =
            if grid.has(Boundary::Radiative) { 0.0 } else { seeding.lattice.sites(&grid) * seeding.streams() };
        let reads = seeding.reads();
        let pushed = Rc::clone(&motion);
        let mut losses = Losses::default();
        let routine = setup.routine(Bin::PreStep, "push_and_deposit", move |context| {
            let mut swarm = pushed.swarm(context)?;
            if context.next_call().is_none() {
                seeding.seed(context, &mut swarm)?;
            }
            let remembered = push(context, &pushed, &mut swarm, &mut losses)?;
            let end = context.next_call().unwrap_or(context.time());
            let node = sources::make_room(context, &remembered, end)?;
            deposit(context, &swarm, spline, &sources::components(node), end)
        });
        motion.declare(routine, expected);
        routine.reads(reads).writes(sources::globals()).overwrites_ahead(sources::all_components());
        routine.cuts_first_step(&FIRST_CUTS).scratch(deposit::scratch(spline));
        Ok(())
    }
}
