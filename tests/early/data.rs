//! Profiles, long-wave data, and states that go on in another run.

use super::radiation::ERA;
use super::{assert_near, first_harmonic, logged, sound};
use crate::support::{Sandbox, columns, order};

/// A tall and lopsided peak.
const PEAK: &str = "thorns:
  grid: {lower: -1, upper: 1, cells: [48, 48, 1]}
  time: {steps: 0, expansion_per_step: 0.01}
  rk4:
  bssn: {order: 8}
  barotropic_fluid:
  bona_masso:
  flrw: {hubble: 40}
  profile: {formula: 0.5*cos(pi*x) + 0.3*sin(pi*(x + y)) + 0.2*cos(pi*y)}
  long_wave_data:
  constraints:
  series: {variables: [H, M1, M2], reductions: [norm2]}
";

#[test]
fn long_wave_data_solve_the_constraints_to_the_orders_that_they_should() {
    for fluid in ["barotropic_fluid:", "barotropic_fluid: {w: 0.7}", "dust:"] {
        let runs =
            ["flrw.hubble=40", "flrw.hubble=80"].map(|it| logged(&PEAK.replace("barotropic_fluid:", fluid), &[it]).0);
        // Over H², which grows fourfold, they fall as (k/aH)⁴ and (k/aH)⁵.
        for (file, expected) in [("H.norm2.asc", 2.0), ("M1.norm2.asc", 3.0), ("M2.norm2.asc", 3.0)] {
            assert_near(order(runs[0].last(file), runs[1].last(file), 2.0), expected, 0.1);
        }
    }
}

#[test]
fn a_profile_may_be_zero_over_zero_at_a_point() {
    let [gap, smooth] = ["tanh(s)/s", "1 - s^2/3 + 2*s^4/15 - 17*s^6/315 + 62*s^8/2835"].map(|shape| {
        let profile = format!("profile={{define: {{s: 0.1*sqrt(sin(pi*x)^2 + sin(pi*y)^2)}}, formula: {shape}}}");
        let run = sound(
            PEAK,
            &[&profile, "grid.cells=[16, 16, 1]", "flrw.hubble=100", "series={variables: [rho, Gtx], lines: [x]}"],
        );
        ["rho", "Gtx"].map(|name| {
            columns(&run.output(&format!("{name}.x.asc"))).into_iter().map(|row| row[12]).collect::<Vec<_>>()
        })
    });
    for (gap, smooth) in gap.iter().zip(&smooth) {
        let range = smooth.iter().map(|value| (value - smooth[0]).abs()).fold(0.0, f64::max);
        gap.iter().zip(smooth).for_each(|(found, expected)| assert_near(*found, *expected, 1e-4 * range));
    }
}

#[test]
fn a_profile_and_a_spectrum_make_the_same_sound_as_modes() {
    let start = ["time={start: 0.5, steps: 0}", "flrw.hubble=2"];
    for data in ["longitudinal_data", "comoving_data"] {
        let parameters = format!("{ERA}  {data}:\n");
        let [of_modes, of_profile] = [super::radiation::MODE, "profile.formula=1e-7*sin(2*pi*x)"]
            .map(|source| first_harmonic(&sound(&parameters, &[&start[..], &[source]].concat()), "Exx")[0][2]);
        assert_near(of_profile / of_modes, 1.0, 1e-6);
    }
    // A seed is the same universe in each kind of data.
    let random = [
        "power_spectrum={formula: 1e-14, quantity: curvature, box_size: 1, cutoff: 7}",
        "grid.cells=[32, 8, 8]",
        "time.steps=0",
    ];
    let [first, second, third] = ["longitudinal_data", "comoving_data", "long_wave_data"]
        .map(|data| first_harmonic(&logged(&format!("{ERA}  {data}:\n"), &random).0, "Exx")[0][2]);
    assert_near(second / first, 1.0, 2e-3);
    assert_near(third / first, 1.0, 2e-3);
}

#[test]
fn long_wave_data_in_dust_grow_as_their_linear_theory_says() {
    let parameters = ERA.replace("barotropic_fluid", "dust").replace("[32, 1, 1]", "[16, 4, 4]");
    let more = "  long_wave_data:\n  averages:\n  spectra: {variables: [delta]}\n";
    let run = sound(&(parameters + more), &[super::radiation::MODE, "time={end: 0.3, expansion_per_step: 0.05}"]);
    let [found, expected] = ["spectrum", "linear"].map(|kind| columns(&run.output(&format!("delta.{kind}.asc"))));
    for (found, expected) in found.iter().zip(&expected).filter(|pair| pair.1[3] > 0.0) {
        assert_near(found[3] / expected[3], 1.0, 5e-3);
    }
}

#[test]
fn a_field_and_radiation_go_on_from_a_checkpoint_or_from_output() {
    let common = "thorns:
  grid: {lower: 0, upper: 1, cells: [32, 1, 1]}
  rk4:
  bssn:
  barotropic_fluid:
  series: {variables: [phi, Pi, rho, vel], lines: [x]}
";
    let first = format!(
        "{common}  time: {{end: 0.1}}
  klein_gordon: {{potential: phi^2, phi: 0.1*sin(2*pi*x), rate: 0.3}}
  formula_data: {{metric: {{xx: 1, yy: 1, zz: 1}}, rho: 0.2, vel: [0.3*sin(2*pi*x), 0.2*cos(2*pi*x), 0]}}
  solve_constraints:
  hdf5: {{variables: [metric, curv, rho, vel, phi, Pi]}}
  checkpoint:
"
    );
    let earlier = logged(&first, &[]).0;
    let checkpoint = crate::mpi::launch::checkpoints(&earlier, "sim").pop().unwrap().1;
    for file in [checkpoint, earlier.output("rho.xyz.h5")] {
        let parameters = format!(
            "{common}  time: {{steps: 0}}\n  klein_gordon: {{potential: phi^2}}\n  file_data: {{file: {file:?}}}\n"
        );
        let later = logged(&parameters, &[]).0;
        for name in ["phi", "Pi", "rho", "vel[0]"] {
            let [then, now] = [&earlier, &later].map(|run| first_harmonic(run, name).pop().unwrap());
            assert_near(now[1].hypot(now[2]) / then[1].hypot(then[2]), 1.0, 1e-10);
        }
        let check = |change: &str| Sandbox::new(&parameters).with("check", &[change], &[]);
        check("klein_gordon.phi=1").failed(2, &["leave out `klein_gordon.phi`"]);
        check("barotropic_fluid.w=0.2").failed(2, &["but this one has a fluid with w = 0.2"]);
    }
}
