//! The rays in the report.

use super::exact::MODE;
use super::read;
use crate::report::plot::Plot;
use crate::support::run;

#[test]
fn the_report_has_the_hubble_diagram_and_maps_with_the_sky_the_right_way_round() {
    let wave = [
        "grid.cells=[1, 16, 16]",
        "modes={terms: [{amplitude: 1e-4, wave: [0, 1, 1]}]}",
        "time={start: 0.4, end: 0.5}",
    ];
    let rays = "rays={observers: {O: [0, 0, 0]}, nside: 4, redshifts: [0.3, 0.02, 0.1], frame: normal, sources: fluid}";
    let sandbox = run(MODE, &[&wave[..], &[rays]].concat());
    sandbox.cereus(&["report", "sim"]).succeeded();

    let distances = read(&sandbox, "D_L");
    let mean = |n: usize| distances[192 * n..][..192].iter().sum::<f64>() / 192.0;
    Plot::read(&sandbox, "O-hubble").assert_shows(&[&[[0.02, mean(1)], [0.1, mean(2)], [0.3, mean(0)]]]);
    assert!(
        ["mean + σ", "greatest", "background"].iter().all(|name| Plot::read(&sandbox, "O-scatter").0.contains(name))
    );

    // The matter comes from (0, 1, 1), where the distances are greatest: 45° up, and 90° to the left.
    let map = &Plot::read(&sandbox, "O-distance-sky").maps()[0];
    let inside = (0..256)
        .flat_map(|row| (0..512).map(move |column| (row, column)))
        .filter(|&(row, column)| map[row][column] < 254);
    let (row, column) = inside.max_by_key(|&(row, column)| map[row][column]).unwrap();
    assert!(row.abs_diff(204) < 25 && column.abs_diff(153) < 40, "{row}, {column}");
    assert!(sandbox.path("sim/report/O-kappa-sky.svg").exists());
}
