//! One black hole in a periodic box.
//!
//! The slice is maximal near the hole, and has a constant K = K_c < 0 near the faces. With W rising from 0 to 1 between
//! them, γ_ij = Ψ⁴ δ_ij, K = K_c W, and the trace-free part of K_ij is Ψ⁻² Â_ij, where
//!
//! ```text
//! Ψ = u + m (1 − W)/2r                               Â_ij = 2 ∂_(i X_j) − (2/3) δ_ij ∂_k X_k
//! ∇²u = m W″/2r + K² Ψ⁵/12 − Â_ij Â_ij/(8Ψ⁷)         ∇²X_i + (1/3) ∂_i ∂_j X_j = (2/3) Ψ⁶ ∂_i K
//! ```
//!
//! The first has a periodic solution for only one K_c, once u = 1 at the place that is furthest from the hole.
//!
//! - Yoo, Abe, Nakao and Takamori, Phys. Rev. D 86, 044027, arXiv:1204.2411.
//! - Bentivegna and Korzyński, Class. Quantum Grav. 30, 235008, arXiv:1306.4055.

use std::f64::consts::PI;

use cereus_elliptic::ELLIPTIC_SOLVER;
use cereus_framework::functions::{exp, if_positive, max, min, pow};
use cereus_framework::{Bin, Down, Expr, Grid, Result, Setup, Tensor, equations, variables};
use cereus_interfaces::spacetime::{alpha, curv, gamma};

use crate::hole::Hole;

/// W rises from the first of these shares of the box's least side to the second.
const RISE: [f64; 2] = [0.05, 0.45];
/// The width, in cells, of the weight that picks out the furthest place.
const PICK: f64 = 1.5;

variables! {
    /// u − 1.
    excess: named("lattice_excess");
    /// X_i.
    X[i]: named("lattice_potential");
    /// K_c over the guess for it, less 1.
    change: named("lattice_change_of_K"), global;
    /// The mean of the source of X_i, which only the grid's asymmetry leaves.
    net[i]: named("lattice_net_force"), global;
}

/// The offsets from the nearest image of a place.
fn offsets(grid: &Grid, place: [f64; 3]) -> [Expr; 3] {
    [0, 1, 2].map(|axis| {
        let side = grid.size()[axis];
        let x = Expr::coordinate(axis) - (grid.lower[axis] + (place[axis] - grid.lower[axis]).rem_euclid(side));
        if_positive(x - side / 2.0, x - side, if_positive(-x - side / 2.0, x + side, x))
    })
}

pub(crate) fn schedule(setup: &mut Setup, hole: &Hole, grid: &Grid) -> Result<()> {
    let mass = hole.mass;
    let place = hole.position.0;
    let side = grid.size().into_iter().fold(f64::INFINITY, f64::min);
    let x = offsets(grid, place);
    let width = (RISE[1] - RISE[0]) * side;
    let r = hole.distance(x);
    let s = min(max((r - RISE[1] * side) / width, (-1.0).into()), 0.0.into());
    let step = 1.0 - pow(s, 6.0);
    let window = pow(step, 6.0);
    let slope = -36.0 * pow(s * step, 5.0) / width;
    let bend = pow(s * step, 4.0) * (1080.0 * pow(s, 6.0) - 180.0 * step) / (width * width);
    let bare = 1.0 + mass * (1.0 - window) / (2.0 * r);
    // The guess for K_c is the K of a dust universe with the same mass.
    let guess = -(24.0 * PI * mass / grid.size().iter().product::<f64>()).sqrt();

    // The solver stores these and averages them for its coarser levels, so none may be large at the puncture.
    let source = mass * bend / (2.0 * r);
    let inverse = 1.0 / bare;
    let expansion = guess * guess / 12.0 * window * window * pow(bare, 5.0);
    let gradient = Tensor::<(Down,)>::build(|[i]| 2.0 / 3.0 * guess * pow(bare, 6.0) * slope * x[i] / r);
    // A Gaussian with no second moment gives the value at its centre to fourth order.
    let corner = offsets(grid, [0, 1, 2].map(|axis| place[axis] + grid.size()[axis] / 2.0));
    let q: Expr = (0..3).map(|axis| pow(corner[axis] / (PICK * grid.spacing()[axis]), 2.0)).sum();
    let pick = exp(-q) * (2.5 - q);

    let constraints = equations! {
        let gain = 1 + inverse * excess;
        let A[i, j] = 2 * sym[i, j](d[i](X[j])) - 2/3 * kronecker[i, j] * (kronecker[^k, ^l] * d[k](X[l]));
        let mixed[^i, j] = kronecker[^i, ^k] * A[k, j];
        dt(excess) = kronecker[^i, ^j] * d[i, j](excess) - source - expansion * ((1 + change)^2 * gain^5)
            + (mixed[^i, j] * mixed[^j, i]) * (inverse/gain)^7/8;
        dt(X[i]) = kronecker[^j, ^k] * (d[j, k](X[i]) + d[i, j](X[k])/3)
            - gradient[i] * ((1 + change) * gain^6) - net[i];
        dt(change) = pick * excess;
        dt(net[i]) = X[i];
    };
    setup.require(ELLIPTIC_SOLVER)?.steady_state(setup, "solve", constraints);

    let data = equations! {
        let Psi = bare + excess;
        let A[i, j] = 2 * sym[i, j](d[i](X[j])) - 2/3 * kronecker[i, j] * (kronecker[^k, ^l] * d[k](X[l]));
        gamma[i, j] = Psi^4 * kronecker[i, j];
        curv[i, j] = A[i, j] * Psi^-2 + guess * (1 + change) * window * gamma[i, j]/3;
        alpha = Psi^-2;
    };
    setup.equations(Bin::InitialData, "set", data);
    let trace = [guess * (1.0 + change.value())];
    let central = [mass * (1.0 + excess.value())];
    let report = setup.routine(Bin::InitialData, "report", move |context| {
        let trace = context.scalars(&trace)?[0];
        let mass = context.interpolate(&central, &[place])?[[0, 0]];
        tracing::info!(
            "punctures: the lattice has K = {trace:.6e} on its faces, and its hole has the mass m u = {mass:.6e}"
        );
        Ok(())
    });
    report.reads(trace).reads(central);
    Ok(())
}
