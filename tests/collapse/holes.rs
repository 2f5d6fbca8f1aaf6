//! Black holes that evolve: small versions of the examples.

use std::f64::consts::{PI, TAU};

use super::{last_line, logged, root};
use crate::mpi::launch::{Launch, assert_same, results, segments};
use crate::physics::assert_close;
use crate::support::{Sandbox, columns, example};

/// The mass of the horizon in the example `dust_black_hole`, when the dust on it has this proper time.
fn mass_of_the_cloud(time: f64) -> f64 {
    let shell = |r: f64| {
        let s = 1.0 - r * r / 25.0;
        let (factor, slope) = (1.0 + s.powi(6) / 4.0, -0.12 * r * s.powi(5));
        let (radius, binding) = (r * factor * factor / 5.0, 1.0 - (1.0 + 2.0 * r * slope / factor).powi(2));
        let mass = radius * (4.0 * radius * radius + binding) / 2.0;
        let clock = |angle: f64| mass * binding.powf(-1.5) * (angle - angle.sin());
        (mass, clock(TAU - 2.0 * binding.sqrt().asin()) - clock((1.0 - binding * radius / mass).acos()))
    };
    shell(root([1.2, 3.0], |r| shell(r).1 - time)).0
}

#[test]
fn a_cloud_of_dust_forms_a_horizon_of_the_exact_mass() {
    assert_close(mass_of_the_cloud(4.0), 0.368914, 2e-6);
    // Unless the dust inside is braked, its energy ends the run by t = 24.
    let changes = ["grid.cells=10", "time.end=26", "horizons.every=4", "hdf5.times=[]"];
    let (sandbox, log) = logged(&example("dust_black_hole"), &changes);
    let pairs = sandbox.series("proper_time_1..asc").into_iter().zip(sandbox.series("mass_irr_1..asc"));
    let pairs: Vec<(f64, f64)> = pairs.map(|(time, mass)| (time.1, mass.1)).collect();
    assert!(pairs[0].1.is_nan() && pairs.last().unwrap().0 > 20.0, "{pairs:?}");
    pairs
        .into_iter()
        .filter(|pair| (4.0..10.0).contains(&pair.0))
        .for_each(|(time, mass)| assert_close(mass, mass_of_the_cloud(time), 0.015));
    assert!(log.contains("floors at 1e-4") && log.contains("`1` is too small for its grid"), "{log}");
    assert!(!log.contains("outside any known horizon"), "{log}");
}

/// A puncture in a small box, with a spacing of 1/8 around it.
const SMALL: [&str; 3] = ["grid.upper=8", "grid.cells=16", "refinement.regions=[{centre: 0, radii: [3, 1.5]}]"];

#[test]
fn a_puncture_keeps_its_mass_on_the_way_to_the_trumpet() {
    let (sandbox, _) = logged(&example("puncture"), &[&SMALL[..], &["time.end=8"]].concat());
    sandbox.series("mass_irr_1..asc").into_iter().for_each(|(_, mass)| assert_close(mass, 1.0, 0.005));
    assert!(sandbox.last("radius_1..asc") > 0.75 && sandbox.last("trK_1..asc").abs() < 0.15);
}

#[test]
fn a_floor_is_counted_and_draws_a_warning_outside_a_horizon() {
    let [hidden, exposed] = [0.05, 0.5].map(|floor| {
        logged(&example("puncture"), &[&SMALL[..], &["time.steps=1", &format!("bssn.floor={floor}")]].concat())
    });
    assert!((1.0..exposed.0.last("floored_points..asc")).contains(&hidden.0.last("floored_points..asc")));
    assert!(
        !hidden.1.contains("a floor holds up") && hidden.1.contains("points have been left on a floor"),
        "{}",
        hidden.1
    );
    assert!(
        exposed.1.contains("outside any known horizon") && exposed.1.contains("lower `bssn.floor`"),
        "{}",
        exposed.1
    );
}

/// Without a shift and with a lapse of 1, a horizon's coordinate radius grows until it leaves so small a box.
#[test]
fn a_lost_horizon_draws_a_warning() {
    let parameters = "thorns:
  grid: {lower: 0, upper: 0.7, cells: 14, boundary: {lower: reflecting, upper: radiative}}
  time: {end: 2, courant: 0.5}
  rk4:
  bssn: {dissipation: 0.3}
  geodesic_gauge:
  punctures: {holes: [{mass: 1}]}
  horizons: {seeds: {A: {radius: 0.5}}}
  series: {every: 8, variables: [area_A]}
";
    let (sandbox, log) = logged(parameters, &[]);
    assert!(log.contains("`A` is lost at") && log.contains("lower `horizons.every`"), "{log}");
    assert!(sandbox.series("area_A..asc")[0].1 > 50.0 && sandbox.last("area_A..asc").is_nan());
}

#[test]
fn a_horizon_asks_for_the_levels_that_it_needs() {
    let boxes = "refinement={criterion: horizon_need, levels: 3, every: 1, regions: []}";
    let changes = ["grid.upper=4", "grid.cells=16", "time.steps=3", "horizons.every=1", boxes];
    let (_, log) = logged(&example("puncture"), &changes);
    assert!(log.contains("the finest level is 2") && !log.contains("the finest level is 3"), "{log}");
}

/// Two holes that are about to merge, on a coarse grid.
fn merging() -> String {
    let parameters = example("head_on")
        .split("  weyl:")
        .next()
        .unwrap()
        .replace("0, 0, 1]", "0, 0, 0.5]")
        .replace("0, 0, -1]", "0, 0, -0.5]");
    let [before, after] =
        [parameters.split("  grid:").next(), parameters.split("  time: {end: 90}").nth(1)].map(Option::unwrap);
    let grid = "  grid: {lower: 0, upper: 6, cells: 12, boundary: {lower: reflecting, upper: radiative}}
  refinement: {every: 2, regions: [{centre: 0, radii: [3, 1.5]}, \
      {centre: [0, 0, 0.5], radii: [2, 1, 0.5], follow: horizon}]}
  time: {courant: 0.4, steps: 18}";
    let output = "  weyl:\n  multipoles: {radii: [2], l_max: 2, every: 3}\n  \
                  series: {every: 3, variables: [area_1, z_1]}\n  checkpoint:\n";
    format!("{before}{grid}{}{output}", after.replace("horizons: {every: 1}", "horizons: {every: 2}"))
}

#[test]
fn two_holes_merge_with_the_same_bits_on_any_ranks_and_across_a_resume() {
    let sandbox = Sandbox::new(&merging());
    let log = Launch::new(&sandbox, "--output alone").run().succeeded().err;
    let rows = |run: &str, number: usize| -> Vec<Vec<f64>> {
        let files =
            segments(&sandbox, run).into_iter().map(|segment| segment.join(format!("BH_diagnostics.ah{number}.gp")));
        files.filter(|file| file.exists()).flat_map(|file| columns(&file)).filter(|row| row[0] % 2.0 == 0.0).collect()
    };
    let (own, common) = (rows("alone", 1), rows("alone", 2));
    // The hole falls. The common horizon has at first a little less than all the mass.
    assert!(own[0][4] > 0.45 && own.last().unwrap()[4] < own[0][4] && common[0][0] > 0.0, "{log}");
    assert!((0.97..1.005).contains(&common[0][26]), "{common:?}");

    // The hole is too small for this grid, so it is given up once it is inside.
    assert!(own.last().unwrap()[0] < common[0][0] && log.contains("`1` is no longer followed"), "{log}");

    // Segments end between two looks, and at one.
    for (ranks, steps) in [(3, 3), (1, 6), (2, 9)] {
        let launch = Launch::new(&sandbox, &format!("--resume --set time.steps={steps}"));
        if cfg!(feature = "mpi") { launch.on(ranks) } else { launch }.run().succeeded();
    }
    Launch::new(&sandbox, "--resume").run().succeeded();
    // Each segment also writes its last iteration.
    let (mut resumed, alone) = (results(&sandbox, "sim"), results(&sandbox, "alone"));
    resumed.retain(|own| ![3, 9].contains(&own.1) || alone.iter().any(|it| (&it.0, it.1) == (&own.0, own.1)));
    assert_same(&resumed, &alone, "the run in four segments");
    assert_eq!(format!("{:?}", [rows("sim", 1), rows("sim", 2)]), format!("{:?}", [own, common]));
}

#[test]
fn a_lattice_has_its_table_and_expands_as_dust_does() {
    for (mass, trace, hole, edge) in [(0.5, -0.19357, 0.4769, 10.0543), (1.0, -0.26662, 0.9057, 10.1034)] {
        let changes = [&format!("punctures.holes=[{{mass: {mass}}}]"), "grid.cells=32", "time.steps=0"];
        let (sandbox, log) = logged(&without_refinement(), &changes);
        let figure = |after: &str| log.split(after).nth(1).unwrap().split([' ', '\n']).next().unwrap().parse().unwrap();
        assert_close(figure("K = "), trace, 2e-4);
        assert_close(figure("m u = "), hole, 5e-4);
        assert_close(edge_and_time(&sandbox)[0], edge, 1e-4);
    }
    let (sandbox, _) = logged(&without_refinement(), &["grid.cells=20", "time.end=5"]);
    let ([edge, time], hubble) = (edge_and_time(&sandbox), (8.0 * PI / 3.0 * 0.9057 / 10.1034_f64.powi(3)).sqrt());
    assert_close(edge / 10.1034, (1.0 + 1.5 * hubble * time).powf(2.0 / 3.0), 0.02);
}

fn without_refinement() -> String {
    example("black_hole_lattice").replace("  refinement:", "  #")
}

/// The proper length of the box's edge, and the mean proper time on it.
fn edge_and_time(sandbox: &Sandbox) -> [f64; 2] {
    let mean = |name: &str, power: f64| {
        let line = last_line(sandbox, name);
        line.iter().map(|point| point[1].powf(power)).sum::<f64>() / line.len() as f64
    };
    [10.0 * mean("gxx", 0.5), mean("proper_time", 1.0)]
}
