//! A nonlinear multigrid solver for elliptic equations on the periodic grid, for any thorn's initial data.
//!
//! A thorn requires [`ELLIPTIC_SOLVER`], and states its problem as the steady state of some equations. This one solves
//! ∇²u = s − ⟨s⟩. On a torus the right side must average to zero and u is free by a constant, so the average is one
//! more unknown, and ⟨u⟩ = 0 one more condition:
//!
//! ```
//! # mod cereus { pub use {cereus_elliptic as elliptic, cereus_core as framework}; }
//! use cereus::elliptic::ELLIPTIC_SOLVER;
//! use cereus::framework::{Bin, Expr, Result, Setup, Thorn, equations, thorn, variables};
//!
//! variables! {
//!     /// The source.
//!     s;
//!     /// Its potential.
//!     u;
//!     /// Its average.
//!     mean: global;
//! }
//!
//! thorn! {
//!     /// The potential of a source.
//!     poisson: Poisson {}
//!     requires: [ELLIPTIC_SOLVER];
//! }
//!
//! impl Thorn for Poisson {
//!     fn set_up(self, setup: &mut Setup) -> Result<()> {
//!         let x = Expr::coordinate(0);
//!         setup.equations(Bin::InitialData, "source", equations! { s = exp(sin(PI * x)); });
//!         let problem = equations! {
//!             dt(u) = kronecker[^i, ^j] * d[i, j](u) - (s - mean);
//!             dt(mean) = u;
//!         };
//!         setup.require(ELLIPTIC_SOLVER)?.steady_state(setup, "solve", problem);
//!         Ok(())
//!     }
//! }
//! ```

mod block_array;
mod coarsest;
mod convergence;
mod cycle;
mod finer;
mod kernel;
mod lattice;
mod level;
mod options;
mod problem;
mod symbolic;
mod transfer;

use cereus_core::hierarchy::REFINEMENT;
use cereus_core::{Bin, Capability, Equations, Error, GRID, Result, STENCILS, Setup, Thorn, thorn};

pub use crate::options::SolveOptions;
use crate::problem::Problem;

/// The run's solver of elliptic equations.
pub const ELLIPTIC_SOLVER: Capability<Solver> = Capability::new("elliptic_solver", "a solver of elliptic equations");

thorn! {
    /// Solves the elliptic equations of other thorns on the periodic grid and its finer levels, by nonlinear multigrid
    /// with the run's own stencils. It is active whenever a thorn needs it; list it only to change its parameters.
    multigrid: Multigrid {
        /// The factor by which the largest residual of each equation must fall, unless it reaches round-off first.
        tolerance: f64 = 1e-10, above(0.0), below(1.0);
        /// After this many V-cycles the run stops, and shows the history of the residuals. The method cttk of
        /// solve_constraints gets six times as many.
        max_cycles: usize = 50, at_least(1.0);
    }
    provides: [ELLIPTIC_SOLVER];
    default_priority: { || Some(0) };
}

impl Thorn for Multigrid {
    fn set_up(self, setup: &mut Setup) -> Result<()> {
        if !setup.is_wanted(ELLIPTIC_SOLVER) {
            let error = Error::input("no active thorn has equations for it to solve");
            return Err(error.with_help("to correct the initial data, list `solve_constraints`"));
        }
        setup.provide(ELLIPTIC_SOLVER, Solver { tolerance: self.tolerance, max_cycles: self.max_cycles });
        Ok(())
    }
}

/// The value of [`ELLIPTIC_SOLVER`].
#[derive(Clone, Copy, Debug)]
pub struct Solver {
    tolerance: f64,
    max_cycles: usize,
}

impl Solver {
    /// Schedules a routine of the initial data, which writes each variable that `equations` give a time derivative.
    ///
    /// It finds the values at which those derivatives vanish: at every point for a variable on the grid, and on average
    /// over the grid for a global one. The equation of a variable on the grid must be elliptic in that variable, with
    /// its second derivatives written as `d[i, j]`. All unknowns start from zero, so make them departures from a good
    /// guess. Each other variable that the equations read is stored for as long as the solver works.
    /// Like all else in the initial data, a solution on the grid lasts only if it is evolved, be it by `dt(u) = 0`.
    pub fn steady_state(self, setup: &mut Setup, name: &'static str, equations: Equations) {
        self.steady_state_with(setup, name, equations, SolveOptions::default());
    }

    /// Schedules a solve as [`steady_state`](Solver::steady_state) does, but one that may be skipped or may fail.
    pub fn steady_state_with(self, setup: &mut Setup, name: &'static str, equations: Equations, options: SolveOptions) {
        // The thorn that chooses the stencils is set up after the one that makes its initial data.
        setup.later(move |setup| {
            if !setup.require(GRID)?.is_fully_periodic() {
                return Err(Error::input("the elliptic solver needs a grid with `boundary: periodic`"));
            }
            let problem =
                Problem::new(&equations, setup.get(STENCILS).unwrap_or_default(), setup.get(REFINEMENT).is_some())?;
            let reads = problem.known.clone();
            let writes = [&problem.fields[..], &problem.constants].concat();
            let arrays = problem.arrays();
            let routine = setup.routine(Bin::InitialData, name, move |context| {
                let is_wanted = context.scalars(options.unless.as_slice())?.iter().all(|&value| value == 0.0);
                let is_solved = is_wanted && cycle::solve(&problem, self.tolerance, self.max_cycles, options, context)?;
                if !is_solved {
                    cycle::leave_at_zero(&problem, context)?;
                }
                options.success.map_or(Ok(()), |success| context.set(success, is_solved.into()))
            });
            routine
                .reads(reads)
                .reads(options.unless)
                .writes(writes)
                .writes(options.success)
                .scratch(arrays)
                .on_all_levels();
            Ok(())
        });
    }
}
