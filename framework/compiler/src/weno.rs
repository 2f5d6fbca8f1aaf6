//! The derivative of a flux that may have shocks.
//!
//! Fluxes are split as Lax and Friedrichs do, with the greatest speed on the stencil, and each half is carried to the
//! face by the fifth-order WENO-Z of Borges, Carmona, Costa and Don.
//!
//! A density is kept positive in two ways. Where a flux would drain a point, the first-order one is mixed in, much as
//! Hu, Adams and Shu do. That would be enough for Euler's method, but a Runge–Kutta stage may give away what only its
//! own state has. So no face lets out more than its share of what the step has left at the point.
//!
//! - WENO with split fluxes: Jiang and Shu, J. Comput. Phys. 126, 202 (1996).
//! - WENO-Z: Borges, Carmona, Costa and Don, J. Comput. Phys. 227, 3191 (2008).
//! - Positive densities: Hu, Adams and Shu, J. Comput. Phys. 242, 169 (2013), arXiv:1203.1540.

use std::array::from_fn;

use crate::functions::{abs, if_positive, max};
use crate::tensor::{difference, neighbour};
use crate::{Difference, Expr, Op};

/// A flux may take this many times the speed times the density from a point, beyond half the first-order flux.
const MOST_OUTFLOW: f64 = 1.5;
/// Beside points with less than about this share of the surrounding density, the flux is of first order. Otherwise a
/// quantity that the density carries might flow in where by chance the density itself does not.
const NEGLIGIBLE: f64 = 1e-6;
/// The name of the input that limits outflow: the share of a point's reserve that a stage may let out through one face,
/// divided by the time over which the stage acts.
pub const OUTFLOW: &str = "outflow in a stage";

/// The values at the six points around a face, three on each side.
type FaceStencil = [Expr; 6];

/// ∂F along one axis, where F is the `flux` of a `quantity` whose waves are no faster than `speed`.
///
/// If the quantity is carried by a density that must stay positive, `carrier` holds that density's flux and the
/// density.
pub fn weno(axis: usize, flux: Expr, quantity: Expr, speed: Expr, carrier: Option<[Expr; 2]>) -> Expr {
    let around = |f: Expr| -> FaceStencil { from_fn(|n| neighbour(f.rounded(), axis, n as i8 - 2)) };
    let [a, b, c, d, e, f] = around(speed);
    let fastest = max(max(max(a, b), max(c, d)), max(e, f));
    let [fine, plain] = on_face(around(flux), around(quantity), fastest);
    let doubled = carrier.map_or(fine, |[flux, density]| {
        let [own_fine, own_plain] = on_face(around(flux), around(density), fastest);
        let share = positivity_limiter([own_fine, own_plain], around(density), fastest);
        let [mixed, carried] =
            [[fine, plain], [own_fine, own_plain]].map(|[fine, plain]| plain + share * (fine - plain));
        let reserve = around(difference(Difference::Reserve, 0, density));
        let most = 2.0 * Expr::spacing(axis) * Expr::build(Op::Input(OUTFLOW), &[]);
        mixed * within(abs(carried), most * if_positive(carried, reserve[2], reserve[3]))
    });
    0.5 * difference(Difference::Faces, axis, doubled)
}

/// Twice the flux on the face, at fifth order and at first.
fn on_face(flux: FaceStencil, quantity: FaceStencil, speed: Expr) -> [Expr; 2] {
    let forward: [Expr; 5] = from_fn(|n| flux[n] + speed * quantity[n]);
    let backward: [Expr; 5] = from_fn(|n| flux[5 - n] - speed * quantity[5 - n]);
    let plain = forward[2] + backward[2];
    [plain + (correction(forward) + correction(backward)) / 6.0, plain]
}

/// Six times the difference between the WENO value on a face and the middle one of five values, which lies just before
/// it.
fn correction(values: [Expr; 5]) -> Expr {
    let [a, b, c, d]: [Expr; 4] = from_fn(|n| values[n + 1] - values[n]);
    // WENO's ε is relative here, since densities may be of any size.
    let epsilon = 4e-12 * values.iter().map(|&value| value * value).sum::<Expr>() + 1e-300;
    let roughness = |bend: Expr, slope: Expr| (slope * slope + epsilon) + (13.0 / 3.0 * bend).rounded() * bend;
    let rough = [roughness(b - a, 3.0 * b - a), roughness(c - b, b + c), roughness(d - c, d - 3.0 * c)];
    let [left, middle, right] = rough.map(|own| {
        let ratio = ((rough[0] - rough[2]) / own).rounded();
        ratio * ratio + 1.0
    });
    let middle = (6.0 * middle).rounded();
    let right = (3.0 * right).rounded();
    (left * (b + 2.0 * (2.0 * b - a)) + middle * (b + 2.0 * c) + right * (4.0 * c - d)) / (left + middle + right)
}

/// How far a density's flux may go from first order towards fifth, from 0 to 1, without emptying either point beside
/// the face. An empty point still gets half the first-order inflow. With none it would get momentum without mass.
fn positivity_limiter([fine, plain]: [Expr; 2], density: FaceStencil, speed: Expr) -> Expr {
    let change = fine - plain;
    let most = (2.0 * MOST_OUTFLOW * speed).rounded();
    let room = if_positive(change, most * density[2] - 0.5 * plain, most * density[3] + 0.5 * plain);
    within(abs(change) + NEGLIGIBLE * speed * density.into_iter().sum::<Expr>(), room)
}

/// The greatest share of an `amount`, up to 1, that fits some `room`.
fn within(amount: Expr, room: Expr) -> Expr {
    // The quotient is formed everywhere, but counts only where it is less than 1.
    if_positive(amount - room.rounded(), if_positive(room, room / amount, 0.0.into()), 1.0.into())
}
