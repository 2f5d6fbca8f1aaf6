//! The sources of Einstein's equations, and the state of the fluid.

use cereus_framework::{Capability, variables};

/// The run's fluid. Without a provider there is none.
pub const FLUID: Capability<Fluid> = Capability::new("fluid", "the evolution of the matter");

/// Present if the run's [`FLUID`] is made of particles, and then says how they meet the grid.
pub const PARTICLES: Capability<Particles> = Capability::new("particles", "matter that is made of particles");

/// How particles meet the grid.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Particles {
    /// The points along an axis over which a B-spline spreads each particle.
    pub spline_points: usize,
}

impl Particles {
    /// Particles that a B-spline spreads over `spline_points` points along each axis.
    pub fn new(spline_points: usize) -> Particles {
        Particles { spline_points }
    }
}

/// What other thorns need to know of a fluid: the Γ of p = (Γ − 1) ρ ε, and its kind of fluxes.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Fluid {
    /// Γ, or `None` for a fluid without internal energy: dust, or `barotropic_fluid`, whose `rho` is all its energy.
    pub adiabatic_index: Option<f64>,
    /// Whether the fluid's fluxes capture shocks.
    pub captures_shocks: bool,
}

impl Fluid {
    /// A fluid with the given Γ, or dust.
    pub fn new(adiabatic_index: Option<f64>) -> Fluid {
        Fluid { adiabatic_index, captures_shocks: false }
    }
}

variables! {
    /// The energy density ℰ that the normal observer sees. Each kind of matter adds to it, in the rhs bin.
    pub energy: default(0.0);
    /// The momentum density J_i that the normal observer sees. Each kind of matter adds to it.
    pub momentum[i]: default(0.0), stem("momentum_");
    /// The stress S_ij that the normal observer sees. Each kind of matter adds to it.
    pub stress[i, j]: symmetric, default(0.0), stem("stress_");
    /// The fastest rate, in coordinate time, at which matter oscillates or decays by itself: α m for a field of mass m.
    /// Such matter adds to it, and the time step then allows for it.
    pub frequency: default(0.0);

    /// The rest-mass density ρ in the fluid's own frame, or the energy density of barotropic_fluid.
    pub rho: default(0.0), handed_over, label("ρ"), shown_first, in_summary(&["rho"]), in_converge(&["rho"]);
    /// The internal energy ε for each unit of rest mass.
    pub eps: default(0.0), handed_over, label("ε"), in_converge(&["eps"]);
    /// The pressure p.
    pub press: default(0.0), non_negative, label("p");
    /// The fluid's velocity v^i as the normal observer sees it.
    pub vel[^i]: default(0.0), components(&["vel[0]", "vel[1]", "vel[2]"]), handed_over, label("v");
    /// The fluid's Lorentz factor w = α u⁰.
    pub w: named("w_lorentz"), default(1.0);
    /// The conserved density D = ρ w √γ.
    pub D: named("dens"), non_negative, carried, label("D");
}
