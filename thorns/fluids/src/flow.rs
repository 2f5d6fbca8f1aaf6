//! What all perfect fluids share: the flow of mass and momentum, and their gravity.
//!
//! A fluid thorn adds its equation of state: from the conserved variables it recovers `u`, `w`, `h` and `press`.
//!
//! Fluid equations of CT_Dust: Bentivegna, arXiv:1610.05198.

use cereus_framework::expressions::step;
use cereus_framework::functions::{abs, if_positive, integral};
use cereus_framework::hierarchy::REFINEMENT;
use cereus_framework::{
    Auto, Bin, Doubt, Equations, Expr, GRID, Result, Setup, StoredRun, Tensor, Up, Variable, choice, equations,
    rounded, variables,
};
use cereus_interfaces::EXACT_SOLUTION;
use cereus_interfaces::flow::{S, V, lorentz_factor, mass, u, velocity};
use cereus_interfaces::hints::{BLACK_HOLES, SHOCKS};
use cereus_interfaces::holes::brake;
use cereus_interfaces::matter::{D, FLUID, Fluid, energy, momentum, press, rho, stress, vel, w};
use cereus_interfaces::spacetime::{LAPSE, SHIFT, alpha, beta, gamma, gt, gt_inv, psi, sqrt_gamma};

variables! {
    /// The enthalpy h = 1 + ε + p/ρ for each unit of rest mass.
    pub(crate) h: named("enthalpy"), default(1.0);

    /// √γ p, for fluxes that capture shocks.
    pub(crate) Q: named("flow: pressure"), default(0.0);
    /// γ̄^ij u_j.
    pub(crate) u_up[^i]: named("flow: raised u"), stem("flow: raised u_");
    /// −u_j u_k ∂_i γ^jk.
    curving[i]: named("flow: curving"), stem("flow: curving_");
    /// The rest mass of the initial data.
    first_mass: named("flow: first mass"), global;
}

choice! {
    /// How the fluxes are differenced.
    pub(crate) Fluxes { Centred = "centred", Weno = "weno" }
}

/// Fluxes are split with at least this many times the flow's speed. At just that speed, what reaches an empty point
/// upstream would be a small difference, which may carry any velocity.
const SPEED_MARGIN: f64 = 1.02;
/// The share of the rest mass that may be lost or gained between levels without a warning.
const MOST_DRIFT: f64 = 0.01;
/// The iterations between two checks of the rest mass.
const INTERVAL: u64 = 64;

impl Fluxes {
    /// The fluxes that are `given`, or else the cheapest ones with which the run will last.
    pub fn choose(setup: &mut Setup, given: Auto<Fluxes>) -> Result<Fluxes> {
        setup.choose("fluxes", given, Fluxes::Centred, |setup| {
            let [lapse, shift] =
                [LAPSE, SHIFT].map(|role| setup.get(role).is_some_and(|it| it.speed_squared.is_some()));
            let collapse = setup
                .hinted(BLACK_HOLES)
                .filter(|_| lapse)
                .or(shift.then_some(((), "the gauge is one for a collapse")));
            Ok(match setup.hinted(SHOCKS).or(collapse.filter(|_| setup.get(EXACT_SOLUTION).is_none())) {
                Some(((), reason)) => (Fluxes::Weno, reason.into()),
                None => (Fluxes::Centred, "the flow is expected to stay smooth".into()),
            })
        })
    }

    /// The density D at or below which nothing moves. Shock-capturing fluxes leave a tail in a vacuum that falls below
    /// the numbers whose squares can be formed, and there they no longer treat mass and momentum alike.
    pub const fn emptiness(self) -> f64 {
        if matches!(self, Fluxes::Weno) { 1e-140 } else { 0.0 }
    }

    /// The inverse of a density, or 0 where nothing moves. There is no floor: any density above [`Fluxes::emptiness`]
    /// counts.
    pub fn inverse(self, density: Variable<()>) -> Expr {
        if_positive(density.value() - self.emptiness(), 1.0 / density.value(), 0.0.into())
    }
}

/// The greatest speed along each axis of a fluid without pressure.
pub(crate) fn speed_of_the_flow() -> Tensor<(Up,)> {
    Tensor::build(|[j]| (SPEED_MARGIN * abs(V.at(&[j]))).rounded())
}

/// Schedules the evolution of a fluid with a rest mass and that adiabatic `index`, or of dust. Its waves must be no
/// faster than `speed`.
pub(crate) fn schedule(setup: &mut Setup, index: Option<f64>, fluxes: Fluxes, speed: &Tensor<(Up,)>) {
    let rest_mass = Carrier { density: D, flux: Tensor::build(|[j]| D.value() * V.at(&[j])), source: 0.0.into() };
    schedule_carried(setup, index, fluxes, speed, &rest_mass);
    if fluxes == Fluxes::Weno {
        setup.later(watch_the_mass);
    }
    setup.equations(Bin::Analysis, "mass", equations! { mass = integral(D); });
}

/// The positive density that carries a fluid's momentum.
pub(crate) struct Carrier {
    pub density: Variable<()>,
    pub flux: Tensor<(Up,)>,
    pub source: Expr,
}

/// Schedules the evolution of a fluid's momentum and of the density that carries it, which need not be a rest mass.
pub(crate) fn schedule_carried(
    setup: &mut Setup,
    index: Option<f64>,
    fluxes: Fluxes,
    speed: &Tensor<(Up,)>,
    carrier: &Carrier,
) {
    let mut fluid = Fluid::new(index);
    fluid.captures_shocks = fluxes == Fluxes::Weno;
    setup.provide(FLUID, fluid);
    setup.equations(Bin::InitialData, "lorentz_factor", lorentz_factor());
    setup.equations(Bin::InitialData, "to_conserved", to_conserved());
    setup.equations(Bin::PostStage, "velocity", velocity());
    setup.equations(Bin::Rhs, "stress_energy", stress_energy());
    setup.equations(Bin::Rhs, "curving", curvature_of_paths());
    setup.equations(Bin::Rhs, "evolve", if fluid.captures_shocks { capture(carrier, speed) } else { evolve(carrier) });
}

/// Recalls what all fluids share from a stored run, and gives the fluxes that the run had.
pub(crate) fn recall(run: &mut StoredRun, index: Option<f64>, stored: Auto<Fluxes>) -> Fluxes {
    let fluxes = stored.stated().copied().unwrap_or(Fluxes::Centred);
    if fluxes == Fluxes::Weno {
        run.hint(SHOCKS, ());
    }
    run.provide(FLUID, Fluid::new(index));
    run.derive(velocity());
    fluxes
}

fn to_conserved() -> Equations {
    equations! {
        D = rho * w * sqrt(det(gamma));
        S[i] = D * h * w * gamma[i, j] * vel[^j];
    }
}

fn stress_energy() -> Equations {
    equations! {
        energy += rho * h * w^2 - press;
        momentum[i] += psi^3 * S[i];
        stress[i, j] += rho * h * u[i] * u[j] + press * gamma[i, j];
    }
}

fn curvature_of_paths() -> Equations {
    equations! {
        u_up[^j] = gt_inv[^j, ^k] * u[k];
        curving[i] = psi^2 * (u_up[^j] * u_up[^k]) * d[i](gt[j, k]) - 2 * psi * (u_up[^j] * u[j]) * d[i](psi);
    }
}

/// The fluxes are differenced as they stand, so that on a periodic grid ΣD changes only by round-off.
fn evolve(Carrier { density, flux, source }: &Carrier) -> Equations {
    let density = *density;
    equations! {
        dt(density) = -d[j](flux[^j]) + dissipation(density) + source;
        dt(S[i]) = -d[j](S[i] * V[^j]) + dissipation(S[i])
            + D * h * (-w * d[i](alpha) + u[j] * d[i](beta[^j]) + alpha/(2 * w) * curving[i])
            - alpha * sqrt_gamma * d[i](press);
    }
}

/// The pressure is part of the flux, so that shocks move at the right speed.
fn capture(Carrier { density, flux, source }: &Carrier, speed: &Tensor<(Up,)>) -> Equations {
    let density = *density;
    let step = step();
    equations! {
        dt(density) = -weno[j](flux[^j], density, speed[^j], flux[^j], density) + source;
        dt(S[i]) = -weno[j](S[i] * V[^j] + alpha * Q * kronecker[i, ^j], S[i], speed[^j], flux[^j], density)
            + D * h * (-w * d[i](alpha) + u[j] * d[i](beta[^j]) + alpha/(2 * w) * curving[i])
            + Q * (d[i](alpha) - 3 * alpha * d[i](psi)/psi) - brake/step * S[i];
    }
}

/// The levels' fluxes are not matched, which shows where a shock or a clump crosses the edge of a box.
fn watch_the_mass(setup: &mut Setup) -> Result<()> {
    if setup.get(REFINEMENT).is_none() || !setup.require(GRID)?.whole().is_fully_periodic() {
        return Ok(());
    }
    setup.equations(Bin::InitialData, "first_mass", equations! { first_mass = integral(D); });
    let drift = [abs(integral(D.value()) / first_mass.value() - 1.0)];
    let mut has_warned = false;
    let routine = setup.routine(Bin::Watch, "watch_the_mass", move |context| {
        let drift = context.scalars(&drift)?[0];
        if drift > MOST_DRIFT && !std::mem::replace(&mut has_warned, true) {
            let text = format!(
                "by {} the rest mass has changed by {}%: matter that the grid does not resolve has crossed the edge of \
                 a finer box; make the boxes larger, or refine sooner",
                context.date(),
                rounded(100.0 * drift, 2)
            );
            Doubt::new("the rest mass", text).raise();
        }
        Ok(())
    });
    routine.reads(drift).every(INTERVAL);
    Ok(())
}
