//! A snapshot means what the readers of Gadget's layout take it to mean.

use std::f64::consts::TAU;

use super::Snapshot;
use crate::support::{Sandbox, columns, run};

/// A cube of 200 Mpc/h that is not at the origin.
const BOX: &str = "thorns:
  grid: {lower: -100/0.7, upper: 100/0.7, cells: 12}
  lcdm: {h: 0.7, omega_m: 0.3, start_redshift: 9}
  time: {steps: 0}
  rk4:
  bssn:
  particles:
  bona_masso: {f: 1/3, n: 2}
  power_spectrum: {formula: 2e5, redshift: 0, cutoff: 0.05, seed: 1}
  longitudinal_data:
  averages:
  spectra: {variables: [delta]}
  particle_output:
";

fn header(sandbox: &Sandbox, name: &str) -> Vec<f64> {
    let file = hdf5::File::open(sandbox.output("particles_0.hdf5")).unwrap();
    file.group("Header").unwrap().attr(name).unwrap().read_raw().unwrap()
}

/// The mean P, in (Mpc/h)³, of the waves in the first shell, from the positions alone.
fn power(snapshot: &Snapshot) -> f64 {
    let waves = (0..27).map(|n| [n / 9, n / 3 % 3, n % 3].map(|it| f64::from(it - 1)));
    let of_wave = |wave: [f64; 3]| {
        let phases =
            snapshot.from_the_corner.iter().map(|x| (0..3).map(|axis| TAU * wave[axis] * x[axis] / 2e5).sum::<f64>());
        let [real, imaginary] = phases.fold([0.0; 2], |[a, b], phase| [a + phase.cos(), b + phase.sin()]);
        (real.hypot(imaginary) / snapshot.ids.len() as f64).powi(2) * 200.0_f64.powi(3)
    };
    let powers: Vec<f64> =
        waves.filter(|wave| (1..3).contains(&wave.iter().filter(|n| **n != 0.0).count())).map(of_wave).collect();
    powers.iter().sum::<f64>() / powers.len() as f64
}

#[test]
fn particles_have_the_headers_one_mass_and_their_positions_the_spectrum() {
    let sandbox = run(BOX, &[]);
    let (snapshot, mass) = (Snapshot::all(&sandbox, "sim", 1).remove(0), header(&sandbox, "MassTable")[1]);
    // The critical density is 27.7537 in units of 10¹⁰ h² M☉/Mpc³.
    assert!((mass / (0.3 * 27.7537 * (200.0_f64 / 24.0).powi(3)) - 1.0).abs() < 1e-4, "{mass}");
    assert!(snapshot.masses.iter().all(|own| *own == mass));
    assert!(snapshot.from_the_corner.as_flattened().iter().all(|x| (0.0..=2e5).contains(x)));

    // The rest mass in the coordinates has 3φ less contrast than ρ, which is 0.3% of it here.
    let tracers = run(&BOX.replace("particles:", "dust:\n  tracers:"), &[]);
    for (sandbox, kind) in [(&sandbox, 1), (&tracers, 3)] {
        let ratio =
            power(&Snapshot::all(sandbox, "sim", kind)[0]) / columns(&sandbox.output("delta.spectrum.asc"))[0][6];
        assert!((ratio - 1.0).abs() < 0.01, "{ratio}");
    }
    assert_eq!(header(&run(BOX, &["particles.placement=lattice"]), "MassTable"), [0.0; 6]);
}

#[test]
fn one_mass_holds_a_density_that_varies_twentyfold() {
    let parameters = "thorns:
  grid: {lower: 0, upper: 1, cells: 12, boundary: reflecting}
  time: {start: 1, steps: 0}
  rk4:
  bssn:
  flrw: {hubble: 100}
  profile: {formula: exp(cos(pi*x) + cos(pi*y) + cos(pi*z) - 3)}
  long_wave_data:
  series: {variables: [dens], reductions: [minimum, maximum]}
";
    let [dust, particles] = ["dust={}", "particles={placement: displaced}"].map(|matter| run(parameters, &[matter]));
    for name in ["dens.minimum.asc", "dens.maximum.asc"] {
        // On 12 cells the kernel alone takes 0.5% off the peak.
        assert!((particles.last(name) / dust.last(name) - 1.0).abs() < 0.02, "{name}");
    }
}

#[test]
fn a_contrast_that_only_a_finer_level_holds_is_refused_for_one_mass() {
    let narrow =
        "profile: {formula: -1e-6*exp(-(x^2 + y^2 + z^2)/400)}\n  refinement: {regions: [{centre: 0, radii: [50]}]}";
    let parameters = BOX.replace("power_spectrum: {formula: 2e5, redshift: 0, cutoff: 0.05, seed: 1}", narrow);
    let sandbox = Sandbox::new(&parameters);
    sandbox.with("run", &[], &[]).failed(2, &["too fine for the base level", "placement: lattice"]);
    sandbox.with("run", &["particles.placement=lattice"], &["--overwrite"]).succeeded();
}

#[test]
fn the_header_suits_a_universe_without_lambda_and_a_run_without_a_cosmology() {
    assert!(header(&run(BOX, &["lcdm.omega_m=1", "grid.cells=6"]), "OmegaLambda")[0] as f32 > 0.0);

    let plain =
        "thorns: {grid: {lower: -1, upper: 1, cells: 4}, time: {start: 1, steps: 0}, rk4: , bssn: , particles: ,
        flrw: {hubble: 1}, particle_output: }";
    let sandbox = run(plain, &[]);
    assert_eq!(header(&sandbox, "BoxSize"), [2.0]);
    assert!(header(&sandbox, "MassTable")[1] > 0.0);
    assert_eq!(Snapshot::all(&sandbox, "sim", 1)[0].from_the_corner[0], [0.125; 3]);
    assert_eq!(header(&run(plain, &["grid.upper=[1, 2, 3]"]), "BoxSize"), [2.0, 3.0, 4.0]);
}

#[test]
fn a_snapshot_that_would_mislead_is_refused_before_the_run() {
    let refused = |parameters: &str, changes: &[&str], cause: &str| {
        Sandbox::new(parameters).with("check", changes, &[]).failed(2, &["particle_output", cause]);
    };
    refused(&BOX.replace("longitudinal_data", "comoving_data"), &[], "contrast in the metric");
    refused(&BOX.replace("bona_masso: {f: 1/3, n: 2}", "geodesic_gauge:"), &[], "fall with the matter");
    refused(BOX, &["grid.upper=[100/0.7, 100/0.7, 150/0.7]"], "periodic cube");
}
