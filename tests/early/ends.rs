//! Runs that end on a condition, and the same bits however a run is divided or interrupted.

use super::inflation::UNIFORM;
use super::{assert_near, logged, sound};
use crate::mpi::launch::{Launch, assert_same, results, segments};
use crate::support::{Sandbox, columns};

#[test]
fn a_condition_on_the_grid_need_hold_at_one_point() {
    let parameters = "thorns:
  grid: {lower: 0, upper: 1, cells: [32, 1, 1]}
  time: {step: 0.01, until: phi < -0.5e-9}
  rk4:
  bssn:
  klein_gordon: {potential: 0, rate: 2e-9*pi*cos(2*pi*x)}
  formula_data: {metric: {xx: 1, yy: 1, zz: 1}}
  series: {every: 100, times: [0.5], variables: [phi], reductions: [minimum]}
";
    let (run, log) = logged(parameters, &[]);
    assert_near(run.series("phi.minimum.asc").pop().unwrap().0, 1.0 / 12.0, 1e-5);
    assert!(log.contains("until phi < -0.5e-9") && log.contains("before t = 0.5"), "{log}");
    assert_eq!(logged(parameters, &["time.end=0.05"]).0.series("phi.minimum.asc").pop().unwrap().0, 0.05);
    let log = logged(parameters, &["time.until=t >= 0"]).1;
    assert!(log.contains("which holds from the start, so it takes no step"), "{log}");
}

#[test]
fn a_run_that_has_met_its_goal_goes_on_only_to_a_further_one() {
    let run = sound(UNIFORM, &["time.efolds=1", "checkpoint.every=1000"]);
    let resume =
        |more: &[&str]| run.with("run", &[more, &["checkpoint.every=1000"]].concat(), &["--resume"]).succeeded().err;
    assert!(resume(&["time.efolds=1"]).contains("has finished already") && segments(&run, "sim").len() == 1);
    resume(&["time.efolds=2"]);
    assert_near(columns(&run.path("sim/output-0001/sim/N_D..asc")).pop().unwrap()[2], 2.0, 1e-6);
}

#[test]
fn all_the_matter_together_has_the_same_bits_on_ranks_and_across_a_resume() {
    let sandbox = Sandbox::new(
        "thorns:
  grid: {lower: 0, upper: 1, cells: [16, 12, 10]}
  refinement: {regions: [{centre: 0.5, radii: [0.15]}]}
  time: {efolds: 0.035}
  rk4:
  bssn:
  bona_masso:
  barotropic_fluid: {fluxes: weno}
  flrw: {density: 0.1}
  klein_gordon: {potential: 10*phi^2, phi: 0.1 + 0.01*sin(2*pi*x)}
  fluctuations: {cutoff: 10, hbar: 1e-6}
  tensor_modes: {spectrum: 1e-8, cutoff: 10}
  solve_constraints: {method: cttk}
  gravitational_waves:
  series: {every: 1, variables: [phi, rho, gradient_energy, trK], reductions: [norm2]}
  checkpoint:
",
    );
    Launch::new(&sandbox, "--output alone").run().succeeded();
    let expected = results(&sandbox, "alone");
    // The second segment starts among the shortened steps.
    for (ranks, options) in [(3, "--set time.steps=4"), (2, "--threads 2")] {
        let launch = Launch::new(&sandbox, &format!("--resume {options}"));
        if cfg!(feature = "mpi") { launch.on(ranks) } else { launch }.run().succeeded();
    }
    let mut pieced = results(&sandbox, "sim");
    pieced.retain(|record| record.1 != 4 || !record.0.contains("spectrum"));
    assert!(expected.iter().any(|record| record.1 > 5));
    assert_same(&pieced, &expected, "the run in two segments");
}
