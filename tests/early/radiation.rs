//! A fluid with p = w e, and the waves of the radiation era.

use std::f64::consts::{PI, TAU};

use super::{assert_near, first_harmonic, integrated, logged, sound};
use crate::physics::Study;
use crate::support::{WARPED, columns};

/// Radiation in conformal time, with a = η/0.01. The box's wave starts at k η = 0.06.
pub(super) const ERA: &str = "thorns:
  grid: {lower: 0, upper: 1, cells: [32, 1, 1]}
  time: {start: 0.01, end: 3, courant: 0.2, expansion_per_step: 0.005}
  rk4:
  bssn:
  barotropic_fluid:
  bona_masso: {f: 1/3, n: 2}
  flrw: {hubble: 100}
  weyl:
  series: {every: 20, variables: [Exx], lines: [x]}
";
pub(super) const MODE: &str = "modes={terms: [{amplitude: 1e-7}]}";

/// The potential of a sound wave, as a share of its primordial value.
fn transfer(eta: f64) -> f64 {
    let x = TAU * eta / 3.0_f64.sqrt();
    3.0 * (x.sin() - x * x.cos()) / x.powi(3)
}

#[test]
fn flrw_follows_the_equation_of_state_in_warped_coordinates() {
    let flat = [
        "coordinates={t: t + 0.05*sin(pi*x)*cos(pi*y), x: x + 0.05*sin(pi*y + t), y: y + 0.05*cos(pi*x - t)}",
        "grid.cells=[16, 16, 1]",
    ];
    for (fluid, more) in
        [("{}", "cosmological_constant.value=0.3"), ("{w: 0.8, fluxes: weno}", "cosmological_constant.value=-0.3")]
    {
        let parameters = WARPED.replace("dust:", &format!("barotropic_fluid: {fluid}"));
        let study =
            Study::new(&parameters, &[&flat[..], &[more, "time.end=1.2"]].concat(), "24,48", "rho,press,gxx,H,M1");
        study.converges(3.7..=5.0, &[("rho", 1e-5)]);
    }
}

#[test]
fn sound_follows_linear_theory_through_horizon_entry_from_each_kind_of_data() {
    // The Weyl tensor is the same in any gauge, with E_xx = −2k²φ/3. In radiation φ = 2ℛ/3.
    let late = ["time.start=0.9", "flrw={hubble: 1/81, scale_factor: 90}"];
    for (data, potential, more) in [
        ("longitudinal_data", 1e-7, &[][..]),
        ("longitudinal_data", 1e-7, &["barotropic_fluid.fluxes=weno"]),
        ("longitudinal_data", 1e-7, &late),
        ("comoving_data", 2e-7 / 3.0, &[]),
        (
            "long_wave_data",
            -2e-7 / 3.0,
            &["time={start: 0.004, end: 3, courant: 0.2, expansion_per_step: 0.003}", "flrw.hubble=250"],
        ),
    ] {
        let history = first_harmonic(
            &sound(&format!("{ERA}  {data}:\n"), &[&[MODE, "grid.cells=[64, 1, 1]"], more].concat()),
            "Exx",
        );
        assert!(history.len() > 15);
        for [eta, _, weyl] in history {
            let envelope = (9.0 / (TAU * eta).powi(2)).min(1.0);
            assert_near(weyl / (-2.0 / 3.0 * TAU * TAU * potential), transfer(eta), 1e-3 * envelope);
        }
    }
}

#[test]
fn a_stiffer_fluid_gets_its_own_growing_mode_inside_the_horizon() {
    // With w = 0.6, a = (η/η₀)^(5/7), and φ″ + 3(1 + w) ℋ φ′ + w k² φ = 0.
    let slope = |[eta, phi, rate]: [f64; 3]| [1.0, rate, -24.0 / 7.0 * rate / eta - 0.6 * TAU * TAU * phi];
    let changes = [MODE, "barotropic_fluid.w=0.6", "time.start=0.5", "time.end=1", "flrw.hubble=10/7"];
    for (data, potential) in [("longitudinal_data", 1e-7), ("comoving_data", 4.8e-7 / 6.8)] {
        for [eta, _, weyl] in first_harmonic(&sound(&format!("{ERA}  {data}:\n"), &changes), "Exx") {
            let expected = integrated([1e-4, 1.0, 0.0], eta - 1e-4, slope)[1];
            assert_near(weyl / (-2.0 / 3.0 * TAU * TAU * potential), expected, 2e-4);
        }
    }
}

#[test]
fn tensor_modes_follow_linear_theory_through_horizon_entry() {
    let waves = "tensor_modes={terms: [{amplitude: 1e-7}, {amplitude: 2e-7, polarisation: cross, phase: pi/2}]}";
    // The second run starts inside the horizon.
    for more in [&[][..], &["time.start=0.5", "flrw.hubble=2"]] {
        let run = sound(ERA, &[&[waves, "series.variables=[gtyy, gtzz, gtyz]"], more].concat());
        let [yy, zz, yz] = ["gtyy", "gtzz", "gtyz"].map(|name| first_harmonic(&run, name));
        for n in 0..yy.len() {
            let x = TAU * yy[n][0];
            for share in [yy[n][2] / 1e-7, -zz[n][2] / 1e-7, yz[n][1] / 2e-7] {
                assert_near(share, x.sin() / x, 1e-3 / x.max(1.0));
            }
        }
    }
}

#[test]
fn the_forecast_says_how_far_sound_will_slip() {
    let parameters = format!("{ERA}  longitudinal_data:\n");
    let changes = [
        MODE,
        "series={every: 1, variables: [rho], lines: [x]}",
        "time={start: 20, end: 26, courant: 0.2}",
        "flrw.hubble=0.05",
        "bssn.order=4",
    ];
    let (coarse, log) = logged(&parameters, &[&changes[..], &["grid.cells=[10, 1, 1]"]].concat());
    let slip: f64 = log.split("sound wave, of 10 cells, slips by ").nth(1).expect(&log)[..6].parse().unwrap();
    assert!(log.contains("warning: forecast") && log.contains("raise `grid.cells` or `bssn.order`"), "{log}");
    // The two runs are compared at the last zero of the density.
    let fine = sound(&parameters, &changes);
    let [late, true_time] = [coarse, fine].map(|run| {
        let history = first_harmonic(&run, "rho");
        let pair = history.windows(2).rfind(|pair| pair[0][2] * pair[1][2] < 0.0).unwrap();
        pair[0][0] + (pair[1][0] - pair[0][0]) * pair[0][2] / (pair[0][2] - pair[1][2])
    });
    assert_near((late - true_time) * TAU / 3.0_f64.sqrt() * 6.0 / (true_time - 20.0) / slip, 1.0, 0.05);
}

#[test]
fn the_spectrum_of_gravitational_waves_is_that_of_the_radiation_era() {
    let parameters = ERA.replace("[32, 1, 1]", "24") + "  gravitational_waves:\n";
    let waves = "tensor_modes={spectrum: 1e-10, cutoff: 2*pi*7.49, seed: 1}";
    let table = |changes: &[&str]| {
        let (run, log) = logged(&parameters, &[&["time.steps=0"], changes].concat());
        (columns(&run.output("gravitational_waves.spectrum.asc")), log)
    };
    let mean = |rows: &[Vec<f64>], column: usize| {
        let modes: f64 = rows[..7].iter().map(|row| row[4]).sum();
        [rows[..7].iter().map(|row| row[4] * row[column]).sum::<f64>() / modes, (2.0 * modes).sqrt().recip()]
    };
    let [outside, error] = mean(&table(&[waves, "flrw.hubble=1e4"]).0, 5);
    assert_near(outside / 1e-10, 1.0, 3.0 * error + 0.02);
    // Well inside the horizon, Ω_GW is 1/24 of the primordial power.
    assert_near(mean(&table(&[waves, "flrw.hubble=1"]).0, 6)[0] * 24.0 / outside, 1.0, 0.02);

    // One oblique wave has h_ij h_ij = A² on average.
    let single = "tensor_modes={terms: [{amplitude: 1e-6, wave: [1, -2, 2], polarisation: cross}], state: at_rest}";
    let rows = table(&[single]).0;
    assert_near(2.0 * rows[2][4] * rows[2][3] / 1e-12, 1.0, 1e-5);
    assert!(rows.iter().all(|row| row[3] < 1e-9 * rows[2][3] || row[2] == rows[2][2]));
}

#[test]
fn a_spectrum_that_is_only_a_leak_says_so() {
    let parameters = ERA.replace("[32, 1, 1]", "12") + "  gravitational_waves:\n  longitudinal_data:\n";
    let (run, log) = logged(
        &parameters,
        &[
            "modes={terms: [{amplitude: 1e-8, wave: [2, 1, 0]}]}",
            "time={start: 0.1, end: 1, courant: 0.5, expansion_per_step: 0.05}",
            "flrw.hubble=10",
        ],
    );
    assert!(log.contains("scalar perturbations that the stencils have let in"), "{log}");
    let row =
        columns(&run.output("gravitational_waves.spectrum.asc")).into_iter().rfind(|row| row[2] < 2.5 * TAU).unwrap();
    assert!((0.01..1.0).contains(&(row[6] / row[7])), "{row:?}");
}

#[test]
fn streams_of_radiation_meet_behind_shocks_of_the_right_height_and_speed() {
    let parameters = "thorns:
  grid: {lower: 0, upper: 2, cells: [400, 1, 1], boundary: [reflecting, periodic, periodic]}
  time: {end: 0.6, courant: 0.4}
  rk4:
  bssn:
  barotropic_fluid: {fluxes: weno}
  formula_data: {metric: {xx: 1, yy: 1, zz: 1}, rho: 1e-20, vel: [-0.9*tanh(2000*x)*tanh(10*(2 - x)), 0, 0]}
  series: {every: 10000, variables: [rho], lines: [x]}
";
    let rows = columns(&logged(parameters, &[]).0.output("rho.x.asc"));
    let line: Vec<[f64; 2]> = rows.iter().filter(|row| row[0] > 0.0).map(|row| [row[9], row[12] / 1e-20]).collect();
    // Behind the shock the fluid rests. Its speed s solves 3 s (s + v)/(1 + s v) = 1, and e*/e = w² (4 + 4v/s)/3 − 1/3.
    let speed = (-1.8 + (3.24_f64 + 12.0).sqrt()) / 6.0;
    let height = (4.0 + 3.6 / speed) / (3.0 * 0.19) - 1.0 / 3.0;
    let plateau: Vec<f64> = line.iter().filter(|it| (0.05..0.15).contains(&it[0])).map(|it| it[1]).collect();
    assert_near(plateau.iter().sum::<f64>() / plateau.len() as f64 / height, 1.0, 3e-3);
    assert_near(line.iter().find(|it| it[0] > 0.05 && it[1] < 0.5 * height).unwrap()[0], 0.6 * speed, 0.008);
}

#[test]
fn polarised_gowdy_converges() {
    let parameters = crate::support::example("gowdy");
    Study::new(&parameters, &["time.end=1.5"], "32,64", "gxx,gzz,kxx,H").converges(3.8..=4.3, &[("gxx", 1e-5)]);
}

#[test]
fn a_fluid_beside_a_field_shares_the_critical_density() {
    let both = ["klein_gordon={potential: 2*phi^2, phi: 0.3}", "time={end: 2}", "grid={lower: 0, upper: 1, cells: 1}"];
    let parameters = ERA.replace("  bona_masso: {f: 1/3, n: 2}\n", "  averages:\n");
    let slope = |[phi, rate, efolds]: [f64; 3]| {
        let hubble = (8.0 * PI / 3.0 * (0.5 * rate * rate + 2.0 * phi * phi + 0.5 * (-4.0 * efolds).exp())).sqrt();
        [rate, -3.0 * hubble * rate - 4.0 * phi, hubble]
    };
    for background in ["flrw={density: 0.5}", "flrw={hubble: sqrt(8*pi/3*0.68)}"] {
        let run = sound(&parameters, &[&both[..], &[background, "series={variables: [N_D]}"]].concat());
        assert_near(run.last("N_D..asc"), integrated([0.3, 0.0, 0.0], 2.0, slope)[2], 1e-7);
    }
}

#[test]
fn long_steps_leave_a_false_curvature_and_the_run_says_so() {
    let log = logged(ERA, &["grid.cells=1", "time.expansion_per_step=0.03"]).1;
    assert!(log.contains("the error of the steps acts as a uniform curvature"), "{log}");
}
