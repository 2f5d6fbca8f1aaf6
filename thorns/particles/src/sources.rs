//! What the grid knows of the particles.
//!
//! It holds their sums at four times, of which the latest is the end of the present step. Each stage of each level
//! takes the cubic through those. They are evolved variables that never change, so they follow the boxes and go into
//! checkpoints.

use std::array::from_fn;

use cereus_framework::functions::if_positive;
use cereus_framework::{
    Bin, Component, Context, Down, Equations, Expr, Result, Setup, Tensor, Variable, equations, subcycles, variables,
};
use cereus_interfaces::flow::{S, lorentz_factor, mass, sigma, u, velocity};
use cereus_interfaces::matter::{D, energy, momentum, rho, stress, vel, w};
use cereus_interfaces::spacetime::{gamma, gt_inv, psi};

use crate::geodesic::gamma_inv;

/// The sums at one time.
#[derive(Clone, Copy)]
struct Node {
    /// Σ m 𝒦, Σ m w 𝒦, Σ m u_i 𝒦 and Σ m (u_i u_j/w) 𝒦.
    density: Variable<()>,
    energy: Variable<()>,
    momentum: Variable<(Down,)>,
    stress: Variable<(Down, Down)>,
    time: Variable<()>,
    /// 1, or 0 if it is not to be used.
    is_valid: Variable<()>,
}

macro_rules! node {
    ($name:literal) => {{
        variables! {
            /// A sum over the particles.
            sum_d: named(concat!($name, " D")), carried;
            /// A sum over the particles.
            sum_e: named(concat!($name, " E")), carried;
            /// A sum over the particles.
            sum_j[i]: named(concat!($name, " J")), carried;
            /// A sum over the particles.
            sum_s[i, j]: symmetric, named(concat!($name, " S")), carried;
            /// The time of those sums.
            time: named(concat!($name, " time")), global;
            /// Whether they count.
            is_valid: named(concat!($name, " counts")), global;
        }
        Node { density: sum_d, energy: sum_e, momentum: sum_j, stress: sum_s, time, is_valid }
    }};
}

const NODES: [Node; 4] = [node!("particles: 0"), node!("particles: 1"), node!("particles: 2"), node!("particles: 3")];

variables! {
    /// The particles in a cell of the point's level. It can serve as a criterion for refinement.
    pub(crate) particles_per_cell;
    /// The particles in a cell of the base level.
    pub(crate) count: named("particles: count"), carried;
    /// A share of the density around a point. Sharpening can take the point's own to zero, and velocities then refer to
    /// this.
    floor: named("particles: floor"), carried;
    /// √γ ℰ.
    E: named("particles: energy");
    /// √γ S_ij.
    T[i, j]: symmetric, named("particles: stress"), stem("particles: stress_");
}

/// The share of the density around a point that `floor` holds.
pub(crate) const FLOOR: f64 = 0.5;

/// What a deposit at one of the times sets: the eleven sums, the count and the floor.
pub(crate) fn components(node: usize) -> Vec<Component> {
    let Node { density, energy: work, momentum: flow, stress: flux, .. } = NODES[node];
    [
        density.components(),
        work.components(),
        flow.components(),
        flux.components(),
        count.components(),
        floor.components(),
    ]
    .concat()
}

/// What the deposits at all times set.
pub(crate) fn all_components() -> Vec<Component> {
    (0..NODES.len()).flat_map(components).collect()
}

/// The global variables that [`make_room`] sets.
pub(crate) fn globals() -> Vec<Component> {
    NODES.iter().flat_map(|node| [node.time.components(), node.is_valid.components()].concat()).collect()
}

/// Forgets the sums at all but the `kept` times, and gives the node that is to hold the sums at the `next`.
pub(crate) fn make_room(context: &mut Context, kept: &[f64], next: f64) -> Result<usize> {
    let names = globals();
    let known = |component: Component| context.remembered(component).unwrap_or(0.0);
    let mut values: Vec<[f64; 2]> = names
        .chunks(2)
        .map(|pair| [known(pair[0]), known(pair[1]) * f64::from(kept.contains(&known(pair[0])))])
        .collect();
    let free = values.iter().position(|pair| pair[1] == 0.0).expect("fewer times are kept than there are nodes");
    values[free] = [next, 1.0];
    context.set_all(names.into_iter().zip(values.into_iter().flatten())).map(|()| free)
}

/// Schedules the equations of the sums, for `per_cell` particles in a cell at the start.
pub(crate) fn schedule(setup: &mut Setup, per_cell: Expr) {
    setup.equations(Bin::InitialData, "lorentz_factor", lorentz_factor());
    let conserved = equations! {
        D = rho * w * sqrt(det(gamma));
        u[i] = w * gamma[i, j] * vel[^j];
        floor = FLOOR * D;
    };
    setup.equations(Bin::InitialData, "to_conserved", conserved);
    setup.equations(Bin::InitialData, "first_count", equations! { count = if_positive(D, per_cell, 0); });
    setup.equations(Bin::Rhs, "hold", equations! { dt(count) = 0; dt(floor) = 0; });
    for (n, Node { density, energy: work, momentum: flow, stress: flux, time, is_valid }) in
        NODES.into_iter().enumerate()
    {
        let start = Expr::time();
        let is_first = f64::from(n == 0);
        let of_dust = equations! {
            density = D;
            work = D * w;
            flow[i] = D * u[i];
            flux[i, j] = D * (u[i] * u[j])/w;
            time = start;
            is_valid = is_first;
        };
        setup.equations(Bin::InitialData, &format!("first_sums_{n}"), of_dust);
        let held = equations! { dt(density) = 0; dt(work) = 0; dt(flow[i]) = 0; dt(flux[i, j]) = 0; };
        setup.equations(Bin::Rhs, &format!("hold_{n}"), held);
    }
    setup.equations(Bin::PostStage, "present_sums", present_sums());
    setup.equations(Bin::PostStage, "mean_motion", mean_motion());
    setup.equations(Bin::PostStage, "velocity", velocity());
    setup.equations(Bin::Rhs, "stress_energy", stress_energy());
    setup.equations(Bin::Analysis, "mass", equations! { mass = integral(D); });
    setup.equations(Bin::Rhs, "dispersion", dispersion());
    let cells = subcycles() * subcycles() * subcycles();
    setup.equations(Bin::Analysis, "count", equations! { particles_per_cell = count/cells; });
}

fn present_sums() -> Equations {
    let weights: [Expr; 4] = from_fn(|n| {
        let factor = |other: &Node| {
            let ratio = (Expr::time() - other.time.value()) / (NODES[n].time.value() - other.time.value());
            if_positive(other.is_valid.value(), ratio, 1.0.into())
        };
        let others = NODES.iter().enumerate().filter(|&(m, _)| m != n).map(|(_, other)| factor(other));
        if_positive(NODES[n].is_valid.value(), others.fold(1.0.into(), |a: Expr, b| a * b), 0.0.into())
    });
    let now =
        |of: &dyn Fn(&Node) -> Expr| NODES.iter().zip(weights).map(|(node, weight)| weight * of(node)).sum::<Expr>();
    let density = now(&|node| node.density.value());
    let work = now(&|node| node.energy.value());
    let flow: Tensor<(Down,)> = Tensor::build(|[i]| now(&|node| node.momentum.at(&[i])));
    let flux: Tensor<(Down, Down)> = Tensor::build(|[i, j]| now(&|node| node.stress.at(&[i, j])));
    equations! {
        D = density;
        E = work;
        S[i] = flow[i];
        T[i, j] = flux[i, j];
    }
}

fn mean_motion() -> Equations {
    equations! {
        u[i] = S[i] * if_positive(max(D, floor), 1/max(D, floor), 0);
        w = sqrt(1 + psi^2 * gt_inv[^i, ^j] * u[j] * u[i]);
    }
}

fn stress_energy() -> Equations {
    equations! {
        energy += psi^3 * E;
        momentum[i] += psi^3 * S[i];
        stress[i, j] += psi^3 * T[i, j];
    }
}

/// The variance of the velocities that the normal observer sees, with each particle counted by its energy.
fn dispersion() -> Equations {
    equations! {
        let share = if_positive(max(E, floor), 1/max(E, floor), 0);
        sigma = sqrt(min(1, max(0, gamma_inv[^i, ^j] * (share * T[i, j] - (share * S[i]) * (share * S[j])))));
    }
}
