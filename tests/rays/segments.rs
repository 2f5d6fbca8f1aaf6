//! A trace goes through the segments of a run, whatever has ended each.

use super::read;
use crate::support::{Sandbox, run};

/// A wave on Einstein–de Sitter.
const WAVE: &str = "thorns:
  grid: {lower: -1, upper: 1, cells: [8, 1, 1]}
  time: {start: 1, end: 1.5, step: 0.02}
  rk4:
  bssn: {order: 2}
  dust:
  flrw: {hubble: 2/3}
  modes: {terms: [{amplitude: 1e-3, wave: [1, 0, 0]}]}
  comoving_data:
";

#[test]
fn segments_with_ends_of_their_own_are_replayed_as_they_were_and_share_their_waypoints() {
    let sandbox = Sandbox::new(&[WAVE, "  checkpoint: {keep: 99}\n"].concat());
    let rays = "rays={observers: {O: [0.5, 0.25, -0.25]}, nside: 1, redshifts: [0.1]}";
    // The ends shorten steps, and one segment has another landing too.
    for changes in [&["time.end=1.05"][..], &["time.end=1.13"], &["time.steps=9"], &["time.steps=11"]] {
        sandbox.with("run", &[changes, &[rays]].concat(), &["--resume", "--threads", "1"]).succeeded();
    }
    sandbox.with("run", &["time.landings=[1.33]", rays], &["--resume", "--threads", "1"]).succeeded();
    assert_eq!(std::fs::read_dir(sandbox.path("sim/replay")).unwrap().count(), 1);
    let whole = read(&sandbox, "D_A");
    // With room for few slices, each replay starts from a checkpoint nearby, with the parameters of its segment.
    sandbox.cereus(&["trace", "sim", "--threads", "1", "--set", "rays.memory=0.00001"]).succeeded();
    assert!(whole.iter().all(|distance| distance.is_finite()) && whole == read(&sandbox, "D_A"));
}

#[test]
fn a_redshift_of_zero_is_the_observers_own_event() {
    let rays = "rays={observers: {O: [0.5, 0.25, -0.25]}, nside: 2, redshifts: [0, 0.01]}";
    let sandbox = run(WAVE, &["time.steps=4", rays]);
    for name in ["D_A", "D_L", "kappa", "g1", "g2"] {
        assert_eq!(read(&sandbox, name)[..48], [0.0; 48], "{name}");
    }
    assert!(read(&sandbox, "time")[..48].iter().all(|time| (time - 1.08).abs() < 1e-12));
    assert_eq!(read(&sandbox, "position")[..6], [0.5, 0.25, -0.25, 0.5, 0.25, -0.25]);
    assert_eq!(read(&sandbox, "background_D_A")[0], 0.0);
}
