//! Shocks and spins are the same in any frame, and faces and mirrors take the data that they can hold.

use std::f64::consts::PI;

use super::{last_line, logged};
use crate::physics::assert_close;
use crate::support::{Sandbox, run};

/// A shock of Mach 4.5, whose hot side moves at V along x, seen from a frame that moves at U along y. A wave of
/// rarefaction sets out from the other end of the hot gas.
const SHOCK: &str = "thorns:
  grid: {lower: 0, upper: 1, cells: [160, 1, 1]}
  time: {end: 6.25, courant: 0.4}
  rk4:
  bssn: {order: 4}
  geodesic_gauge:
  ideal_fluid: {gamma: 5/3, fluxes: weno}
  formula_data:
    define: {V: 0, U: 0, cold: 'max(0, min(1, 1e9*(x - 0.502)))', u: -0.05*cold, v: (V + u)/(1 + V*u)}
    metric: {xx: 1, yy: 1, zz: 1}
    rho: 1e-20*(3.522684*(1 - cold) + cold)
    eps: 1.5482495e-3*(1 - cold) + 2e-4*cold
    vel: [v*sqrt(1 - U^2), U, 0]
  series: {every: 100000, variables: [rho, eps], reductions: [], lines: [x]}
";

#[test]
fn a_shock_makes_its_heat_in_a_flow_of_any_speed() {
    for (along, across) in [(0.3_f64, 0.0_f64), (-0.5, 0.0), (0.0, 0.6)] {
        let speeds = [format!("formula_data.define.V={along}"), format!("formula_data.define.U={across}")];
        let sandbox = run(SHOCK, &[&speeds[0], &speeds[1]]);
        // The gas that it has swept up lies between the first jump and the shock, which moves at 0.01986 from that.
        let place =
            |speed: f64| 0.502 + 6.25 * (1.0 - across * across).sqrt() * (along + speed) / (1.0 + along * speed);
        for (variable, exact) in [("rho", 3.522684e-20), ("eps", 1.5482495e-3)] {
            let is_swept_up = |&[x, _]: &[f64; 2]| (x - place(0.004)).rem_euclid(1.0) < place(0.014) - place(0.004);
            let values: Vec<[f64; 2]> = last_line(&sandbox, variable).into_iter().filter(is_swept_up).collect();
            assert!(values.len() > 5);
            values.into_iter().for_each(|[_, value]| assert_close(value, exact, 0.06));
        }
    }
}

#[test]
fn a_cold_wave_stays_cold_in_a_fast_flow() {
    let wave = [
        "grid.cells=[64, 1, 1]",
        "formula_data.define={V: 0.5, U: 0.3, u: 0.01*sin(2*pi*x), v: (V + u)/(1 + V*u)}",
        "formula_data.rho=1e-20",
        "formula_data.eps=1e-12",
    ];
    let sandbox = run(SHOCK, &wave);
    for ([_, rho], [_, eps]) in last_line(&sandbox, "rho").into_iter().zip(last_line(&sandbox, "eps")) {
        assert_close(eps, 1e-12 * (1e20 * rho).powf(2.0 / 3.0), 1e-8);
    }
}

/// Kerr's hole of mass 1 and spin 0.6, about the z axis of its own coordinates.
const KERR: &str = "thorns:
  grid: {lower: -2.7, upper: 2.7, cells: 31, boundary: exact}
  time: {steps: 0}
  rk4:
  bssn: {order: 4}
  formula:
    define:
      a: 0.6
      q: x^2 + y^2 + z^2 - a^2
      r: sqrt(q/2 + sqrt(q^2/4 + a^2*z^2) + 1e-12)
      h: 2*r^3/(r^4 + a^2*z^2 + 1e-12)
      l: (r*x + a*y)/(r^2 + a^2)
      m: (r*y - a*x)/(r^2 + a^2)
      n: z/r
    metric: {tt: h - 1, tx: h*l, ty: h*m, tz: h*n,
      xx: 1 + h*l^2, xy: h*l*m, xz: h*l*n, yy: 1 + h*m^2, yz: h*m*n, zz: 1 + h*n^2}
  exact_gauge:
  horizons: {seeds: {A: {radius: 2.1}}}
  series: {variables: [spin_A, mass_A]}
";

#[test]
fn a_hole_has_its_spin_in_any_coordinates() {
    for coordinates in [
        "{t: 1.25*(t - 0.6*x), x: 1.25*(x - 0.6*t)}",
        "{t: 1.25*(t - 0.6*x), x: 0.8*1.25*(x - 0.6*t) - 0.6*z, z: 0.6*1.25*(x - 0.6*t) + 0.8*z}",
        "{t: t + 0.03*x*y, x: x*cos(0.3*x) - y*sin(0.3*x), y: x*sin(0.3*x) + y*cos(0.3*x)}",
    ] {
        let sandbox = run(KERR, &[&format!("coordinates={coordinates}")]);
        assert_close(sandbox.last("spin_A..asc"), 0.6, 5e-4);
        assert_close(sandbox.last("mass_A..asc"), 1.0, 1e-4);
    }
}

#[test]
fn listed_holes_and_seeds_tell_the_criterion_where_to_start() {
    let parameters = "thorns:
  grid: {lower: [0, 0, -6], upper: 6, cells: [12, 12, 24],
    boundary: {lower: [reflecting, reflecting, radiative], upper: radiative}}
  refinement: {criterion: horizon_need, levels: 8}
  time: {steps: 0}
  rk4:
  bssn: {order: 4}
  punctures: {holes: [{mass: 0.1, position: [0, 0, 0.26]}]}
  horizons:
  series: {variables: [mass_irr_1]}
";
    assert_close(run(parameters, &[]).last("mass_irr_1..asc"), 0.1, 1e-4);
    let typed =
        "formula_data: {define: {g: (1 + 0.05/sqrt(x^2 + y^2 + (z - 0.26)^2))^4}, metric: {xx: g, yy: g, zz: g}}";
    let parameters = parameters.replace("punctures: {holes: [{mass: 0.1, position: [0, 0, 0.26]}]}", typed);
    let sandbox = run(&parameters, &["horizons.seeds={1: {centre: [0, 0, 0.26], radius: 0.06}}"]);
    assert_close(sandbox.last("mass_irr_1..asc"), 0.1, 1e-4);
}

#[test]
fn a_field_that_fills_an_open_face_is_refused() {
    let parameters = "thorns:
  grid: {lower: 0, upper: 32, cells: 12, boundary: {lower: reflecting, upper: radiative}}
  time: {steps: 0}
  rk4:
  bssn: {order: 4}
  formula_data: {metric: {xx: 1, yy: 1, zz: 1}}
  klein_gordon: {define: {r: sqrt(x^2 + y^2 + z^2 + 1)}, potential: (0.2*phi)^2/2, phi: 1e-5}
";
    let line = "grid={lower: 0, upper: 32, cells: [12, 1, 1], boundary: [radiative, periodic, periodic]}";
    let massless = "klein_gordon.potential=0";
    for changes in [&[][..], &[massless], &[line], &["klein_gordon.phi=0", "klein_gordon.rate=1e-6"]] {
        Sandbox::new(parameters).with("run", changes, &[]).failed(2, &["reaches a radiative face", "periodic"]);
    }
    // A lump, the tail of a charge, and along one axis a constant, are all left as they are.
    for changes in
        [&["klein_gordon.phi=1e-5*exp(-(r/12)^2)"][..], &[massless, "klein_gordon.phi=1e-5/r"], &[massless, line]]
    {
        run(parameters, changes);
    }
    // Between mirrors the field has its period.
    let closed =
        ["grid.boundary=[reflecting, periodic, periodic]", "grid.cells=[8, 1, 1]", "series.variables=[phi_mean]"];
    let sandbox = run(parameters, &[&closed[..], &[&format!("time={{end: {}}}", 10.0 * PI)]].concat());
    assert_close(sandbox.last("phi_mean..asc"), 1e-5, 1e-3);
}

#[test]
fn a_steep_tail_may_reach_a_mirror() {
    let parameters = "thorns:
  grid: {lower: 0, upper: 4, cells: 16, boundary: reflecting}
  time: {steps: 0}
  rk4:
  bssn:
  barotropic_fluid:
  bona_masso: {f: 2, n: 1, subtract_mean: true}
  flrw: {hubble: 15}
  profile:
    define: {r: sqrt(x^2 + y^2 + z^2), window: exp(-(r/3)^8)}
    formula: 0.8*sin(2.744*r)/(2.744*r)*window
  long_wave_data:
";
    logged(parameters, &[]);
    Sandbox::new(parameters).with("check", &["profile.define.window=exp(-(r/3.5)^16)"], &[]).succeeded();
    Sandbox::new(parameters).with("check", &["profile.define.window=exp(-(r/4)^8)"], &[]).failed(2, &["not symmetric"]);
}
