//! Where the boxes go, and what is refused.

use super::{Extent, boxes};
use crate::mpi::launch::{Launch, checkpoints, status};
use crate::support::{Sandbox, run};

const UNIVERSE: &str = "thorns:
  grid: {lower: 0, upper: [64, 1, 1], cells: [64, 1, 1]}
  time: {start: 1, step: 0.01, steps: 4}
  rk4:
  bssn:
  dust:
  flrw: {hubble: 2/3}
  hdf5: {every: 1, variables: [rho]}
  series: {variables: [rho, mass], reductions: [average]}
";

#[test]
fn boxes_merge_part_and_cross_a_periodic_face() {
    // Two places pass through each other, and meet again across a face.
    let criterion = "1.5/min(abs(x - 18 - 1400*(t - 1)), abs(x - 46 + 1400*(t - 1)))";
    let sandbox = run(UNIVERSE, &[&format!("refinement={{criterion: '{criterion}', levels: 1, every: 1}}")]);
    let along_x = |all: &Vec<Extent>| all.iter().map(|it| [it.1[0], it.2[0]]).collect::<Vec<_>>();
    let found: Vec<_> = boxes(&sandbox, "rho.xyz.h5").values().map(along_x).collect();
    let apart = |a: f64, b: f64| vec![[a - 3.0, a + 3.0], [b - 3.0, b + 3.0]];
    assert_eq!(found[..3], [apart(18.0, 46.0), vec![[29.0, 35.0]], apart(18.0, 46.0)]);
    assert_eq!(found[3], [[0.0, 7.0], [57.0, 63.5]]);
    let mass = sandbox.series("mass..asc");
    assert!(mass.iter().all(|now| (now.1 / mass[0].1 - 1.0).abs() < 1e-13), "{mass:?}");
}

#[test]
fn a_criterion_finds_the_peaks_of_a_random_field() {
    let field = "thorns:
  grid: {lower: 0, upper: 3000, cells: 32}
  lcdm: {h: 0.7, omega_m: 0.3, start_redshift: 100, end_redshift: 0}
  time: {steps: 0}
  rk4:
  bssn:
  dust:
  power_spectrum: {formula: 1, cutoff: 0.009, seed: 3}
  comoving_data:
  averages:
  hdf5: {variables: [delta]}
  series: {variables: [delta], reductions: [maximum]}
";
    let uniform = run(field, &[]);
    let threshold = 0.75 * uniform.last("delta.maximum.asc");
    let refined = run(field, &[&format!("refinement={{criterion: delta/{threshold:e}, levels: 2}}")]);
    let finest: Vec<Extent> = boxes(&refined, "delta.xyz.h5")[&0].iter().copied().filter(|it| it.0 == 2).collect();
    let values = hdf5::File::open(uniform.output("delta.xyz.h5")).unwrap().dataset("xdmf/delta_0").unwrap();
    let (mut peaks, mut covered) = (0, 0);
    for (n, value) in values.read_raw::<f64>().unwrap().into_iter().enumerate() {
        let at = [n, n / 34, n / (34 * 34)].map(|index| ((index % 34 + 31) % 32) as f64 * 3000.0 / 32.0);
        let is_inside =
            finest.iter().any(|it| (0..3).all(|axis| (it.1[axis] - 1.0..it.2[axis] + 1.0).contains(&at[axis])));
        assert!(is_inside || value < 1.01 * threshold, "{at:?}");
        (peaks, covered) = (peaks + usize::from(value > threshold), covered + usize::from(is_inside));
    }
    assert!(peaks > 10 && covered < values.size() / 4, "{peaks} and {covered}");
}

#[test]
fn what_cannot_be_refined_is_refused() {
    let sandbox = Sandbox::new(UNIVERSE);
    for (refinement, words) in [
        ("regions: [{centre: 0, radii: [4, 8]}]", &["do not nest", "level 2 must be less than 4"][..]),
        ("regions: [{centre: 0, radii: [4, 0.2]}]", &["level 2 is too thin for stencils of order 4", "0.5"]),
        ("regions: [{centre: 70, radii: [4]}]", &["outside the grid"]),
        ("regions: [{centre: 0, radii: []}]", &["from 1 to 20 `radii`"]),
        ("regions: [{centre: 0, radii: [4], follow: rho}]", &["maximum(rho)"]),
        ("regions: [{centre: 0, radii: [4], follow: maximum(mass)}]", &["`mass` is no variable on the grid"]),
        ("regions: [{centre: 0, radii: [4]}], every: 2", &["`every` has no effect"]),
        ("regions: [{centre: 0, radii: [4]}], levels: 2", &["`levels` is for a `criterion`"]),
        ("criterion: rho", &["give `levels` too"]),
        ("criterion: density, levels: 1", &["unknown name `density`"]),
        ("", &["give `regions` or a `criterion`"]),
    ] {
        sandbox.with("check", &[&format!("refinement={{{refinement}}}")], &[]).failed(2, words);
    }
}

#[test]
fn check_gives_the_memory_and_the_cost_of_each_level() {
    let changes = ["grid={lower: 0, upper: 64, cells: 64}", "refinement.regions=[{centre: 0, radii: [16, 8]}]"];
    let out = Sandbox::new(UNIVERSE).with("check", &changes, &[]).succeeded().out;
    // The shares are those of 64³ + 2 × 65³ + 4 × 65³ updates.
    for (level, share) in
        [("1 has 65 × 65 × 65 points", "MB and 29% of"), ("2 has 65 × 65 × 65 points", "MB and 58% of")]
    {
        assert!(out.lines().any(|line| line.contains(level) && line.contains(share)), "{out}");
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_criterion_that_asks_for_too_much_memory_ends_the_run_with_a_checkpoint() {
    let greedy = UNIVERSE
        .replace("upper: [64, 1, 1], cells: [64, 1, 1]", "upper: 32, cells: 32")
        .replace("steps: 4", "steps: 3");
    let sandbox = Sandbox::new(&(greedy + "  refinement: {criterion: 1000*(t - 1), levels: 5, every: 1}\n"));
    let words = ["at t = 1.02 the refinement asks for", "down to level 2", "can be had", "fewer `refinement.levels`"];
    Launch::new(&sandbox, "").after("ulimit -d 600000").run().failed(1, &words);
    assert_eq!((checkpoints(&sandbox, "sim")[0].0, &status(&sandbox, "sim")["state"]), (2, &"failed".into()));
    assert_eq!(sandbox.series("mass..asc").len(), 3);
    let resumed = Launch::new(&sandbox, "--resume --set refinement.levels=1").run().succeeded();
    assert!(resumed.err.contains("resuming at iteration 2"), "{}", resumed.err);
}
