//! Buchert's averages, and the local quantities that they are made of.
//!
//! - Buchert's averages: Buchert, Gen. Relativ. Gravit. 32, 105 (2000), gr-qc/9906015.
//! - Averages with a lapse and pressure: Buchert, Gen. Relativ. Gravit. 33, 1381 (2001), gr-qc/0102049.

use std::f64::consts::PI;

use cereus_framework::functions::{abs, integral, log};
use cereus_framework::{
    Bin, Equations, Expr, GRID, Located, Named, Result, Setup, Thorn, Variable, equations, thorn, variables,
};
use cereus_interfaces::fluid::{BAROTROPE, EquationOfState};
use cereus_interfaces::matter::{FLUID, energy, rho, stress, vel, w};
use cereus_interfaces::spacetime::{At, K, SPACETIME, curv, gamma, gt_inv, psi, ricci, sqrt_gamma};
use cereus_interfaces::{COSMOLOGICAL_CONSTANT, error_of};

use crate::domain::{Domain, whole_box};

const SECTION: &str = "Averages";

variables! {
    /// The proper volume of the box.
    V_D: global, label("V_D"), section(SECTION);
    /// The box's scale factor (V/V_start)^(1/3), which starts at 1.
    a_D: global, label("a_D"), section(SECTION);
    /// The box's expansion rate −⟨K⟩/3.
    H_D: global, label("H_D"), section(SECTION);
    /// The kinematical backreaction 2(⟨K²⟩ − ⟨K⟩²)/3 − ⟨Ā_ij Ā^ij⟩.
    Q_D: global, label("Q_D"), section(SECTION);
    /// The mean Ricci scalar of the slice.
    R_D: global, label("R_D"), section(SECTION);
    /// 8π⟨ℰ⟩/3H_D², where ℰ is the energy density that the normal observers see.
    Omega_m: global, label("Ω_m"), section(SECTION), plot("Omega");
    /// −R_D/6H_D².
    Omega_R: global, label("Ω_R"), section(SECTION), plot("Omega");
    /// −Q_D/6H_D².
    Omega_Q: global, label("Ω_Q"), section(SECTION), plot("Omega");
    /// Λ/3H_D².
    Omega_Lambda: global, label("Ω_Λ"), section(SECTION), plot("Omega");

    /// The e-folds ln a_D.
    N_D: global, label("N_D"), section(SECTION);
    /// The mean energy density ⟨ℰ⟩ of all matter.
    rho_D: global, label("ρ_D"), section(SECTION);
    /// The mean pressure ⟨S⟩/3 over that, where S is the trace of the stress.
    w_D: global, label("w_D"), section(SECTION);
    /// −Ḣ/H² from Buchert's equation for the acceleration. The box inflates while this is below 1.
    epsilon_D: global, label("ε_D"), section(SECTION);

    /// The density contrast ρ/⟨ρ⟩ − 1, with the mean over the box's proper volume. Without a fluid, ℰ stands for ρ.
    delta: label("δ"), shown_first;
    /// The local expansion rate −K/3 of the normal observers. Its mean is H_D.
    H_local;
    /// The expansion ∇_μ u^μ of the dust itself, which is 3 H_local where it is at rest. Only dust has it.
    theta: label("θ");
}

const SCALARS: [Variable<()>; 9] = [V_D, a_D, H_D, Q_D, R_D, Omega_m, Omega_R, Omega_Q, Omega_Lambda];
const OF_THE_MATTER: [Variable<()>; 4] = [N_D, rho_D, w_D, epsilon_D];

thorn! {
    /// Buchert's averages over the box and over parts of it, weighted by proper volume. They refer to the observers who
    /// are normal to the slice, also where the fluid moves, so the four Ω's sum to 1 as far as the Hamiltonian
    /// constraint holds.
    averages: Averages {
        /// Named parts of the box, as in {void: {centre: [1, 1, 1], radius: 0.5}, half: {lower: 0, upper: [1, 2, 2]}}.
        /// Each has all the box's scalars with its name added, such as Q_D_void.
        domains: Named<Located<Domain>> = "{}";
    }
    requires: [GRID, SPACETIME];
    uses: [COSMOLOGICAL_CONSTANT, FLUID, BAROTROPE];
    variables: [
        V_D, a_D, H_D, Q_D, R_D, Omega_m, Omega_R, Omega_Q, Omega_Lambda,
        N_D, rho_D, w_D, epsilon_D, delta, H_local, theta,
    ];
}

impl Thorn for Averages {
    fn set_up(self, setup: &mut Setup) -> Result<()> {
        let grid = setup.require(GRID)?.whole();
        let whole = whole_box(&grid);
        schedule(setup, "", whole, SCALARS, OF_THE_MATTER);
        for (name, domain) in &self.domains.0 {
            if name.is_empty() || !name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_') {
                return Err(name.error("a domain's name ends those of its variables: use letters, digits and `_`"));
            }
            let weight = domain.weight(&grid).map_err(|cause| domain.error(cause))?;
            let suffix = format!("_{}", **name);
            let mut declare = |scalar: Variable<()>| {
                let declaration = scalar.declaration();
                setup.declare_global(&format!("{}{suffix}", declaration.name()), &declaration.help())
            };
            let scalars = SCALARS.map(&mut declare);
            let of_matter = OF_THE_MATTER.map(&mut declare);
            schedule(setup, &suffix, weight, scalars, of_matter);
        }

        let fluid = EquationOfState::of(setup);
        let density = if fluid.is_some() { rho } else { energy };
        let local = equations! {
            let mean = integral(whole * sqrt_gamma * density)/integral(whole * sqrt_gamma);
            delta = if_positive(mean, (density - mean)/mean, 0);
            H_local = -K/3;
        };
        setup.equations(Bin::Analysis, "local", local);
        if fluid.is_some_and(|fluid| !fluid.has_pressure()) {
            setup.equations(Bin::Analysis, "expansion_of_the_dust", expansion_of_the_dust());
        }
        Ok(())
    }
}

/// On geodesics ∇_μ u^μ = (γ^ij − v^i v^j)(D_i u_j − w K_ij), which needs no time derivative.
fn expansion_of_the_dust() -> Equations {
    equations! {
        theta = d[i](sqrt_gamma * w * vel[^i])/sqrt_gamma - vel[^i] * d[i](w)
            - w * (K - curv[i, j] * vel[^i] * vel[^j]);
    }
}

/// The averages over the domain that holds the share `weight` of each cell.
fn schedule(setup: &mut Setup, suffix: &str, weight: Expr, scalars: [Variable<()>; 9], of_matter: [Variable<()>; 4]) {
    let lambda = setup.get(COSMOLOGICAL_CONSTANT).unwrap_or(0.0);
    let first_volume = setup.declare_global(&format!("initial_V_D{suffix}"), "The domain's proper volume at the start");
    let start = equations! { first_volume = integral(weight * sqrt(det(gamma))); };
    setup.equations(Bin::InitialData, &format!("volume{suffix}"), start);

    let [volume, scale_factor, hubble, backreaction, curvature, omega_m, omega_r, omega_q, omega_lambda] = scalars;
    let element = weight * sqrt_gamma.value();
    let mean = |value: Expr| integral(element * value) / integral(element);
    let averages = equations! {
        volume = integral(element);
        scale_factor = cbrt(volume/first_volume);
        hubble = -mean(K)/3;
        // The variance is summed about the mean: ⟨K²⟩ − ⟨K⟩² would lose that of a small perturbation to rounding.
        let At_mixed[^i, j] = gt_inv[^i, ^k] * At[k, j];
        backreaction = mean(2/3 * (K - mean(K))^2 - At_mixed[^i, j] * At_mixed[^j, i]);
        curvature = mean(ricci);

        let critical = 3 * hubble^2;
        omega_m = 8*PI * mean(energy)/critical;
        omega_r = -curvature/(2 * critical);
        omega_q = -backreaction/(2 * critical);
        omega_lambda = lambda/critical;
    };
    setup.equations(Bin::Analysis, &format!("average{suffix}"), averages);

    let trace: Expr = (0..9).map(|n| gt_inv.at(&[n / 3, n % 3]) * stress.at(&[n / 3, n % 3])).sum();
    let density = mean(energy.value());
    let pressure = mean(psi.value() * psi.value() * trace) / 3.0;
    let acceleration = (lambda + backreaction.value() - 4.0 * PI * (density + 3.0 * pressure)) / 3.0;
    let values = [
        log(scale_factor.value()),
        density,
        pressure / density,
        1.0 - acceleration / (hubble.value() * hubble.value()),
    ];
    let matter =
        of_matter.into_iter().zip(values).fold(Equations::default(), |all, (scalar, value)| all.with(scalar, value));
    setup.equations(Bin::Analysis, &format!("average_matter{suffix}"), matter);

    // The mean violation of the Hamiltonian constraint may be an error of the curvature or of the backreaction.
    let critical = 6.0 * hubble.value() * hubble.value();
    let excess =
        abs(critical + curvature.value() + backreaction.value() - 16.0 * PI * mean(energy.value()) - 2.0 * lambda);
    let mut errors = Equations::default();
    for (scalar, error) in
        [(curvature, excess), (backreaction, excess), (omega_r, excess / critical), (omega_q, excess / critical)]
    {
        let name = error_of(scalar.declaration().name());
        errors = errors.with(setup.declare_global(&name, "An estimate of that average's error"), error);
    }
    setup.equations(Bin::Analysis, &format!("estimate_errors{suffix}"), errors);
}
