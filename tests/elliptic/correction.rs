//! `solve_constraints`.

use super::{LUMPY, lattice, log, logged};
use crate::support::{Sandbox, WARPED, example, order, run};

const CONSTRAINTS: [&str; 4] = ["H", "M1", "M2", "M3"];

fn violations(run: &Sandbox) -> [f64; 4] {
    CONSTRAINTS.map(|name| run.last(&format!("{name}.norm2.asc")))
}

fn uncorrected(parameters: &str) -> String {
    parameters.replace("  solve_constraints:\n", "")
}

/// Asserts that all four constraints fall at fourth order, and end far below those of the given data.
#[track_caller]
fn assert_corrected(parameters: &str) {
    let given = run(&uncorrected(parameters), &["grid.cells=24"]);
    let [coarse, fine] = ["grid.cells=18", "grid.cells=24"].map(|cells| run(parameters, &[cells]));
    for (n, name) in CONSTRAINTS.iter().enumerate() {
        let [given, coarse, fine] = [&given, &coarse, &fine].map(|run| violations(run)[n]);
        assert!(fine < 2e-3 * given, "{name} fell only from {given} to {fine}");
        assert!((order(coarse, fine, 24.0 / 18.0) - 4.0).abs() < 0.3, "{name}: {coarse} and {fine}");
    }
    for kept in ["rho.norm2.asc", "V_D..asc"] {
        assert!((fine.last(kept) / given.last(kept) - 1.0).abs() < 1e-12, "{kept}");
    }
}

#[test]
fn all_four_constraints_fall_at_fourth_order_for_moving_dust() {
    assert_corrected(LUMPY);
}

#[test]
fn so_they_do_for_a_fluid_with_pressure() {
    let hot = LUMPY.replace("dust:", "ideal_fluid: {gamma: 4/3}");
    assert_corrected(&hot.replace("    rho:", "    eps: 0.5 + 0.2*cos(pi*y)\n    rho:"));
}

#[test]
fn an_exact_solution_is_left_alone() {
    let run = run(&format!("{WARPED}  solve_constraints:\n"), &["time.steps=0", "grid.cells=8"]);
    for words in ["|H| = ", "|M| = ", "conformal factor by up to ", "K by ", "speed by "] {
        assert!(logged(&run, words).abs() < 1e-13, "{}", log(&run));
    }
}

#[test]
fn flat_data_with_a_perturbed_density_become_conformal_data() {
    let solved = lattice("{every: 1, variables: [gxx, trK], reductions: [minimum, maximum]}");
    let (before, after) = (solved.split("  flrw:").next().unwrap(), solved.split("  conformal_data:").nth(1).unwrap());
    let flat = "  formula:
    metric: {tt: -1, xx: t^(4/3), yy: t^(4/3), zz: t^(4/3)}
    rho: (1 + 0.01*(sin(pi*x/3) + sin(pi*y/3) + sin(pi*z/3)))/(6*pi)
  solve_constraints:";
    let runs = [&solved, &format!("{before}{flat}{after}")].map(|file| run(file, &["time.steps=0", "grid.cells=12"]));
    for file in ["gxx.minimum.asc", "gxx.maximum.asc", "trK.maximum.asc"] {
        assert!((runs[0].last(file) / runs[1].last(file) - 1.0).abs() < 1e-10, "{file}");
    }
}

/// The first slice of an example, corrected.
fn corrected_example(name: &str) -> String {
    let example = example(name);
    let setting = example.split("  constraints:").next().unwrap();
    let series = "{every: 1, variables: [H, M1, M2, M3], reductions: [norm2]}";
    format!("{setting}  solve_constraints:\n  constraints:\n  series: {series}\n")
}

#[test]
fn the_second_order_violation_of_linear_data_is_removed() {
    let terms = "modes.terms=[{amplitude: 0.02, wave: [1, 1, 0]}, {amplitude: 0.02, wave: [0, 1, -1], phase: 1}]";
    let changes = ["time.steps=0", "grid.cells=24", terms];
    for name in ["munoz_bruni", "linear_mode"] {
        let parameters = corrected_example(name);
        let [given, solved] = [&uncorrected(&parameters), &parameters].map(|file| violations(&run(file, &changes)));
        assert!((1..4).all(|n| solved[n] < 0.05 * given[n]), "{name}: from {given:?} to {solved:?}");
    }
}

#[test]
fn a_violation_near_round_off_is_no_failure() {
    for name in ["linear_mode", "lcdm_spectrum"] {
        let run = run(&corrected_example(name), &["time.steps=0", "grid.cells=12"]);
        assert!(logged(&run, "rescaling in ") < 15.0 && logged(&run, "conformal factor by up to ") < 1e-4);
    }
}

#[test]
fn the_units_of_length_do_not_matter() {
    let parameters = corrected_example("linear_mode");
    let change = |length: f64| {
        let (side, hubble) = (format!("grid.upper={length:e}"), format!("flrw.hubble={:e}", 10.0 / length));
        let time = format!("time.step={:e}", 1e-3 * length);
        let terms = "modes.terms=[{amplitude: 0.02, wave: [1, 1, 0]}, {amplitude: 0.02, wave: [0, 1, -1]}]";
        let parameters = parameters.replace("start: 0.2, end: 0.2*sqrt(10)", "steps: 0");
        let run = run(&parameters, &["grid.cells=8", &side, &hubble, &time, terms]);
        violations(&run).map(|violation| violation * length * length)
    };
    let usual = change(1.0);
    for scaled in [change(1e-20), change(1e20)] {
        assert!((0..4).all(|n| (scaled[n] / usual[n] - 1.0).abs() < 1e-6), "{scaled:?} and {usual:?}");
    }
}

#[test]
fn what_it_cannot_correct_is_refused() {
    let bounded = Sandbox::new(&(example("ltb_quick") + "  solve_constraints:\n"));
    bounded.with("check", &[], &[]).failed(2, &["solve_constraints", "boundary: periodic"]);
    let holes = Sandbox::new(&(example("black_hole_lattice") + "  solve_constraints:\n"));
    holes.with("check", &[], &[]).failed(2, &["solve_constraints", "`punctures` are a solution already"]);
}

/// Every point's values enter the exact sums, so one changed bit shows.
fn uneven() -> String {
    let series = "variables: [metric, curv, vel, H, M1], reductions: [sum, norm2], lines: [x, y, z]";
    let parameters = LUMPY.replace("cells: 12", "cells: [25, 22, 19]");
    parameters.replace("variables: [H, M1, M2, M3, rho, V_D], reductions: [norm2]", series)
}

#[test]
fn threads_and_ranks_give_the_same_bits() {
    let expected = run(&uneven(), &[]).text_output();
    assert!(expected.len() > 50);
    let sandbox = Sandbox::new(&uneven());
    sandbox.with("run", &[], &["--threads", "3"]).succeeded();
    assert!(sandbox.text_output() == expected);

    // With five blocks along an axis, some of them are empty on the coarse levels.
    #[cfg(feature = "mpi")]
    for (ranks, division) in [(5, "[5,1,1]"), (6, "[1,2,3]")] {
        let options = format!("--overwrite --set mpi.ranks={division} --set mpi.poison=true");
        crate::mpi::launch::Launch::new(&sandbox, &options).on(ranks).run().succeeded();
        assert!(sandbox.text_output() == expected, "{division}");
    }
}
