//! The constraints of a scalar field, of a user's matter and of a vacuum.

use super::{assert_near, logged, sound};
use crate::mpi::launch::Launch;
use crate::physics::Study;
use crate::support::{Sandbox, example, order};

/// A field that moves, on a bent metric. Its waves have no net momentum.
const BENT: &str = "thorns:
  grid: {lower: 0, upper: 1, cells: [24, 24, 1]}
  time: {steps: 0}
  rk4:
  bssn:
  klein_gordon: {potential: phi^2/2, phi: 3 + 0.3*cos(2*pi*x) + 0.2*cos(2*pi*y), rate: cos(2*pi*x)*cos(2*pi*y) - 0.5}
  formula_data:
    metric: {xx: 1 + 0.1*cos(2*pi*y), yy: 1, zz: 1 + 0.1*cos(2*pi*x), xy: 0.05*sin(2*pi*x)*sin(2*pi*y)}
    curv: {zz: 0.3*cos(2*pi*x) - 1}
  solve_constraints:
  constraints:
  series: {variables: [H, M1, M2, trK, psi], reductions: [norm2, minimum, maximum]}
";

#[track_caller]
fn assert_fourth_order(runs: &[Sandbox; 2], names: &[&str]) {
    for name in names {
        let [coarse, fine] = runs.each_ref().map(|run| run.last(&format!("{name}.norm2.asc")));
        assert_near(order(coarse, fine, 2.0), 4.0, 0.3);
    }
}

fn at_two_resolutions(parameters: &str, changes: &[&str]) -> [Sandbox; 2] {
    ["grid.cells=[24, 24, 1]", "grid.cells=[48, 48, 1]"]
        .map(|cells| logged(parameters, &[changes, &[cells]].concat()).0)
}

#[test]
fn both_methods_solve_for_a_field_alone_or_beside_a_fluid() {
    let beside =
        ["barotropic_fluid.w=0.3", "formula_data.rho=2 + sin(2*pi*x)", "formula_data.vel=[0.1, 0.2*sin(2*pi*x), 0]"];
    for more in [&[][..], &beside] {
        assert_fourth_order(
            &at_two_resolutions(BENT, &[more, &["solve_constraints.method=conformal"]].concat()),
            &["H", "M1", "M2"],
        );
        assert_fourth_order(
            &at_two_resolutions(BENT, &[more, &["solve_constraints.method=cttk"]].concat()),
            &["H", "M1", "M2"],
        );
    }
}

#[test]
fn gradients_as_large_as_the_potential_converge_through_the_evolution() {
    let parameters = example("inhomogeneous_inflation");
    let run = sound(&parameters, &["time.steps=0"]);
    assert_near(run.last("gradient_energy..asc") / run.last("potential_energy..asc"), 1.0, 0.2);
    let changes = ["time={end: 0.1, step: 0.004}", "grid.cells=[32, 32, 1]"];
    for method in ["solve_constraints.method=conformal", "solve_constraints.method=cttk"] {
        Study::new(&parameters, &[&changes[..], &[method]].concat(), "48,96", "H,M1").converges(3.7..=4.3, &[]);
    }
}

#[test]
fn k_varies_where_no_uniform_one_will_do() {
    // A box of many horizons, whose potential energy varies.
    let field = "klein_gordon={potential: 50*phi^2, phi: 3 + cos(2*pi*x)*cos(2*pi*y)}";
    let (run, log) = logged(BENT, &[field]);
    assert!(log.contains("no solution with a uniform change of K, so K will vary"), "{log}");
    assert!(run.last("trK.minimum.asc") < 1.5 * run.last("trK.maximum.asc"));
    assert_fourth_order(&at_two_resolutions(BENT, &[field]), &["M1"]);
    // Here the shear is most of K² where the field passes through its minimum.
    let deep = [
        "grid={lower: 0, upper: 30, cells: [32, 32, 1]}",
        "formula_data={metric: {xx: 1, yy: 1, zz: 1}}",
        "klein_gordon={potential: phi^2/2, phi: 0.3 + sin(pi*x/15) + sin(pi*y/15)}",
    ];
    assert!(logged(BENT, &deep).0.last("H.norm2.asc") < 1e-3);
    let attempt = |changes: &[&str]| Sandbox::new(BENT).with("run", changes, &["--threads", "1"]);
    attempt(&[field, "solve_constraints.method=conformal"]).failed(1, &["did not converge", "method: cttk"]);
    let negative = "klein_gordon={potential: 50*phi^2 - 300, phi: 3 + cos(2*pi*x)*cos(2*pi*y)}";
    attempt(&[negative]).failed(2, &["none that keeps the metric", "K² would be -"]);
    attempt(&["klein_gordon={potential: -0.1}"]).failed(2, &["square of the mean K would be negative"]);
}

#[test]
fn a_net_momentum_has_no_solution_without_a_fluid() {
    let wave = "klein_gordon={potential: 0, phi: 0.01*sin(2*pi*x), rate: 0.02*pi*cos(2*pi*x)}";
    let flat = "formula_data={metric: {xx: 1, yy: 1, zz: 1}}";
    Sandbox::new(BENT).with("run", &[wave, flat], &[]).failed(2, &["net momentum", "use standing waves"]);
    let log = logged(BENT, &[wave, flat, "dust.fluxes=centred", "formula_data.rho=0.01"]).1;
    assert!(log.contains("the fluid has been given a speed of 1.9e-1"), "{log}");
}

#[test]
fn a_vacuum_with_waves_expands_as_their_energy_demands() {
    let vacuum = BENT.lines().filter(|line| !line.contains("klein_gordon")).collect::<Vec<_>>().join("\n");
    assert_fourth_order(&at_two_resolutions(&vacuum, &[]), &["H", "M1"]);
    // A standing wave h at rest has the mean energy density k²h²/64π, and so K² = 3k²h²/8.
    let wave = "formula_data={metric: {xx: 1, yy: exp(1e-3*cos(2*pi*x)), zz: exp(-1e-3*cos(2*pi*x))}}";
    let trace = sound(&vacuum, &[wave]).last("trK.maximum.asc");
    assert_near(trace / (-0.375_f64.sqrt() * std::f64::consts::TAU * 1e-3), 1.0, 1e-4);
    // A flat space in disguise is found again.
    let disguised = sound(
        &vacuum,
        &["formula_data={define: {g: 1 + 0.1*cos(2*pi*x)}, metric: {xx: g, yy: g, zz: g}}", "grid.cells=[64, 1, 1]"],
    );
    assert_near(disguised.last("psi.minimum.asc"), disguised.last("psi.maximum.asc"), 1e-6);
}

#[test]
fn a_users_matter_is_solved_for_without_a_word_from_it() {
    let parameters = BENT.lines().map(|line| if line.contains("klein_gordon") { "  test_plasma:" } else { line });
    let parameters = parameters.collect::<Vec<_>>().join("\n");
    let runs = [24, 48].map(|cells| {
        let sandbox = Sandbox::new(&parameters.replace("24", &cells.to_string()));
        let log = Launch::new(&sandbox, "").with_own_thorns().run().succeeded().err;
        assert!(log.contains("with all matter and Λ") && !log.contains("do not allow"), "{log}");
        sandbox
    });
    assert_fourth_order(&runs, &["H", "M1", "M2"]);

    let sandbox = Sandbox::new(&parameters.replace("test_plasma:", "test_plasma: {coupling: 0.01}"));
    let log = Launch::new(&sandbox, "").with_own_thorns().run().succeeded().err;
    assert!(
        log.contains("it leaves out all matter but the fluid, since that depends on the extrinsic curvature"),
        "{log}"
    );
}

mod plasma {
    use cereus::framework::{Bin, Expr, Result, Setup, Thorn, equations, thorn, variables};
    use cereus::interfaces::matter::{energy, momentum};
    use cereus::interfaces::spacetime::{K, gamma, gt_inv, psi, sqrt_gamma};

    variables! {
        /// A density, whose first value takes the metric.
        charge;
        /// A potential.
        height;
        /// What a routine derives from them.
        intensity;
    }

    thorn! {
        /// Matter with no law of motion, whose energy depends on the metric in several ways.
        test_plasma: Plasma {
            /// The share of K² in its energy.
            coupling: f64 = 0;
        }
    }

    impl Thorn for Plasma {
        fn set_up(self, setup: &mut Setup) -> Result<()> {
            let (x, y, coupling) = (Expr::coordinate(0), Expr::coordinate(1), self.coupling);
            let start = equations! {
                charge = sqrt(det(gamma)) * (1 + cos(2*PI * x)/2);
                height = 0.2 * cos(2*PI * x) * cos(2*PI * y);
            };
            setup.equations(Bin::InitialData, "start", start);
            setup.equations(Bin::PostStage, "derive", equations! { intensity = charge/sqrt_gamma; });
            let gravity = equations! {
                dt(charge) = 0;
                dt(height) = 0;
                energy += intensity * sqrt(1 + psi^2 * gt_inv[^i, ^j] * d[i](height) * d[j](height))
                    + psi + coupling * K^2;
                momentum[i] += intensity * psi * d[i](height)/4;
            };
            setup.equations(Bin::Rhs, "gravity", gravity);
            Ok(())
        }
    }
}
