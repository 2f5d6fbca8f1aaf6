//! Fluxes that capture shocks.

use std::f64::consts::TAU;

use super::{last_line, logged, root};
use crate::mpi::launch::{Launch, OUTPUT, assert_same, results};
use crate::physics::{Study, assert_close};
use crate::support::{Sandbox, WARPED, example, run};

/// The unit of density in the example, which is too small to bend space.
const THIN: f64 = 1e-20;
const GAMMA: f64 = 5.0 / 3.0;

/// Martí and Müller's solution for a gas with the density and the pressure `left`, beside one of density 1. `star` has
/// the densities on both sides of the contact, its speed, and that of the shock.
fn tube([density, pressure]: [f64; 2], star: [f64; 4], speed: f64) -> f64 {
    let sound = |rho: f64| {
        let p = pressure * (rho / density).powf(GAMMA);
        (GAMMA * p / (rho + GAMMA / (GAMMA - 1.0) * p)).sqrt()
    };
    let rapidity = |rho: f64| 2.0 / (GAMMA - 1.0).sqrt() * (sound(rho) / (GAMMA - 1.0).sqrt()).atanh();
    let ray = |rho: f64| (rapidity(density) - rapidity(rho) - sound(rho).atanh()).tanh();
    match star {
        [.., shock] if speed > shock => 1.0,
        [_, shell, contact, _] if speed > contact => shell,
        [thinned, ..] => root([thinned, density], |rho| speed - ray(rho)),
    }
}

fn error_of_tube(sandbox: &Sandbox, left: [f64; 2], star: [f64; 4]) -> f64 {
    let line = last_line(sandbox, "rho");
    let error = |[x, rho]: [f64; 2]| (rho / THIN - tube(left, star, (x - 0.50125) / 0.4)).abs();
    line.windows(2).map(|pair| (pair[1][0] - pair[0][0]) * error(pair[0]).midpoint(error(pair[1]))).sum()
}

const FIRST_TUBE: ([f64; 2], [f64; 4]) = ([10.0, 40.0 / 3.0], [2.639294, 5.070782, 0.714021, 0.828398]);

#[test]
fn both_tubes_meet_their_errors() {
    let (first, log) = logged(&example("shock_tube"), &[]);
    let error = error_of_tube(&first, FIRST_TUBE.0, FIRST_TUBE.1);
    assert!(error < 0.0465 && log.contains("verdict: sound"), "{error} {log}");
    let blast =
        run(&example("shock_tube"), &["formula_data.rho=1e-20", "formula_data.eps=1500*(1 - right) + 0.015*right"]);
    let error = error_of_tube(&blast, [1.0, 1000.0], [0.0915518, 10.415582, 0.960410, 0.986804]);
    assert!(error < 0.12, "{error}");
    let (_, log) = logged(&example("shock_tube"), &["grid.cells=[16, 1, 1]", "time.step=0.02"]);
    assert!(log.contains("too few cells between its shocks"), "{log}");
}

/// A box that follows the shell, so that new points are made beside a jump all the time.
#[test]
fn refinement_makes_no_new_extrema_at_a_shock() {
    let coarse =
        ["grid.cells=[100, 1, 1]", "time.step=0.004", "formula_data.define.right=max(0, min(1, 1e9*(x - 0.50125)))"];
    let boxes = "refinement={criterion: (1 - abs(x - 0.5 - 0.83*t))/0.97, levels: 1, every: 2}";
    let (uniform, refined) =
        (run(&example("shock_tube"), &coarse), run(&example("shock_tube"), &[&coarse[..], &[boxes]].concat()));
    let [uniform_error, refined_error] = [&uniform, &refined].map(|it| error_of_tube(it, FIRST_TUBE.0, FIRST_TUBE.1));
    let least = last_line(&refined, "rho").iter().map(|point| point[1] / THIN).fold(1.0, f64::min);
    assert!(refined_error < uniform_error && least > 0.99, "{uniform_error} {refined_error} {least}");
}

#[test]
fn they_converge_on_both_warped_solutions() {
    let study = Study::new(&example("warped_eds"), &["dust.fluxes=weno", "time.end=1.1"], "16,24", "rho,gxx,H,M1");
    study.converges(3.5..=6.0, &[("rho", 4e-6), ("gxx", 4e-5), ("H", 5e-3), ("M1", 2e-3)]);
    let study =
        Study::new(&example("dust_and_radiation"), &["ideal_fluid.fluxes=weno", "time.end=1.1"], "16,24", "rho,eps,H");
    study.converges(3.5..=6.0, &[("rho", 2e-5), ("eps", 2e-4), ("H", 2e-2)]);
}

/// A periodic tube with these formulas of ρ in units of [`THIN`], ε and v^x.
fn ring([rho, eps, speed]: [&str; 3], cells: usize, end: f64, courant: f64) -> Sandbox {
    let changes = [
        format!("grid={{lower: 0, upper: 1, cells: [{cells}, 1, 1]}}"),
        format!("time={{end: {end}, step: {}}}", courant / cells as f64),
        "ideal_fluid.fluxes=weno".to_owned(),
        format!("formula_data.rho=1e-20*({rho})"),
        format!("formula_data.eps={eps}"),
        format!("formula_data.vel=['{speed}', 0, 0]"),
        "series={every: 100000, variables: [rho, eps, mass], lines: [x]}".to_owned(),
    ];
    let parameters = example("shock_tube")
        .replace(", boundary: [radiative, periodic, periodic]", "")
        .replace("    define:", "    #");
    run(&parameters, &changes.each_ref().map(String::as_str))
}

#[test]
fn a_contact_wave_converges_at_fifth_order() {
    let [coarse, fine] = [32, 64].map(|cells| {
        let wave = ring(["1 + sin(2*pi*x)/2", "1.5/(1 + sin(2*pi*x)/2)", "sqrt(1/2)"], cells, 2.0_f64.sqrt(), 0.2);
        let errors =
            last_line(&wave, "rho").into_iter().map(|[x, rho]| (rho / THIN - 1.0 - (TAU * x).sin() / 2.0).abs());
        errors.sum::<f64>() / cells as f64
    });
    assert!(fine < 1e-6 && coarse / fine > 25.0, "{coarse:e} {fine:e}");
}

#[test]
fn cold_gas_stays_cold_until_it_collides() {
    let wave = ring(["1", "1e-12", "0.01*sin(2*pi*x)"], 64, 8.0, 0.4);
    for ([_, rho], [_, eps]) in last_line(&wave, "rho").into_iter().zip(last_line(&wave, "eps")) {
        assert_close(eps, 1e-12 * (rho / THIN).powf(GAMMA - 1.0), 1e-9);
    }
    // Each stream is stopped by a shock, which compresses it 4 times and leaves it with its kinetic energy as heat.
    let streams = ring(["1", "1e-12", "0.01*max(-1, min(1, 1e9*(0.5 - x)))*min(1, 1e9*x)"], 200, 25.0, 0.4);
    let behind = |variable: &str| {
        last_line(&streams, variable).into_iter().filter(|it| (0.03..0.06).contains(&(it[0] - 0.5).abs()))
    };
    behind("rho").for_each(|[_, rho]| assert_close(rho / THIN, 4.0, 0.02));
    behind("eps").for_each(|[_, eps]| assert_close(eps, 5e-5, 0.02));
}

#[test]
fn dust_collides_and_runs_into_a_vacuum_with_all_its_mass() {
    let parameters = "thorns:
  grid: {lower: -1, upper: 1, cells: [24, 20, 12]}
  time: {end: 3, courant: 0.4}
  rk4:
  bssn:
  dust: {fluxes: weno}
  formula_data:
    metric: {xx: 1, yy: 1, zz: 1}
    rho: 1e-20*max(0, min(1, 1e9*(0.3 - x^2 - y^2 - z^2)))
    vel: [-0.5*sin(pi*x), 0.4*sin(pi*y) + 0.1, 0.3]
  series: {variables: [dens, mass, w_lorentz], reductions: [minimum, maximum]}
";
    let (sandbox, log) = logged(parameters, &[]);
    let masses = sandbox.series("mass..asc");
    masses.iter().for_each(|&(_, mass)| assert_close(mass, masses[0].1, 1e-13));
    assert!(sandbox.series("dens.minimum.asc").iter().all(|&(_, least)| least >= 0.0));
    // The velocity of the thinnest dust does not run away, and in a uniform flow it stays as it is.
    let fastest = |run: &Sandbox| run.series("w_lorentz.maximum.asc").into_iter().map(|it| it.1).fold(0.0, f64::max);
    assert!(fastest(&sandbox) < 30.0, "{}", fastest(&sandbox));
    assert_close(fastest(&run(parameters, &["formula_data.vel=[0.6, 0, 0]"])), 1.25, 1e-6);
    assert!(log.contains("the initial data are too fine for the grid"), "{log}");
    let gas =
        run(&parameters.replace("dust: {", "ideal_fluid: {gamma: 5/3, "), &["formula_data.eps=0.1", "time.end=1"]);
    assert_close(gas.last("mass..asc"), masses[0].1, 1e-13);
    let (_, log) = logged(parameters, &["time.courant=0.7", "time.steps=0", "formula_data.vel=[0.9, 0, 0]"]);
    assert!(log.contains("weno fluxes hold it back"), "{log}");
    Sandbox::new(parameters).with("run", &["dust.fluxes=centred"], &[]).failed(1, &["`dens` is negative"]);
}

#[test]
fn a_random_field_gets_to_redshift_zero() {
    let (sandbox, log) =
        logged(&example("small_box"), &["grid.cells=[24, 12, 1]", "grid.upper=[100, 50, 100/24]", "grid.lower=0"]);
    assert!(log.contains("sticks where real streams would cross"), "{log}");
    let masses = sandbox.series("mass..asc");
    assert_close(masses.last().unwrap().1, masses[0].1, 1e-13);
    assert!(sandbox.last("lcdm-redshift..asc").abs() < 1e-9 && sandbox.last("delta.minimum.asc") > -1.0);
    assert!(sandbox.last("delta.maximum.asc") > 5.0);
}

#[test]
fn faces_that_neighbours_share_change_no_bit() {
    let parameters = WARPED
        .replace("cells: 16", "cells: [19, 11, 9]")
        .replace("{start: 1, end: 1.5, courant: 0.2}", "{start: 1, steps: 2}");
    let sandbox = Sandbox::new(&(parameters.replace("dust:", "dust: {fluxes: weno}") + OUTPUT));
    Launch::new(&sandbox, "--output alone").run().succeeded();
    let others = [
        (1, "--threads 2 --set threads.poison=true"),
        (1, "--set threads.instructions=portable"),
        (4, "--set mpi.ranks=[2,2,1]"),
    ];
    for (ranks, options) in others.into_iter().filter(|other| other.0 == 1 || cfg!(feature = "mpi")) {
        let launch = Launch::new(&sandbox, &format!("--overwrite {options}"));
        if ranks > 1 { launch.on(ranks) } else { launch }.run().succeeded();
        assert_same(&results(&sandbox, "sim"), &results(&sandbox, "alone"), options);
    }
}
