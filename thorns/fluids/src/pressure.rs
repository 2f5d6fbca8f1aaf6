//! What fluids with a pressure share: the speed of their waves, and the balance of their energy.

use cereus_framework::functions::{abs, max, sqrt};
use cereus_framework::{Bin, Expr, Operand, Setup, Tensor, Up, Variable, equations, variables};
use cereus_interfaces::flow::{S, V, u};
use cereus_interfaces::matter::{D, press, vel, w};
use cereus_interfaces::spacetime::{At, K, alpha, beta, gt_inv, psi, sqrt_gamma};

use crate::flow::{Q, h, speed_of_the_flow, u_up};

variables! {
    /// The greatest speed of sound waves along x.
    along_x: named("flow: speed_x");
    /// The greatest speed of sound waves along y.
    along_y: named("flow: speed_y");
    /// The greatest speed of sound waves along z.
    along_z: named("flow: speed_z");
    /// The source of the energy.
    gain: named("flow: gain");
}

/// The three speeds are scalars, since a mirror would reverse a component of a vector.
const SPEEDS: [Variable<()>; 3] = [along_x, along_y, along_z];

/// The greatest speed of any wave along each axis.
pub(crate) fn speed() -> Tensor<(Up,)> {
    Tensor::build(|[j]| max(SPEEDS[j].value(), speed_of_the_flow().component(&[j])))
}

/// Schedules the speeds of sound waves and the pressure's flux, for a fluid whose squared speed of sound is `sound`.
pub(crate) fn schedule(setup: &mut Setup, sound: Expr) {
    let slowness = 1.0 / (w.value() * w.value());
    let drag = 1.0 - (1.0 - slowness) * sound;
    let lapse = alpha.value();
    let fastest = Tensor::<(Up,)>::build(|[j]| {
        let along = vel.at(&[j]);
        let inverse = psi.value() * psi.value() * gt_inv.at(&[j, j]);
        let spread = sound * slowness * (inverse * drag - along * along * (1.0 - sound));
        abs(lapse * along * (1.0 - sound) / drag - beta.at(&[j])) + lapse * sqrt(max(spread, 0.0.into())) / drag
    });
    let waves = equations! {
        along_x = fastest[^0];
        along_y = fastest[^1];
        along_z = fastest[^2];
        Q = sqrt_gamma * press;
    };
    setup.equations(Bin::PostStage, "sound", waves);
}

/// The flux and the source of an `energy` that is √γ ℰ, with or without the rest mass.
pub(crate) fn balance_of_energy(energy: Variable<()>) -> (Tensor<(Up,)>, Expr) {
    let source = equations! {
        let work = D * h * psi^2/w * (At[j, k] * u_up[^j] * u_up[^k] + K/3 * (u_up[^j] * u[j])) + Q * K;
        gain = alpha * work - psi^2 * gt_inv[^j, ^k] * S[k] * d[j](alpha);
    };
    let flux = Tensor::build(|[j]| energy.value() * V.at(&[j]) + Q.value() * (V.at(&[j]) + beta.at(&[j])));
    (flux, gain.component(&source, &[]))
}
