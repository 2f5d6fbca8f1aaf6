//! The finder and the multipoles, on slices whose horizons are known.

use std::f64::consts::PI;

use super::logged;
use crate::physics::assert_close;
use crate::support::{Sandbox, columns, run};

/// An eighth of open space, with a spacing of 1/32 out to 1.25.
pub(super) const SLICE: &str = "thorns:
  grid: {lower: 0, upper: 10, cells: 20, boundary: {lower: reflecting, upper: radiative}}
  refinement: {regions: [{centre: 0, radii: [5, 2.5, 1.75, 1.25]}]}
  time: {steps: 0}
  rk4:
  bssn:
  punctures: {holes: [{mass: 1}]}
  horizons:
";

/// The area of each horizon of the first segment, at its last row.
fn areas(sandbox: &Sandbox) -> Vec<f64> {
    let files = (1..9).map(|number| sandbox.output(&format!("BH_diagnostics.ah{number}.gp")));
    files.filter(|file| file.exists()).map(|file| columns(&file).pop().unwrap()[25]).collect()
}

#[test]
fn schwarzschild_is_found_from_any_seed_and_from_none() {
    let seeds = "horizons={means: [psi], seeds: {far: {radius: 3}, near: {centre: [0.1, -0.2, 0], radius: 0.3}}}";
    let sandbox =
        run(SLICE, &[seeds, "series.variables=[area_far, mass_irr_near, radius_far, spin_near, psi_far, x_near]"]);
    assert_close(sandbox.last("area_far..asc"), 16.0 * PI, 1e-6);
    for (name, exact) in
        [("mass_irr_near", 1.0), ("radius_far", 0.5), ("psi_far", 0.25), ("spin_near", 0.0), ("x_near", 0.0)]
    {
        assert!((sandbox.last(&format!("{name}..asc")) - exact).abs() < 5e-5, "{name}");
    }
    let (sandbox, log) = logged(SLICE, &["series.variables=[area_1, area_2]"]);
    assert_close(sandbox.last("area_1..asc"), 16.0 * PI, 1e-6);
    assert!(sandbox.last("area_2..asc").is_nan() && log.contains("verdict: sound"), "{log}");
}

#[test]
fn brill_and_lindquists_horizons_have_their_areas() {
    for (separation, each, common) in [
        (0.5, 201.0176, Some(201.0176)),
        (1.0, 113.0934, Some(200.3582)),
        (1.5, 89.3601, Some(196.9595)),
        (1.532, 88.4294, Some(196.4163)),
        (2.0, 78.5396, None),
    ] {
        let z: f64 = separation / 2.0;
        let holes =
            format!("punctures.holes=[{{mass: 1, position: [0, 0, {z}]}}, {{mass: 1, position: [0, 0, -{z}]}}]");
        let radius = 0.5 / (1.0 + 0.5 / separation);
        let boxes =
            format!("refinement.regions=[{{centre: [0, 0, {z}], radii: [5, 2.5, 1.75, 1.2, {}]}}]", 1.4 * radius);
        let seeds = format!(
            "horizons.seeds={{A: {{centre: [0, 0, {z}], radius: {}}}, both: {{radius: 1.5}}}}",
            radius.min(0.6 * z)
        );
        let found = areas(&run(SLICE, &[&holes, &boxes, &seeds]));
        assert_eq!(found.len(), 1 + common.iter().len(), "{separation}: {found:?}");
        found.iter().zip([each].into_iter().chain(common)).for_each(|(&area, exact)| assert_close(area, exact, 1e-4));
        if separation == 1.5 {
            let by_itself = areas(&run(SLICE, &[&holes, &boxes]));
            assert!(by_itself.iter().any(|area| (area / found[1] - 1.0).abs() < 1e-5), "{by_itself:?}");
        }
    }
}

#[test]
fn kerr_has_its_area_mass_and_spin() {
    // The ring lies between two planes of points, and the hole is off the middle of the grid.
    let parameters = "thorns:
  grid: {lower: [-2.3, -2.4, -2.25], upper: [2.5, 2.4, 2.55], cells: 48, boundary: exact}
  time: {steps: 0}
  rk4:
  bssn:
  exact_gauge:
  formula:
    define:
      q: (x^2 + y^2 + z^2 - 0.36)/2
      r: sqrt(q + sqrt(q^2 + 0.36*z^2))
      f: 2*r^3/(r^4 + 0.36*z^2)
      lx: (r*x + 0.6*y)/(r^2 + 0.36)
      ly: (r*y - 0.6*x)/(r^2 + 0.36)
      lz: z/r
    metric: {tt: f - 1, tx: f*lx, ty: f*ly, tz: f*lz, xx: 1 + f*lx^2, xy: f*lx*ly, xz: f*lx*lz, yy: 1 + f*ly^2, \
        yz: f*ly*lz, zz: 1 + f*lz^2}
  horizons:
";
    // Which points of the ring stand out the most is a matter of round-off.
    for shift in ["2e-15", "1e-9", "-1e-3"] {
        assert_eq!(areas(&run(parameters, &[&format!("grid.lower=[-2.3, -2.4 + {shift}, -2.25 + {shift}]")])).len(), 1);
    }
    let sandbox = run(parameters, &[]);
    assert_eq!(areas(&sandbox).len(), 1);
    for (name, exact) in [("area", 45.238934), ("mass", 1.0), ("spin", 0.6), ("coordspinz", 0.6)] {
        assert_close(sandbox.last(&format!("qlm_{name}[0]..asc")), exact, 1e-4);
    }
    let row = columns(&sandbox.output("BH_diagnostics.ah1.gp")).pop().unwrap();
    [(row[15], 3.6_f64.sqrt()), (row[19], 1.8)].into_iter().for_each(|(tip, exact)| assert_close(tip, exact, 1e-4));
}

#[test]
fn mcvitties_horizons_are_found_for_both_kinds_of_light() {
    let parameters = SLICE.replace("  punctures: {holes: [{mass: 1}]}\n", "").replace("1.25]", "1, 0.5]");
    let data = "formula_data={define: {g: '(1 + 0.5/sqrt(max(x^2 + y^2 + z^2, 1e-4)))^4'}, \
                metric: {xx: g, yy: g, zz: g}, curv: {xx: -g/10, yy: -g/10, zz: -g/10}}";
    let seeds = "horizons.seeds={A: {radius: 0.5}, B: {radius: 0.8, light: ingoing}, C: {radius: 7, light: ingoing}}";
    let series = "series.variables=[radius_A, radius_B, radius_C, mass_irr_A, mass_irr_B, mass_irr_C]";
    let sandbox = run(&parameters, &[data, seeds, series]);
    for (name, radius, areal) in [("A", 0.327028, 2.091488), ("B", 0.764460, 2.091488), ("C", 7.756620, 8.788851)] {
        assert_close(sandbox.last(&format!("radius_{name}..asc")), radius, 1e-4);
        assert_close(2.0 * sandbox.last(&format!("mass_irr_{name}..asc")), areal, 1e-4);
    }
}

#[test]
fn multipoles_are_those_of_the_formula() {
    let parameters = "thorns:
  grid: {lower: -2, upper: 2, cells: 12, boundary: radiative}
  time: {steps: 0}
  rk4:
  bssn:
  bona_masso:
  formula_data: {metric: {xx: 1, yy: 1, zz: 1}, lapse: 19 + (x - 0.5)*y + 2*z}
  multipoles: {variables: [alp], centre: [0.5, 0, 0], radii: [1, 1.125], l_max: 2}
";
    let sandbox = run(parameters, &[]);
    let quadrupole = (2.0 * PI / 15.0).sqrt() * 1.125 * 1.125;
    for (name, exact) in [
        ("l0_m0_r1.00", [19.0 * (4.0 * PI).sqrt(), 0.0]),
        ("l1_m0_r1.00", [2.0 * (4.0 * PI / 3.0).sqrt(), 0.0]),
        ("l1_m1_r1.00", [0.0, 0.0]),
        ("l2_m2_r1.125", [0.0, -quadrupole]),
        ("l2_m-2_r1.125", [0.0, quadrupole]),
    ] {
        let text = std::fs::read_to_string(sandbox.output(&format!("mp_alp_{name}.asc"))).unwrap();
        let row = text.lines().last().unwrap().split(' ').skip(1).map(str::parse::<f64>);
        assert!(row.zip(exact).all(|(value, exact)| (value.unwrap() - exact).abs() < 1e-12), "{name}: {text}");
    }
    let refused =
        |changes: &[&str], words: &[&str]| Sandbox::new(parameters).with("check", changes, &[]).failed(2, words);
    refused(&["multipoles.radii=[1.6]"], &["does not fit the box"]);
    refused(&["multipoles.variables=[psi4]"], &["needs the thorn `weyl`"]);
    refused(&["multipoles.variables=[psi4]", "weyl={}"], &["weyl.centre"]);
    refused(&["multipoles.variables=[psi4]", "weyl.centre=[0.5, 0, 0]", "grid.boundary=periodic"], &["5 cells from"]);
}

#[test]
fn bad_parameters_are_refused() {
    for (change, words) in [
        ("horizons.seeds={A: {radius: 11}}", "does not fit the box"),
        ("horizons={most: 2, seeds: {A: {radius: 1}}}", "without `seeds`"),
        ("horizons.means=[metric]", "one component"),
        ("horizons.shapes_every=12", "multiple of `every`"),
        ("refinement.regions=[{centre: 0, radii: [5], follow: horizon(B)}]", "they are named 1, 2, 3, 4"),
        ("punctures.holes=[{mass: 1, position: [0, 0, 1]}]", "reflecting face z = 0"),
        ("grid.boundary=reflecting", "a lattice needs a periodic box"),
        ("dust={}", "vacuum"),
    ] {
        Sandbox::new(SLICE).with("check", &[change], &[]).failed(2, &[words]);
    }
}
