//! Mirrors, and faces through which waves leave.

use super::{last_line, logged};
use crate::physics::assert_close;
use crate::support::{Sandbox, columns, example, run};

/// A universe that is symmetric about the planes at 0 and at 1, with every kind of term and of output.
const SYMMETRIC: &str = "thorns:
  grid: {lower: -1, upper: 1, cells: [14, 12, 12]}
  time: {start: 1, steps: 3, expansion_per_step: 0.02}
  rk4:
  bssn: {dissipation: 0.2}
  dust: {fluxes: weno}
  bona_masso: {f: 2, n: 1, subtract_mean: true}
  gamma_driver:
  flrw: {hubble: 2/3}
  coordinates: {t: t + 0.03*cos(pi*x)*cos(pi*y) + 0.02*cos(pi*z), y: y + 0.03*sin(pi*y)*cos(pi*z), \
      x: x + 0.02*sin(pi*x)*cos(pi*y)}
  constraints:
  weyl:
  averages: {domains: {aside: {centre: [-0.4, 0.7, 0.1], radius: 0.5}, \
      slab: {lower: [0.5, -1, -0.2], upper: [1.2, 1, 0.1]}}}
  series:
    variables: [rho, gxy, 'vel[0]', H, M2, Bxz, weyl_I_im, mass, Q_D, V_D_aside, H_D_slab]
    reductions: [minimum, maximum, sum, norm1]
    points: {P: [-0.5714285714285714, 0.5, -0.3333333333333333]}
";

#[test]
fn a_part_between_mirrors_gives_all_the_figures_of_the_whole() {
    let whole = run(SYMMETRIC, &[]);
    for part in [
        "grid={lower: 0, upper: 1, cells: [7, 6, 6], boundary: reflecting}",
        "grid={lower: [0, -1, 0], upper: 1, cells: [7, 12, 6], boundary: [reflecting, periodic, reflecting]}",
    ] {
        let part = run(SYMMETRIC, &[part, "threads.poison=true"]);
        for file in whole.text_output().into_keys() {
            for (own, expected) in part.series(&file).into_iter().zip(whole.series(&file)) {
                assert!((own.1 - expected.1).abs() < 1e-11 * (1.0 + expected.1.abs()), "{file}: {own:?} {expected:?}");
            }
        }
    }
    assert!(whole.text_output().len() > 35 && whole.last("gxy_P..asc").abs() > 1e-3);
}

#[test]
fn mirrors_suit_a_gas_and_both_kinds_of_damping() {
    let with = |thorns: &str| SYMMETRIC.replace("dust: {fluxes: weno}", thorns);
    let hot =
        "formula: {define: {a: t + t^2/4}, metric: {tt: -a^2, xx: a^2, yy: a^2, zz: a^2}, rho: 3/(8*pi*a^3), eps: 1/a}";
    for thorns in ["ideal_fluid: {gamma: 4/3, fluxes: weno}\n  z4c:", "ideal_fluid: {gamma: 4/3}\n  ccz4:"] {
        let parameters = with(thorns).replace("flrw: {hubble: 2/3}", hot);
        let output = "series.variables=[rho, eps, 'vel[0]', H]";
        let whole = run(&parameters, &[output]);
        let part = run(&parameters, &[output, "grid={lower: 0, upper: 1, cells: [7, 6, 6], boundary: reflecting}"]);
        for file in ["rho.minimum.asc", "eps.norm1.asc", "vel[0].maximum.asc", "H.norm1.asc"] {
            assert_close(part.last(file), whole.last(file), 1e-9);
        }
    }
}

#[test]
fn refinement_at_a_mirror_converges_to_the_whole() {
    let refined = [
        "refinement={regions: [{centre: [0, 0, 0.9], radii: [0.4]}]}",
        "time.steps=2",
        "series.variables=[rho, mass, V_D]",
        "threads.poison=true",
    ];
    let whole = run(SYMMETRIC, &[&refined[..], &["grid.cells=20"]].concat());
    let part =
        run(SYMMETRIC, &[&refined[..], &["grid={lower: 0, upper: 1, cells: 10, boundary: reflecting}"]].concat());
    for file in ["mass..asc", "V_D..asc", "rho.maximum.asc", "rho_P..asc"] {
        assert!(
            (part.last(file) / whole.last(file) - 1.0).abs() < 3e-5,
            "{file}: {} {}",
            part.last(file),
            whole.last(file)
        );
    }
}

/// A small bump in the lapse of flat space, which spreads as a wave of speed √2.
const BUMP: &str = "thorns:
  grid: {lower: 0, upper: 6, cells: 18, boundary: {lower: reflecting, upper: radiative}}
  time: {end: 9, courant: 0.35}
  rk4:
  bssn: {dissipation: 0.1}
  bona_masso: {f: 2, n: 1}
  formula_data: {metric: {xx: 1, yy: 1, zz: 1}, lapse: 1 + 1e-4*exp(-(x^2 + y^2 + z^2)/2)}
  series: {variables: [alp], reductions: [minimum, maximum], points: {P: [4, 0, 0]}}
";

#[test]
fn a_spherical_wave_leaves_at_the_speed_of_its_gauge() {
    let sandbox = run(BUMP, &[]);
    let exact =
        |t: f64| [1.0, -1.0].map(|sign| 4.0 + sign * t * 2.0_f64.sqrt()).map(|u| u * (-u * u / 2.0).exp() / 8.0);
    let errors =
        sandbox.series("alp_P..asc").into_iter().map(|(t, lapse)| (lapse - 1.0) * 1e4 - exact(t).iter().sum::<f64>());
    let worst = errors.map(f64::abs).fold(0.0, f64::max);
    // The wave's height there is 0.076.
    assert!(worst < 0.006, "{worst}");
    let left =
        [sandbox.last("alp.minimum.asc"), sandbox.last("alp.maximum.asc")].map(|lapse| (lapse - 1.0).abs() * 1e4);
    assert!(left[0].max(left[1]) < 0.01, "{left:?}");
}

#[test]
fn a_plane_gravitational_wave_leaves_through_a_finer_box_too() {
    let changes = [
        "grid={lower: -6, upper: 6, cells: [96, 1, 1], boundary: [radiative, periodic, periodic]}",
        "formula_data={metric: {xx: 1, yy: 1, zz: 1, yz: 1e-5*exp(-x^2)}}",
        "series={every: 1000, variables: [gyz], lines: [x]}",
        "time={end: 10, step: 0.04}",
    ];
    let parameters = BUMP.replace("  formula_data:", "  #").replace("  series:", "  #").replace(", courant: 0.35", "");
    for boxes in [&[][..], &["refinement={regions: [{centre: [5, 0, 0], radii: [6]}]}"]] {
        let (sandbox, log) = logged(&parameters, &[&changes, boxes].concat());
        let left = last_line(&sandbox, "gyz").iter().map(|point| point[1].abs()).fold(0.0, f64::max);
        assert!(left < 0.01 * 0.5e-5 && !log.contains("radiative boundary is for"), "{left:e} {log}");
        assert!(columns(&sandbox.output("gyz.x.asc")).iter().any(|row| row[12] > 0.9e-5));
    }
}

#[test]
fn what_does_not_fit_a_boundary_is_refused_or_draws_a_warning() {
    let refused = |parameters: &str, changes: &[&str], words: &[&str]| {
        Sandbox::new(parameters).with("check", changes, &[]).failed(2, words)
    };
    refused(
        &example("eds"),
        &["grid.cells=12", "grid.boundary=radiative"],
        &["flat afar", "periodic, reflecting or exact"],
    );
    refused(BUMP, &["cosmological_constant.value=0.1"], &["flat afar"]);
    refused(BUMP, &["grid.boundary={lower: periodic, upper: radiative}"], &["both faces must be periodic"]);
    refused(BUMP, &["grid.cells=8"], &["at least 10 cells"]);
    refused(
        BUMP,
        &["formula_data.lapse=1 + 0.01*exp(-(y - 1)^2)"],
        &["initial data for `alp`", "reflecting face y = 0"],
    );
    refused(BUMP, &["formula_data.metric.xz=0.01"], &["not symmetric about the reflecting face x = 0"]);
    refused(&example("lcdm_spectrum"), &["grid.boundary=reflecting"], &["boundary: periodic"]);
    let shifted = ["grid.boundary=reflecting", "coordinates={x: x + 0.1*(t - 1)^3}", "time.start=1"];
    let moving = example("eds").replace("geodesic_gauge:", "exact_gauge:");
    refused(&moving, &[&shifted[..], &["grid.cells=8", "coordinates.x=x + 0.1*t"]].concat(), &["not symmetric"]);

    let (_, log) = logged(BUMP, &["time.end=0", "formula_data.curv={xx: -0.1, yy: -0.1, zz: -0.1}"]);
    assert!(
        log.contains("warning: a radiative boundary is for a space that is flat afar") && log.contains("periodic"),
        "{log}"
    );
}
