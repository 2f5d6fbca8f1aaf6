//! The thorn `tracers`.

use std::rc::Rc;

use cereus_framework::{
    Auto, Bin, Capability, GRID, Kept, Located, PerAxis, Result, Rows, Setup, Thorn, equations, thorn,
};
use cereus_interfaces::flow::V;
use cereus_interfaces::matter::{FLUID, rho};

use crate::lattice::Lattice;
use crate::losses::Losses;
use crate::motion::{Motion, x};
use crate::particle;
use crate::placement::{self, Placement, fields};
use crate::push::push;
use crate::spline::Spline;
use crate::thorn::PARTICLE_MOTION;

pub(crate) const TRACERS: Capability<Rc<Motion>> =
    Capability::new("tracers", "massless particles that follow the fluid");

thorn! {
    /// Massless particles that move with the fluid, for particle_output to write. They change no bit of the run.
    tracers: Tracers {
        /// So many along each axis of every cell that has any fluid; 1 unless `positions` is given.
        per_cell: Option<PerAxis<usize>>, at_least(1.0), at_most(64.0);
        /// With displaced they are moved off their lattice until each stands for the same mass. That is the default in
        /// a cosmological box of dust.
        placement: Auto<Placement> = "auto";
        /// Where each starts, as in [[0, 0, 0.5], [1, 0, 0]], in place of `per_cell`.
        positions: Option<Vec<Located<[f64; 3]>>>;
    }
    provides: [TRACERS];
    requires: [GRID, FLUID];
    uses: [PARTICLE_MOTION];
}

impl Thorn for Tracers {
    fn set_up(self, setup: &mut Setup) -> Result<()> {
        setup.refuse_gpu("tracers");
        let grid = setup.require(GRID)?;
        let mut listed = Vec::new();
        if self.per_cell.is_some() && self.positions.is_some() {
            return Err(setup.error("positions", "give `per_cell` or `positions`, not both"));
        }
        for (n, position) in self.positions.iter().flatten().enumerate() {
            if (0..3).any(|axis| !(grid.lower[axis]..=grid.upper[axis]).contains(&position[axis])) {
                return Err(position.error("this position is outside the grid"));
            }
            listed.push(particle::new(n as f64, 0.0, **position, [0.0; 3]));
        }
        let per_cell = self.positions.is_none().then(|| self.per_cell.unwrap_or(PerAxis([1; 3])));
        per_cell.inspect(|per_cell| setup.record_default("per_cell", per_cell));
        let lattice = per_cell.map(|it| Lattice(it.0));
        let carried = equations! { dt(x[^i]) = V[^i]; };
        let obstacle = lattice.is_none().then_some("they start at their `positions`");
        let is_displaced = Placement::of(setup, self.placement, obstacle)? == Placement::Displaced;
        let places = lattice
            .filter(|_| is_displaced)
            .map(|it| placement::schedule(setup, it, fields!("tracers")))
            .transpose()?;
        let mut motion = Motion::new(
            Rows::new("tracers"),
            Kept::new("tracers::push"),
            Spline::Cubic,
            &carried,
            1.0.into(),
            &V.components(),
        );
        motion.is_displaced = is_displaced;
        // The velocity of particles is as smooth over their stride as the forces on them are.
        motion.stride = setup.get(PARTICLE_MOTION).and_then(|particles| particles.stride);
        let motion = Rc::new(motion);
        setup.provide(TRACERS, Rc::clone(&motion));

        let pushed = Rc::clone(&motion);
        let mut losses = Losses::default();
        let routine = setup.routine(Bin::PreStep, "push", move |context| {
            let mut swarm = pushed.swarm(context)?;
            match lattice {
                _ if context.next_call().is_some() => {}
                Some(lattice) => {
                    lattice.fill(context, &mut swarm, &[rho.value()], places.as_deref(), |site, density, _, made| {
                        made.extend(
                            (density[0] > 0.0).then(|| particle::new(site.number, 0.0, site.position, [0.0; 3])),
                        );
                    })?
                }
                None => swarm.insert(if context.ranks().rank() == 0 { &listed } else { &[] }),
            }
            push(context, &pushed, &mut swarm, &mut losses).map(drop)
        });
        motion.declare(routine, lattice.map_or(0.0, |lattice| lattice.sites(&grid)));
        routine.reads([rho.value()]);
        Ok(())
    }
}
