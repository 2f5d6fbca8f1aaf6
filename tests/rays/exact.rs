//! Rays against exact geodesics and linear theory.

use std::f64::consts::{PI, TAU};

use super::read;
use crate::support::{Sandbox, WARPED, example, order, run};

const LTB: &str = "thorns:
  grid: {lower: -1, upper: 1, cells: 16, boundary: exact}
  time: {start: 1, end: 3, courant: 0.4}
  rk4:
  bssn:
  dust:
  ltb:
";

/// Rays from a bundle of geodesics of the exact metric: the direction, and x, y, z, 1 + z, D_A, g₁ and g₂ on the first
/// slice.
type Row = ([i32; 3], [f64; 7]);

fn table(solution: &str) -> Vec<Row> {
    let text = std::fs::read_to_string(concat!(env!("CARGO_MANIFEST_DIR"), "/validation/rays.txt")).unwrap();
    let rows = text
        .lines()
        .map(|line| line.split_whitespace().collect::<Vec<_>>())
        .filter(|words| words.first() == Some(&solution));
    let number = |words: &[&str], n: usize| words[n].parse::<f64>().unwrap();
    rows.map(|words| {
        (std::array::from_fn(|n| number(&words, 1 + n) as i32), std::array::from_fn(|n| number(&words, 4 + n)))
    })
    .collect()
}

/// The greatest error in any figure of a solution's rays.
fn error(solution: &str, parameters: &str, changes: &[&str]) -> f64 {
    let rows = table(solution);
    let rays = format!(
        "rays={{observers: {{O: [0.5, 0.25, -0.25]}}, directions: {:?}}}",
        rows.iter().map(|row| row.0).collect::<Vec<_>>()
    );
    let run = run(parameters, &[changes, &[&rays]].concat());
    let [place, z, distance, g1, g2] =
        ["position", "z", "D_A", "g1", "g2"].map(|name| read(&run, &format!("start/{name}")));
    let of_ray = |(n, (_, exact)): (usize, &Row)| {
        let found = [place[3 * n], place[3 * n + 1], place[3 * n + 2], 1.0 + z[n], distance[n], g1[n], g2[n]];
        (0..7).map(|m| (found[m] - exact[m]).abs() / exact[m].abs().max(1.0)).collect::<Vec<_>>()
    };
    let errors: Vec<f64> = rows.iter().enumerate().flat_map(of_ray).collect();
    assert!(!errors.is_empty() && errors.iter().all(|error| error.is_finite()));
    errors.into_iter().fold(0.0, f64::max)
}

#[track_caller]
fn assert_converges(solution: &str, parameters: &str, changes: &[&str], cells: [u32; 2], bound: f64) {
    let [coarse, fine] =
        cells.map(|cells| error(solution, parameters, &[changes, &[&format!("grid.cells={cells}")]].concat()));
    let order = order(coarse, fine, f64::from(cells[1]) / f64::from(cells[0]));
    assert!(order > 3.0 && fine < bound, "{solution}: {coarse:e} and {fine:e}, of order {order}");
}

#[test]
fn rays_through_warped_einstein_de_sitter_converge() {
    assert_converges("warped_eds", WARPED, &["time.courant=0.4"], [12, 20], 5e-4);
}

/// Only this one has a magnetic part.
#[test]
fn rays_through_a_warped_collapse_converge() {
    let warp = &WARPED[WARPED.find("  exact_gauge").unwrap()..WARPED.find("  constraints").unwrap()];
    assert_converges("warped_ltb", &format!("{LTB}{warp}"), &[], [12, 20], 3e-3);
}

#[test]
fn rays_through_ltb_szekeres_and_kasner_meet_their_table() {
    assert_converges("ltb", LTB, &[], [16, 24], 5e-3);
    let szekeres = LTB.replace("ltb:", "cosmological_constant: {value: 2.25}\n  szekeres: {hubble: 1, wavenumber: pi}");
    assert!(error("szekeres", &szekeres, &["time={end: 2}"]) < 1e-3);
    // A finer run keeps fewer of its slices, until that is every fourth. Only from then on has this ray an order.
    let [coarse, fine] = [40, 80].map(|cells| {
        error("kasner", &example("kasner"), &[&format!("grid.cells=[{cells}, 1, 1]"), "time.courant=0.2"])
    });
    assert!(coarse < 1e-8 && fine < 1e-9, "{coarse:e} and {fine:e}");
}

#[test]
fn a_finer_box_makes_the_ray_through_it_more_accurate() {
    let plain = error("ltb", LTB, &[]);
    assert!(error("ltb", LTB, &["refinement={regions: [{centre: 0, radii: [0.625]}]}"]) < plain / 3.0);
}

const LCDM: &str = "thorns:
  grid: {lower: 0, upper: 1e5, cells: 2}
  lcdm: {h: 0.7, omega_m: 0.3, start_redshift: 6, end_redshift: 0}
  time: {courant: 0.2, expansion_per_step: 0.01}
  rk4:
  bssn:
  dust:
  rays: {observers: {O: [0, 0, 0]}, directions: [[1, 2, 3]], redshifts: [0.1, 0.5, 1, 2, 5]}
";

#[test]
fn the_distances_of_homogeneous_universes_hold_to_seven_digits() {
    for (omega, changes) in
        [(0.3, &[][..]), (1.0, &["lcdm.omega_m=1"]), (0.3, &["bona_masso={f: 1/3, n: 2}", "grid.upper=700"])]
    {
        let run = run(LCDM, changes);
        for (n, z) in [0.1, 0.5, 1.0, 2.0, 5.0].into_iter().enumerate() {
            let inverse_rate =
                |n: u32| (omega * (1.0 + z * (f64::from(n) + 0.5) / 1e5_f64).powi(3) + 1.0 - omega).powf(-0.5);
            let exact = (0..100_000).map(inverse_rate).sum::<f64>() * z / 1e5 * 299_792.458 / 70.0 / (1.0 + z);
            let ratios = [
                read(&run, "D_A")[n] / exact,
                read(&run, "D_L")[n] / exact / (1.0 + z).powi(2),
                1.0 - read(&run, "kappa")[n],
            ];
            assert!(ratios.iter().all(|ratio| (ratio - 1.0).abs() < 1e-7), "{changes:?} at z = {z}: {ratios:?}");
        }
    }
}

/// Einstein–de Sitter with a = t² in the longitudinal gauge, where φ = 10⁻⁵ sin 2πx stays as it is.
pub(super) const MODE: &str = "thorns:
  grid: {lower: 0, upper: 1, cells: [48, 1, 1]}
  time: {start: 0.4, end: 1, courant: 0.1}
  rk4:
  bssn:
  dust:
  bona_masso: {f: 1/3, n: 2}
  flrw: {hubble: 2/0.4^3, scale_factor: 0.16}
  modes: {terms: [{amplitude: 1e-5, wave: [1, 0, 0]}]}
  longitudinal_data:
  rays: {observers: {O: [0.15, 0, 0]}, directions: [[1, 0, 0], [-3, 4, 0], [0, 0, 1], [5, 0, 12]], \
      redshifts: [0.3, 1, 3]}
";

/// δD_L/D_L at a fixed redshift, in a direction with that component along x. The light follows Fermat's principle with
/// an index of 1 − 2φ, and the source is shifted in time to keep its redshift.
fn linear_excess(along: f64, redshift: f64) -> f64 {
    let (time, phi) = ((1.0 + redshift).powf(-0.5), |distance: f64| 1e-5 * (TAU * (0.15 + along * distance)).sin());
    let (distance, rate) = (1.0 - time, 2.0 / time);
    let receding =
        |distance: f64| -along * (1.0 - distance) / 3.0 * TAU * 1e-5 * (TAU * (0.15 + along * distance)).cos();
    let mean =
        |value: &dyn Fn(f64) -> f64| (0..2000).map(|n| value(distance * (f64::from(n) + 0.5) / 2e3)).sum::<f64>() / 2e3;
    let convergence = mean(&|s| -(distance - s) * s * TAU * TAU * (1.0 - along * along) * phi(s));
    let shift = phi(0.0) - phi(distance) + receding(distance) - receding(0.0);
    shift * (1.0 - 1.0 / (rate * distance)) + receding(0.0) - phi(distance) - 2.0 * phi(0.0) + 4.0 * mean(&phi)
        - convergence
}

#[test]
fn a_small_wave_changes_the_luminosity_distance_as_linear_theory_says() {
    let found = read(&run(MODE, &[]), "D_L");
    for (m, redshift) in [0.3_f64, 1.0, 3.0].into_iter().enumerate() {
        let smooth = (1.0 + redshift) * (1.0 - (1.0 + redshift).powf(-0.5));
        for (n, along) in [1.0, -0.6, 0.0, 5.0 / 13.0].into_iter().enumerate() {
            let (found, expected) = (found[4 * m + n] / smooth - 1.0, linear_excess(along, redshift));
            assert!((found / expected - 1.0).abs() < 0.01, "z = {redshift}, ray {n}: {found:e} for {expected:e}");
        }
    }
}

/// A box beside a static black hole of unit mass.
const BESIDE_A_HOLE: &str = "thorns:
  grid: {lower: [-16, 4, -2], upper: [16, 12, 2], cells: [48, 12, 6], boundary: exact}
  time: {end: 36, courant: 0.6}
  rk4:
  bssn: {dissipation: 0.1}
  exact_gauge:
  formula:
    define: {m: 0.5/sqrt(x^2 + y^2 + z^2), g: (1 + m)^4}
    metric: {tt: -((1 - m)/(1 + m))^2, xx: g, yy: g, zz: g}
  rays: {observers: {O: [15, 6, 0]}, directions: [[-1, 0.22, 0], [0, 1, 0]]}
";

#[test]
fn a_ray_that_passes_a_black_hole_is_bent_by_the_exact_angle() {
    let run = run(BESIDE_A_HOLE, &[]);
    let (place, heading) = (read(&run, "start/position"), read(&run, "start/heading"));
    // The orbit u = 1/R obeys u″ = 3u² − u in the angle about the hole.
    let inverse_radius = |r: f64| 1.0 / (r * (1.0 + 0.5 / r).powi(2));
    let (first_angle, outward) = (6.0_f64.atan2(15.0), 0.22_f64.atan2(-1.0));
    let u = inverse_radius(15.0_f64.hypot(6.0));
    let (mut orbit, step) = (
        [u, -u * (1.0 - 2.0 * u).sqrt() / (outward - first_angle).tan()],
        (place[1].atan2(place[0]) - first_angle) / 1e5,
    );
    for _ in 0..100_000 {
        orbit[0] += 0.5 * step * orbit[1];
        orbit[1] += step * (3.0 * orbit[0] - 1.0) * orbit[0];
        orbit[0] += 0.5 * step * orbit[1];
    }
    let exact = first_angle + 1e5 * step + (orbit[0] * (1.0 - 2.0 * orbit[0]).sqrt()).atan2(-orbit[1]) - outward;
    let found = heading[1].atan2(heading[0]) + PI - outward;
    assert!(exact > 0.4 && (found / exact - 1.0).abs() < 1e-3, "{found} for {exact}");
    assert!((inverse_radius(place[0].hypot(place[1])) / orbit[0] - 1.0).abs() < 1e-3);

    // The second ray leaves the box.
    assert_eq!(read(&run, "fate"), [0.0, 2.0]);
    assert!(read(&run, "start/D_A")[1].is_nan() && (11.0..=12.0).contains(&read(&run, "stop")[6]));
}

#[test]
fn a_ray_stops_at_a_black_hole_and_passes_through_mirrors() {
    let parameters = example("puncture").replace("horizons:", "#").replace("series:", "#");
    let rays = "rays={observers: {O: [2, 0.1, 0.1]}, directions: [[-1, 0, 0], [1, -1, 0], [1, 1, 0]]}";
    let small = [
        "grid.upper=16",
        "grid.cells=16",
        "refinement={regions: [{centre: 0, radii: [6, 3]}]}",
        "time.end=14",
        "horizons={every: 1}",
        rays,
    ];
    let run = run(&parameters, &small);
    assert_eq!(read(&run, "fate"), [1.0, 0.0, 0.0]);
    let place = read(&run, "start/position");
    assert!(place[4] < -3.0 && place[7] > 3.0, "{place:?}");
}

#[test]
fn rays_through_a_grid_that_is_too_coarse_make_the_run_doubtful() {
    let sandbox = Sandbox::new(WARPED);
    let changes = ["grid.cells=8", "rays={observers: {O: [0, 0, 0]}, nside: 1}"];
    sandbox.with("run", &changes, &[]).failed(0, &["rays: those of `O` are off by up to", "verdict: doubtful"]);
}
