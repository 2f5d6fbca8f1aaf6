//! Particles against exact solutions.

use std::f64::consts::PI;

use super::{Snapshot, with_particles};
use crate::mpi::launch::status;
use crate::report::plot::Plot;
use crate::support::{Sandbox, WARPED, example, order, run};

const ERRORS: &str =
    "series={every: 1, variables: [rho_error, gxx_error, mass, velocity_dispersion], reductions: [norm2]}";

#[test]
fn they_converge_to_warped_dust_and_keep_their_mass() {
    let [coarse, fine] =
        [8, 16].map(|cells| run(&with_particles(WARPED), &[&format!("grid.cells={cells}"), "time.end=1.2", ERRORS]));
    for (name, least) in [("rho_error", 3.3), ("gxx_error", 3.3), ("velocity_dispersion", 1.5)] {
        let errors = [&coarse, &fine].map(|sandbox| sandbox.last(&format!("{name}.norm2.asc")));
        assert!(order(errors[0], errors[1], 2.0) > least, "{name}: {errors:?}");
    }
    let masses = fine.series("mass..asc");
    assert!(masses.iter().all(|mass| (mass.1 / masses[0].1 - 1.0).abs() < 1e-14), "{masses:?}");
}

#[test]
fn they_converge_to_ltb_inside_an_exact_boundary() {
    let parameters = with_particles(example("ltb_quick").split("  series:").next().unwrap());
    let error = |cells: usize| {
        let changes = [
            &format!("grid={{lower: 0, upper: 0.5, cells: {cells}, boundary: {{lower: reflecting, upper: exact}}}}"),
            "time.end=1.1",
            ERRORS,
        ];
        run(&parameters, &changes).last("rho_error.norm2.asc")
    };
    let errors = [8, 16].map(error);
    assert!(order(errors[0], errors[1], 2.0) > 3.0, "{errors:?}");
}

/// The pancake's particles at crossing, and at two and three times that scale factor, over what they should be.
fn pancake_errors(sandbox: &Sandbox) -> Vec<f64> {
    let (all, near) = (Snapshot::all(sandbox, "sim", 1), |x: f64| (x + 1.0).rem_euclid(2.0) - 1.0);
    let table =
        [[0.0, 0.5_f64.sqrt(), 1.05 * 0.5_f64.sqrt()], [0.36416, 1.28368, 0.92669], [0.55556, 1.54169, 0.91929]];
    let errors = |(now, row): (&Snapshot, [f64; 3])| {
        let [x, start] = [now, &all[0]].map(|snapshot| move |n: usize| near(snapshot.positions[n][0]));
        let caustic = (0..now.ids.len()).map(|n| -x(n) * start(n).signum()).fold(0.0, f64::max);
        let found = [caustic, now.rms(|n| x(n) - start(n)), now.rms(|n| now.velocities[n][0]) * now.time / 2.0];
        (0..3).map(move |n| if row[n] == 0.0 { found[n] } else { PI * found[n] / row[n] - 1.0 })
    };
    assert_eq!(all.len(), 4);
    all[1..].iter().zip(table).flat_map(errors).collect()
}

#[test]
fn the_pancake_meets_its_table_and_is_sound_unless_it_is_coarse() {
    let sandbox = run(&example("pancake"), &[]);
    let errors = pancake_errors(&sandbox);
    assert!(errors.iter().all(|error| error.abs() < 0.005), "{errors:?}");
    let status = status(&sandbox, "sim");
    assert!(status["verdict"] == "sound" && status["proviso"].as_str().unwrap().contains("finer than the grid"));
    // The streams pass through each other at about the rms speed, 0.92 ℋ/k.
    let (dispersion, speed) = (sandbox.series("velocity_dispersion.maximum.asc"), 0.92 * 2.0 / 87.52 / PI);
    assert!(
        dispersion[1].1 < 0.01 * speed && (1.0..2.0).contains(&(dispersion.last().unwrap().1 / speed)),
        "{dispersion:?}"
    );

    sandbox.cereus(&["report", "sim"]).succeeded();
    let last = Plot::read(&sandbox, "projected-density").maps().pop().unwrap();
    assert!(last[0][0] > last[0][last[0].len() / 2], "the matter has gone to x = 0");

    let coarse = ["grid={lower: 0, upper: [2, 1/8, 1/8], cells: [16, 1, 1]}"];
    sandbox.with("run", &coarse, &["--overwrite"]).failed(0, &["the potential varies from cell to cell", "doubtful"]);
    assert!(pancake_errors(&sandbox).iter().any(|error| error.abs() > 0.1));
}

#[test]
fn half_a_pancake_between_mirrors_is_the_whole_one() {
    let [whole, half] = [
        "upper: [2, 1/16, 1/16], cells: [32, 1, 1]",
        "upper: [1, 1/16, 1/16], cells: [16, 1, 1], boundary: [reflecting, periodic, periodic]",
    ]
    .map(|grid| {
        Snapshot::all(&run(&example("pancake"), &[&format!("grid={{lower: 0, {grid}}}")]), "sim", 1).pop().unwrap()
    });
    let differences = (0..half.ids.len()).map(|n| 1.0 - (whole.positions[n][0] - 1.0).abs() - half.positions[n][0]);
    assert!(differences.fold(0.0, |most, it| it.abs().max(most)) < 1e-7);
}

#[test]
fn a_finer_level_improves_the_pancake() {
    let grid = ["grid={lower: 0, upper: [2, 1/16, 1/16], cells: [32, 1, 1]}", "particles.per_cell=[8, 2, 2]"];
    let refined = [&grid[..], &["refinement={regions: [{centre: 0, radii: [0.4]}]}"]].concat();
    let [plain, refined] =
        [&grid[..], &refined].map(|changes| pancake_errors(&run(&example("pancake"), changes))[3].abs());
    assert!(refined < 0.5 * plain, "{refined} against {plain}");
}

#[test]
fn einsteins_cluster_stays_as_it_is() {
    let all = Snapshot::all(&run(&example("einstein_cluster"), &["grid.cells=12", "time.end=8"]), "sim", 1);
    let [before, after] =
        [&all[0], &all[1]].map(|it| move |n: usize| it.positions[n].iter().map(|x| x * x).sum::<f64>().sqrt());
    let (stray, moved) =
        (all[0].rms(|n| after(n) - before(n)), all[0].rms(|n| all[1].positions[n][0] - all[0].positions[n][0]));
    // Without their speed the particles would fall to the centre in half this time, and without gravity leave the box.
    assert!(stray < 0.025 && moved > 0.05, "{stray}, {moved}");
}

#[test]
fn tracers_keep_their_places_in_the_dust() {
    // The comoving coordinates that the warp gives each event.
    let comoving = |t: f64, [x, y, z]: [f64; 3]| {
        let warp = [(PI * y + t).sin(), (PI * z + 2.0 * t).sin() * (PI * x).cos(), (PI * (x + y) - t).cos()];
        [0, 1, 2].map(|axis| [x, y, z][axis] + 0.05 * warp[axis])
    };
    let changes =
        ["tracers={positions: [[0.3, -0.2, 0.6], [0.999, 0.5, -0.7], [-0.99, 0.9, 0]]}", "particle_output={}"];
    let all = Snapshot::all(&run(WARPED, &changes), "sim", 3);
    for n in 0..3 {
        let [before, after] = [&all[0], &all[1]].map(|it| comoving(it.time, it.positions[n]));
        assert!(
            (0..3).all(|axis| ((after[axis] - before[axis] + 1.0).rem_euclid(2.0) - 1.0).abs() < 1e-4),
            "{before:?}, {after:?}"
        );
        assert!((0..3).any(|axis| (all[1].positions[n][axis] - all[0].positions[n][axis]).abs() > 1e-2));
    }
}
