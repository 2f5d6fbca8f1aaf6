//! Solutions in coordinates that leave no term of the equations zero.

use super::{FOURTH_ORDER, Study, assert_close, spacetime};
use crate::support::{example, run};

#[test]
fn warped_eds_meets_its_errors() {
    let study = Study::new(&example("warped_eds"), &[], "16,32", "rho,gxx,kxy,vel,H,M1,M2,M3");
    study.meets("rho", [4.1e-4, 2.8e-5], FOURTH_ORDER);
    study.meets("gxx", [4.1e-4, 2.8e-5], FOURTH_ORDER);
    study.converges(
        FOURTH_ORDER,
        &[("kxy", 3e-4), ("vel[0]", 2e-5), ("H", 4e-3), ("M1", 1e-3), ("M2", 1e-3), ("M3", 1e-3)],
    );
}

#[test]
fn moving_matter_keeps_its_mass() {
    for name in ["warped_eds", "dust_and_radiation"] {
        let changes =
            ["grid.cells=8", "time.courant=0.2", "bssn.dissipation=0.3", "series={every: 1, variables: [mass]}"];
        let mass = run(&example(name), &changes).series("mass..asc");
        assert_eq!(mass.len(), 11);
        mass.iter().for_each(|&(_, now)| assert_close(now, mass[0].1, 1e-13));
    }
}

#[test]
fn warped_eds_converges_at_the_order_of_the_stencils() {
    for (order, orders, [rho, gxx, constraint]) in
        [(2, 1.8..=2.2, [2e-4, 2e-3, 0.2]), (4, 3.7..=4.2, [4e-6, 4e-5, 1e-2]), (6, 5.4..=6.2, [4e-7, 2e-6, 1e-3])]
    {
        let changes = [&format!("bssn.order={order}"), "time.end=1.1", "time.courant=0.1"];
        let study = Study::new(&example("warped_eds"), &changes, "18,24", "rho,gxx,H");
        study.converges(orders, &[("rho", rho), ("gxx", gxx), ("H", constraint)]);
    }
}

/// On the grids of the lower orders, the next term of the error is not yet small beside this one.
#[test]
fn warped_eds_converges_at_eighth_order() {
    let changes = ["bssn.order=8", "time.end=1.0125", "time.courant=0.05"];
    let study = Study::new(&example("warped_eds"), &changes, "40,50", "rho,gxx,H");
    study.converges(7.6..=8.2, &[("rho", 1e-11), ("gxx", 2e-10), ("H", 4e-7)]);
}

#[test]
fn warped_dust_with_radiation_converges() {
    let study = Study::new(&example("dust_and_radiation"), &[], "16,24", "rho,eps,press,vel,w_lorentz,dens,H,M1,M2,M3");
    let fluid = [("rho", 2e-6), ("eps", 3e-5), ("press", 1e-6), ("vel[2]", 1e-4), ("w_lorentz", 1e-5), ("dens", 2e-5)];
    study.converges(FOURTH_ORDER, &fluid);
    study.converges(FOURTH_ORDER, &[("H", 6e-3), ("M1", 2e-3), ("M2", 2e-3), ("M3", 2e-3)]);
}

/// In the warped universes the fluid is slow, so that terms of second order in its velocity are small.
#[test]
fn a_fast_and_stiff_fluid_converges_with_an_exact_boundary() {
    let parameters = spacetime(&[
        "grid: {lower: 0, upper: 1, cells: [16, 2, 2], boundary: exact}",
        "time: {start: 2, end: 2.3, courant: 0.2}",
        "ideal_fluid: {gamma: 2}",
        // With a³ = t² − 1, Friedmann's equation reads 3H² = (4/3) (a⁻³ + a⁻⁶).
        "formula: {define: {a2: (t^2 - 1)^(2/3)}, metric: {tt: -1, xx: a2, yy: a2, zz: a2}, \
                   rho: 1/(6*pi*(t^2 - 1)), eps: 1/(t^2 - 1)}",
        "coordinates: {t: t + x + 0.05*sin(3*x), x: x + 0.2*t*sin(x)}",
        "exact_gauge:",
    ]);
    let study = Study::new(&parameters, &[], "16,32", "rho,eps,w_lorentz,gxx,H,M1");
    let bounds = [("rho", 1e-8), ("eps", 1e-7), ("w_lorentz", 1e-6), ("gxx", 1e-5), ("H", 1e-4), ("M1", 1e-4)];
    // The errors that the boundary makes are of a lower order, and the constraints differentiate them.
    study.converges(3.2..=4.7, &bounds);
}

#[test]
fn a_cold_ideal_fluid_is_dust() {
    let last = |parameters: &str| {
        let sandbox = run(parameters, &["grid.cells=8", "series={variables: [rho, gxx], reductions: [maximum]}"]);
        ["rho.maximum.asc", "gxx.maximum.asc"].map(|file| sandbox.last(file))
    };
    let [dust, cold] =
        ["dust:", "ideal_fluid: {gamma: 5/3}"].map(|fluid| last(&example("warped_eds").replace("dust:", fluid)));
    (0..2).for_each(|n| assert_close(cold[n], dust[n], 1e-13));
}

#[test]
fn kasner_converges() {
    let study = Study::new(&example("kasner"), &["time.courant=0.2"], "4,8", "gxx,gyy,gzz,trK,H");
    study.converges(FOURTH_ORDER, &[("gxx", 2e-6), ("gyy", 2e-6), ("gzz", 5e-6), ("trK", 1e-6), ("H", 1e-6)]);
}

/// The relative constraints of data that violate them by a known amount.
#[test]
fn constraints_are_measured_against_their_terms() {
    let parameters = spacetime(&[
        "grid: {lower: 0, upper: 1, cells: 1}",
        "time: {start: 0, steps: 0}",
        "dust:",
        "cosmological_constant: {value: 0.5}",
        // K = −3, Ā_ij Ā^ij = 2, w² = 25/16 and 16πℰ = 4.
        "formula: {metric: {tt: -1, xx: 4, yy: exp(2*t), zz: exp(4*t)}, rho: 4/(25*pi), velocity: [0.3, 0, 0]}",
        "constraints:",
        "series: {variables: [H, H_relative, M1, M1_relative, M2_relative], reductions: [maximum]}",
    ]);
    let sandbox = run(&parameters, &[]);
    for (name, expected) in
        [("H", -1.0), ("H_relative", -1.0 / 13.0), ("M1", -2.4), ("M1_relative", -1.0), ("M2_relative", 0.0)]
    {
        assert_close(sandbox.last(&format!("{name}.maximum.asc")), expected, 1e-13);
    }
}

#[test]
fn a_constraint_with_one_term_is_wholly_violated() {
    for (metric, name, expected) in [
        ("xx: exp(2*x), yy: exp(2*x), zz: exp(2*x)", "H_relative", -1.0),
        ("xx: exp(2*t*x), yy: exp(2*t*x), zz: exp(2*t*x)", "M1_relative", 1.0),
        ("xx: exp(4*t*x), yy: exp(-2*t*x), zz: exp(-2*t*x)", "M1_relative", -1.0),
        ("xx: exp(2*x + 4*t), yy: exp(2*x - 2*t), zz: exp(2*x - 2*t)", "M1_relative", -1.0),
    ] {
        let parameters = spacetime(&[
            "grid: {lower: 0, upper: 1, cells: 4, boundary: exact}",
            "time: {start: 0, steps: 0}",
            &format!("formula: {{metric: {{tt: -1, {metric}}}}}"),
            "constraints:",
            &format!("series: {{variables: [{name}], reductions: [average]}}"),
        ]);
        assert_close(run(&parameters, &[]).last(&format!("{name}.average.asc")), expected, 1e-12);
    }
}

#[test]
fn an_uneven_box_far_from_the_origin_converges_with_rk3_and_an_adaptive_step() {
    let parameters = spacetime(&[
        "grid: {lower: [5, -7, 0.25], upper: [7, -4, 0.75], cells: [15, 12, 9]}",
        "time: {start: -3, end: -2.9, expansion_per_step: 0.02}",
        "dust:",
        "cosmological_constant: {value: -1.5}",
        "flrw: {hubble: -0.3, scale_factor: 1.7}",
        "coordinates: {t: t + 0.03*sin(pi*x)*cos(2*pi*y/3), x: x + 0.04*sin(4*pi*z + t), y: y + 0.05*cos(pi*x - t), \
                       z: z + 0.01*sin(2*pi*y/3 + 2*t)}",
        "exact_gauge:",
    ]);
    let study = Study::new(&parameters.replace("rk4", "rk3"), &[], "15,30", "rho,gxy,H");
    study.converges(FOURTH_ORDER, &[("rho", 7e-7), ("gxy", 4e-5), ("H", 4e-2)]);
}

#[test]
fn szekeres_converges_at_orders_2_and_6_with_other_parameters_than_the_papers() {
    let parameters = spacetime(&[
        "grid: {lower: [0.3, -0.7, 2], upper: [1.1, 0.1, 3.5], cells: [8, 4, 12], boundary: exact}",
        "time: {start: -0.2, end: 0.1, courant: 0.1}",
        "dust:",
        "cosmological_constant: {value: 0.9}",
        "szekeres: {hubble: 0.8, wavenumber: 1.7}",
    ]);
    for (order, orders, [rho, gzz, constraint]) in
        [(2, 1.8..=2.4, [3e-8, 3e-4, 1e-3]), (6, 5.6..=6.6, [3e-12, 5e-8, 3e-7])]
    {
        let study = Study::new(&parameters, &[&format!("bssn.order={order}")], "12,24", "rho,gzz,H");
        study.converges(orders, &[("rho", rho), ("gzz", gzz), ("H", constraint)]);
    }
}
