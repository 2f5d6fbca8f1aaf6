//! The thorn `tracers`.

use std::rc::Rc;

use cereus_framework::{Auto, Bin, Capability, GRID, Located, PerAxis, Result, Setup, Thorn, equations, thorn};
use cereus_interfaces::flow::V;
use cereus_interfaces::matter::{FLUID, rho};

use crate::losses::Losses;
use crate::motion::{Motion, x};
use crate::particle::{self, WIDTH};
use crate::placement::{self, Placement, fields};
use crate::push::{KEPT, push};
use crate::seeding::Lattice;
use crate::spline::Spline;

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
}

impl Thorn for Tracers {
    fn set_up(self, setup: &mut Setup) -> Result<()> {
        setup.refuse_gpu("tracers");
        let (grid, mut listed) = (setup.require(GRID)?, Vec::new());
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
        let (lattice, carried) = (per_cell.map(|it| Lattice(it.0)), equations! { dt(x[^i]) = V[^i]; });
        let obstacle = lattice.is_none().then_some("they start at their `positions`");
        let is_displaced = Placement::of(setup, self.placement, obstacle)? == Placement::Displaced;
        let places = lattice
            .filter(|_| is_displaced)
            .map(|it| placement::schedule(setup, it, fields!("tracers")))
            .transpose()?;
        let mut motion =
            Motion::new(["tracers", "tracers::push"], Spline::Cubic, &carried, 1.0.into(), &V.components());
        motion.is_displaced = is_displaced;
        let motion = Rc::new(motion);
        setup.provide(TRACERS, Rc::clone(&motion));

        let (reads, name, mut losses) = (motion.reads(), motion.name, Losses::default());
        let routine = setup.routine(Bin::PostStep, "push", move |context| {
            let mut swarm = motion.swarm(context);
            match lattice {
                _ if context.next_call().is_some() => {}
                Some(lattice) => lattice.fill(
                    context,
                    &mut swarm,
                    (&[rho.value()], places.as_deref()),
                    |(number, position), density, _, made| {
                        made.extend((density[0] > 0.0).then(|| particle::new(number, 0.0, position, [0.0; 3])));
                    },
                )?,
                None => swarm.admit(if context.communicator().rank() == 0 { &listed } else { &[] }),
            }
            push(context, &motion, &mut swarm, &mut losses).map(drop)
        });
        routine.reads(reads).reads([rho.value()]).keeps(KEPT);
        routine.leads_steps(&[], None).carries(name, WIDTH, lattice.map_or(0.0, |lattice| lattice.sites(&grid)));
        Ok(())
    }
}
