//! The parts of the method that a smooth solution hardly feels.

use super::{Study, assert_close, quiet, spacetime, unmeasured, without};
use crate::support::{Sandbox, example, run};

/// The shortest wave on the grid of `ripples`. Its phase gives it a slope at the grid's points too.
const RIPPLE: &str = "formula.define={ripple: 1e-4*cos(8*pi*x + 1)}";

/// For each variable, the rate at which that wave decays in one short step, times Δ.
fn ripples(thorns: &[&str], bssn: &str, variables: &[&str]) -> Vec<f64> {
    let series = format!("series: {{variables: [{}], points: {{A: [0, 0, 0], B: [1/8, 0, 0]}}}}", variables.join(", "));
    let frame = ["grid: {lower: 0, upper: 1, cells: [8, 1, 1]}", "time: {steps: 1, courant: 1e-5}", &series];
    let sandbox = run(&spacetime(&[&frame, thorns].concat()), &[RIPPLE, bssn]);
    let rate = |variable: &&str| {
        let [a, b] = ["A", "B"].map(|point| sandbox.series(&format!("{variable}_{point}..asc")));
        (1.0 - (a[1].1 - b[1].1) / (a[0].1 - b[0].1)) / 1e-5
    };
    variables.iter().map(rate).collect()
}

#[test]
fn dissipation_damps_the_shortest_wave_in_every_variable_at_its_stated_rate() {
    let thorns = [
        "formula: {metric: {tt: ripple - 1, tx: ripple, xx: 1 + ripple*(1 + 9*t), yy: 1, zz: 1}, \
                   rho: 1e-30*(1 + 5*ripple), eps: 1, velocity: [ripple, 0, 0]}",
        "ideal_fluid: {gamma: 4/3}",
        "bona_masso:",
        "gamma_driver:",
    ];
    let variables = ["psi", "gtxx", "trK", "Atxx", "Gtx", "dens", "momx", "e_star", "alp", "betax"];
    for order in [2, 4, 6, 8] {
        let [plain, damped] = [0.0, 0.5]
            .map(|strength| ripples(&thorns, &format!("bssn={{order: {order}, dissipation: {strength}}}"), &variables));
        damped.iter().zip(plain).for_each(|(damped, plain)| assert_close(damped - plain, 0.5, 1e-2));
    }
}

#[test]
fn advection_leans_into_the_shift() {
    // The weights of each lopsided stencil, added up with alternating signs. A centred one would give 0.
    for (order, rate) in [(2, 4.0), (4, 8.0 / 3.0), (6, 32.0 / 15.0), (8, 64.0 / 35.0)] {
        for shift in [0.5, -0.5] {
            let formula = format!("formula: {{metric: {{tt: ripple - 0.75, tx: {shift}, xx: 1, yy: 1, zz: 1}}}}");
            let thorns = [&formula, "bona_masso: {f: 0}", "gamma_driver: {eta: 0}"];
            assert_close(
                ripples(&thorns, &format!("bssn={{order: {order}, dissipation: 0}}"), &["alp"])[0],
                0.5 * rate,
                1e-4,
            );
        }
    }
}

#[test]
fn strong_dissipation_keeps_the_order() {
    let parameters = without(&unmeasured("dust_and_radiation"), "exact_gauge");
    let changes = [
        "bssn.dissipation=3",
        "bona_masso={f: 2, n: 1}",
        "gamma_driver={}",
        "coordinates={t: t + 0.03*sin(pi*x), x: x + 0.03*sin(pi*x + t), y: y + 0.03*cos(pi*x - t)}",
        "grid.cells=[32, 1, 1]",
    ];
    let study = Study::new(&parameters, &changes, "32,64,128", "rho,eps,alp,betax,H,M1");
    let bounds = [("rho", 1e-7), ("eps", 1e-6), ("alp", 4e-6), ("betax", 5e-6), ("H", 1e-4), ("M1", 1e-4)];
    study.converges(3.8..=5.2, &bounds);
}

#[test]
fn the_algebraic_constraints_hold_to_round_off() {
    assert_projected("warped_eds", &["grid.cells=8", "time.courant=0.4"]);
    // A step this long leaves det γ̄ several hundredths away from 1.
    assert_projected("kasner", &["time={start: 1, steps: 1, step: 0.72}"]);
}

/// Asserts det γ̄ = 1 and tr Ā = 0 at the end of an example.
fn assert_projected(name: &str, changes: &[&str]) {
    let series = "series={variables: [gt, At], points: {P: [0.25, 0.5, -0.25]}}";
    let sandbox = run(&example(name), &[changes, &[series]].concat());
    let tensor =
        |stem: &str| ["xx", "xy", "xz", "yy", "yz", "zz"].map(|axes| sandbox.last(&format!("{stem}{axes}_P..asc")));
    let ([xx, xy, xz, yy, yz, zz], shear) = (tensor("gt"), tensor("At"));
    let cofactors = [
        yy * zz - yz * yz,
        2.0 * (xz * yz - xy * zz),
        2.0 * (xy * yz - xz * yy),
        xx * zz - xz * xz,
        2.0 * (xy * xz - xx * yz),
        xx * yy - xy * xy,
    ];
    let trace = |tensor: [f64; 6]| cofactors.iter().zip(tensor).map(|(a, b)| a * b).sum::<f64>();
    assert_close(trace([xx, xy, xz, yy, yz, zz]) / 3.0, 1.0, 1e-14);
    assert!(shear.iter().any(|part| part.abs() > 1e-2) && trace(shear).abs() < 1e-14, "{shear:?}");
}

#[test]
fn an_adaptive_step_crosses_decades_in_hundreds_of_steps() {
    let changes = ["grid={lower: 0, upper: 4000, cells: [4, 1, 1]}", "time.expansion_per_step=0.04"];
    let study = Study::new(&example("eds"), &changes, "4,8", "rho,gxx");
    // At t = 1000, ρ is 5.3e-8 and γ_xx is 1e4.
    study.converges(3.8..=4.3, &[("rho", 5e-13), ("gxx", 0.1)]);
    // The scale factor grows a hundredfold, by at most 0.02 e-folds in a step of the finer run.
    let steps = study.0["runs"][1]["steps"].as_f64().unwrap();
    assert_close(steps, 100.0_f64.ln() / 0.02, 0.03);
}

#[test]
fn a_step_beyond_the_courant_limit_draws_a_warning() {
    let with = |courant: &str| {
        Sandbox::new(&example("gauge_wave")).with("run", &[courant, "time.steps=1"], &["--threads", "1"])
    };
    with("time.courant=1.5").failed(0, &["warning", "Courant"]);
    quiet(with("time.courant=0.4"));

    // The limit is that of the integrator and the stencils, and holds for the fastest wave.
    let flat = "thorns: {grid: {lower: 0, upper: 1, cells: 4}, time: {steps: 1}, rk4: , bssn: , flrw: {hubble: 0}}";
    for (parameters, changes, limit) in [
        (flat.to_owned(), &[][..], 0.707),
        (flat.to_owned(), &["bssn.order=2"], 0.816),
        (flat.to_owned(), &["bssn.order=8"], 0.640),
        (flat.replace("rk4", "rk3"), &["bssn.order=6"], 0.407),
        (flat.to_owned(), &["bona_masso={f: 2, n: 1}"], 0.5),
        (flat.to_owned(), &["gamma_driver.eta=0", "flrw.scale_factor=10"], 0.707),
    ] {
        let run = |share: f64| {
            let courant = format!("time.courant={}", share * limit);
            Sandbox::new(&parameters).with("run", &[changes, &[&courant]].concat(), &["--threads", "1"])
        };
        quiet(run(0.99));
        run(1.01).failed(0, &["warning", "Courant"]);
    }
}

/// The dimensionless results of a run in which the word LENGTH stands for `length`.
fn dimensionless(thorns: &[&str], length: f64) -> Vec<f64> {
    let series = "series: {every: 1, variables: [gxx, gxy, alp, betax, eps, w_lorentz, H_relative, M1_relative], \
                  reductions: [norm2]}";
    let parameters = spacetime(&[thorns, &["constraints:", series]].concat()).replace("LENGTH", &format!("{length:e}"));
    let sandbox = Sandbox::new(&parameters);
    let log = sandbox.with("run", &["bssn.dissipation=0.1"], &["--threads", "1"]).succeeded().err;
    // The grid is too coarse on purpose, and the shares that the warnings give are results too.
    let shares = log.split_whitespace().filter_map(|word| word.strip_suffix('%')?.parse::<f64>().ok());
    assert!(!log.contains("in a step"), "{log}");
    sandbox
        .text_output()
        .keys()
        .flat_map(|file| sandbox.series(file))
        .flat_map(|(time, value)| [time / length, value])
        .chain(shares)
        .collect()
}

#[test]
fn no_result_depends_on_the_unit_of_length() {
    let radiation = [
        "grid: {lower: -LENGTH, upper: LENGTH, cells: 6}",
        "time: {start: LENGTH, end: 1.5*LENGTH, expansion_per_step: 0.05}",
        "ideal_fluid: {gamma: 4/3}",
        "formula: {define: {s: t/LENGTH, a: s + s^2/4}, metric: {tt: -a^2, xx: a^2, yy: a^2, zz: a^2}, \
                   rho: 3/(8*pi*a^3*LENGTH^2), eps: 1/a}",
        "coordinates: {t: t + 0.05*LENGTH*sin(pi*x/LENGTH), x: x + 0.05*LENGTH*sin((pi*y + t)/LENGTH)}",
        "bona_masso: {f: 2, n: 1}",
        "gamma_driver: {eta: 2/LENGTH}",
    ];
    let szekeres = [
        "grid: {lower: -LENGTH, upper: LENGTH, cells: 6, boundary: exact}",
        "time: {start: 0, end: 0.4*LENGTH}",
        "dust:",
        "cosmological_constant: {value: 2.25/LENGTH^2}",
        "szekeres: {hubble: 1/LENGTH, wavenumber: pi/LENGTH}",
        "coordinates: {t: t + 0.05*LENGTH*sin(x/LENGTH), y: y + 0.1*t*cos(z/LENGTH)}",
        "exact_gauge:",
    ];
    for thorns in [radiation, szekeres] {
        let reference = dimensionless(&thorns, 1.0);
        for length in [2.0_f64.powi(20), 2.0_f64.powi(-20)] {
            let scaled = dimensionless(&thorns, length);
            assert!(scaled.len() == reference.len() && scaled.len() > 100);
            scaled.iter().zip(&reference).for_each(|(&scaled, &reference)| assert_close(scaled, reference, 1e-11));
        }
    }
}

#[test]
fn a_fixed_step_too_long_for_the_expansion_or_the_damping_draws_a_warning() {
    let eds = "thorns: {grid: {lower: 0, upper: 60, cells: 8}, time: {start: 1, steps: 0}, rk4: , bssn: , dust: ,
        flrw: {hubble: 2/3}}";
    let run = |changes: &[&str]| Sandbox::new(eds).with("run", changes, &["--threads", "1"]);
    quiet(run(&[]));
    run(&["time.step=1.5"]).failed(0, &["1.00 e-folds", "leave it out"]);
    quiet(run(&["time.step=0.1", "gamma_driver.eta=20"]));
    run(&["time.step=0.1", "gamma_driver.eta=30"]).failed(0, &["damp by 3.00 e-folds"]);
    run(&["time.step=0.1", "bona_masso.f=4"]).failed(0, &["the lapse changes by 0.80 e-folds"]);
}

#[test]
fn an_adaptive_step_keeps_within_the_damping_time_and_is_short_at_a_turnaround() {
    let perturbed =
        "thorns: {grid: {lower: 0, upper: 4, cells: [16, 1, 1]}, rk4: , bssn: , dust: , flrw: {hubble: 2/3},
        time: {start: 1, end: 600, expansion_per_step: 0.02}, modes: {terms: {amplitude: 1e-6}}, comoving_data: ,
        constraints: , series: {every: 10000, variables: H_relative}}";
    for damping in ["bssn.dissipation=0.3", "gamma_driver.eta=4"] {
        let violation = crate::support::run(perturbed, &[damping]).last("H_relative.norm2.asc");
        assert!(violation < 1e-4, "{damping}: {violation}");
    }
    // With Λ = −3 and H = 0 at the start, ρ = ρ₀/cos²(3t/2).
    let turning = "thorns: {grid: {lower: 0, upper: 100, cells: 2}, rk4: , bssn: , dust: , flrw: {hubble: 0},
        cosmological_constant: {value: -3}, time: {end: 0.8, expansion_per_step: 0.01}, series: {variables: rho}}";
    let density = crate::support::run(turning, &[]).series("rho.average.asc");
    assert!((density.last().unwrap().1 / density[0].1 * 1.2_f64.cos().powi(2) - 1.0).abs() < 1e-5);
}
