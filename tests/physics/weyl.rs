//! The Weyl curvature and the dust's shear, against values from the four-dimensional tensors of exact solutions.

use super::{assert_close, spacetime};
use crate::support::{WARPED, order, run};

/// Variables at the centre of a small box, on the first slice.
fn at(event: [f64; 4], spacing: f64, thorns: &[&str], variables: &[&str]) -> Vec<f64> {
    let [t, place @ ..] = event;
    let [lower, upper] = [-spacing, spacing].map(|side| place.map(|x| x + side));
    let own = [
        format!("grid: {{lower: {lower:?}, upper: {upper:?}, cells: 2, boundary: exact}}"),
        format!("time: {{start: {t}, steps: 0}}"),
        format!("series: {{variables: {variables:?}, reductions: [], points: {{P: {place:?}}}}}"),
    ];
    let sandbox = run(&spacetime(&[&own.each_ref().map(String::as_str), thorns].concat()), &[]);
    variables.iter().map(|name| sandbox.last(&format!("{name}_P..asc"))).collect()
}

/// Asserts that each variable goes to its value at fourth order, or is there already.
#[track_caller]
fn converge_to(event: [f64; 4], thorns: &[&str], expected: &[(&str, f64)]) {
    let names: Vec<&str> = expected.iter().map(|pair| pair.0).collect();
    let [coarse, fine] = [0.02, 0.01].map(|spacing| at(event, spacing, thorns, &names));
    for (n, (name, exact)) in expected.iter().enumerate() {
        let [coarse, fine] = [coarse[n], fine[n]].map(|value| (value - exact).abs());
        let is_there = fine < 2e-8 * exact.abs() + 1e-11;
        assert!(
            is_there || fine < 1e-3 * exact.abs() + 3e-6 && order(coarse, fine, 2.0) > 3.7,
            "{name}: {coarse:e} {fine:e}"
        );
    }
}

/// The invariants where the fluid's E has the eigenvalues 2Ψ₂, −Ψ₂ and −Ψ₂, and its B vanishes.
fn of_type_d(twice_psi2: f64) -> [(&'static str, f64); 4] {
    let psi2 = twice_psi2 / 2.0;
    [("weyl_I_re", 3.0 * psi2 * psi2), ("weyl_I_im", 0.0), ("weyl_J_re", -psi2.powi(3)), ("weyl_J_im", 0.0)]
}

#[test]
fn ltb_and_szekeres_have_their_tides_and_shear() {
    let ltb = [("Exx", -1.01480039e-3), ("Exy", -1.09987089e-2), ("Bxy", 0.0), ("shear_squared", 4.41337591e-4)];
    converge_to([3.0, 0.5, 0.5, 0.5], &["dust:", "ltb:", "weyl:"], &[ltb, of_type_d(-8.59137177e-3)].concat());
    let szekeres = [("Exx", 1.14061722e-2), ("Exy", 0.0), ("Bxy", 0.0), ("shear_squared", 3.41621228e-5)];
    let thorns = ["dust:", "szekeres:", "cosmological_constant: {value: 2.25}", "weyl:"];
    converge_to([2.0, 0.5, 0.5, -0.25], &thorns, &[szekeres, of_type_d(-6.46870607e-4)].concat());
}

#[test]
fn warped_ltb_has_a_magnetic_part_that_its_dust_does_not_see() {
    let map = WARPED.split("  coordinates:").nth(1).unwrap().split("  constraints:").next().unwrap();
    let (coordinates, event) = (format!("coordinates:{}", map.trim_end()), [3.0, 0.5, 0.25, -0.25]);
    let thorns = |weyl| ["dust:", "ltb:", "exact_gauge:", &coordinates, weyl];
    let normal =
        [("Exx", -2.87414015e-2), ("Exy", -1.62542146e-2), ("Bxy", -2.52851375e-3), ("shear_squared", 1.57623322e-3)];
    converge_to(event, &thorns("weyl:"), &[normal, of_type_d(-1.74802460e-2)].concat());
    converge_to(
        event,
        &thorns("weyl: {frame: fluid}"),
        &[("Bxx", 0.0), ("Bxy", 0.0), ("Byz", 0.0), ("vorticity_z", 0.0)],
    );
}

#[test]
fn a_plane_wave_goes_outward_with_either_polarisation() {
    let plus = "formula: {metric: {tt: -1, xx: cos(t - z)^2, yy: cosh(t - z)^2, zz: 1}}";
    let none = [("weyl_I_re", 0.0), ("weyl_J_re", 0.0)];
    converge_to([0.8, 0.0, 0.0, 0.5], &[plus, "weyl:"], &[[("psi4_re", -2.0), ("psi4_im", 0.0)], none].concat());
    // The wave's h₊ is −(t − z)² to lowest order, and a rotation by 45° makes that h×.
    let cross = [plus, "coordinates: {x: (x + y)/sqrt(2), y: (y - x)/sqrt(2)}", "weyl:"];
    converge_to([0.5, 0.0, 0.0, 0.5], &cross, &[("psi4_re", 0.0), ("psi4_im", 2.0)]);
    converge_to([0.8, 0.0, 0.0, 0.5], &[plus, "weyl: {centre: [0, 0, 1]}"], &[("psi4_re", 0.0), ("psi4_im", 0.0)]);
}

#[test]
fn dust_that_goes_round_has_vorticity() {
    let disc = "formula: {metric: {tt: -1, xx: 1, yy: 1, zz: 1}, rho: 1e-20, velocity: [-0.5*y, 0.5*x, 0]}";
    let found = at([0.0, 0.6, 0.0, 0.0], 0.01, &["dust:", disc, "weyl:"], &["vorticity_z", "vorticity_squared"]);
    // ω_xy is half the curl of u = w (−y, x)/2, and along the flow h^yy = 1/w².
    let lorentz = 1.0 / 0.91_f64.sqrt();
    let curl = 0.25 * (lorentz + lorentz.powi(3));
    assert_close(found[0], curl, 1e-7);
    assert_close(found[1], (curl / lorentz).powi(2), 1e-7);
}
