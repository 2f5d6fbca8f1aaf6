//! `cereus converge` itself.

use super::{FOURTH_ORDER, Study, assert_close, quiet, without};
use crate::support::{Sandbox, example, run};

#[test]
fn its_table_holds_the_errors_of_plain_runs_and_it_writes_nothing() {
    let sandbox = Sandbox::new(&without(&example("gauge_wave"), "constraints").replace(", H]", "]"));
    let table = quiet(sandbox.with("converge", &[], &["--cells", "32,16", "--threads", "1"])).out;
    assert!(!sandbox.path("sim").exists());
    let rows = |name: &'static str| {
        table.lines().map(|line| line.split_whitespace().collect::<Vec<_>>()).filter(move |row| row[0] == name)
    };
    let plain = |cells: usize| {
        let sandbox = run(&example("gauge_wave"), &[&format!("grid.cells=[{cells}, 1, 1]")]);
        sandbox.last("gxx_error.norm2.asc")
    };
    let (coarse, fine) = (plain(16), plain(32));
    let expected = [
        ["16".to_owned(), format!("{coarse:.2e}"), "-".to_owned()],
        ["32".to_owned(), format!("{fine:.2e}"), format!("{:.2}", (coarse / fine).log2())],
    ];
    assert_eq!(rows("gxx").map(|row| [row[1], row[3], row[4]]).collect::<Vec<_>>(), expected, "{table}");
    assert_eq!((rows("H").count(), rows("rho").count()), (2, 0), "{table}");
}

#[test]
fn without_an_exact_value_it_compares_three_runs() {
    for cells in ["16,32,64", "32,48,64"] {
        let study = Study::new(&example("gauge_wave"), &[], cells, "psi");
        assert_eq!(study.0["variables"]["psi"]["against"], "coarser");
        study.converges(FOURTH_ORDER, &[("psi", 2e-5)]);
    }
}

#[test]
fn a_fixed_step_and_a_count_of_steps_are_scaled() {
    let study = Study::new(
        &example("kasner"),
        &["time={start: 1, step: 0.05, steps: 10}", "grid.cells=[8, 3, 1]"],
        "4,8",
        "gxx",
    );
    assert_close(study.0["time"].as_f64().unwrap(), 1.5, 1e-15);
    assert_eq!(
        study.0["runs"],
        serde_json::json!([{"cells": [4, 2, 1], "steps": 5}, {"cells": [8, 4, 1], "steps": 10}])
    );
    study.converges(FOURTH_ORDER, &[("gxx", 2e-6)]);
}

#[test]
fn variables_are_named_as_in_a_file_and_shown_once() {
    let options = ["--cells", "8,16", "--variables", "GXX,trk_Error,metric", "--threads", "1"];
    let table = Sandbox::new(&example("gauge_wave")).with("converge", &["time.end=0.1"], &options).succeeded().out;
    let names: Vec<&str> = table.lines().skip(1).step_by(2).filter_map(|row| row.split_whitespace().next()).collect();
    assert_eq!(names, ["gxx", "trK_error", "gxy", "gxz", "gyy", "gyz", "gzz"]);
}

#[test]
fn output_that_a_coarse_grid_could_not_give_is_no_obstacle() {
    let changes = ["grid.cells=8", "time.end=1.5", "time.courant=0.05", "spectra.variables=rho"];
    Sandbox::new(&example("eds"))
        .with("check", &[&changes[..], &["grid.cells=2"]].concat(), &[])
        .failed(2, &["spectra"]);
    assert_eq!(Study::new(&example("eds"), &changes, "2,4", "rho").column("rho", "rms").len(), 2);
}

#[test]
fn a_run_that_fails_leaves_the_results_of_the_coarser_ones() {
    // Only an even number of cells puts a point on the centre, which is singular from t = 4 on.
    let options = ["--cells", "3,4", "--variables", "rho", "--threads", "1"];
    let outcome = Sandbox::new(&example("ltb_quick")).with("converge", &["time.end=4.1"], &options);
    let table = outcome.failed(1, &["running 4 × 4 × 4 cells"]).out;
    assert_eq!(table.lines().skip(1).map(|row| row.split_whitespace().nth(1)).collect::<Vec<_>>(), [Some("3")]);
}

#[test]
fn a_random_field_must_be_the_same_at_every_resolution() {
    let sandbox = Sandbox::new(&example("lcdm_spectrum"));
    let outcome =
        sandbox.with("converge", &["power_spectrum.cutoff=none", "lcdm.end_redshift=990"], &["--cells", "8,12,16"]);
    outcome.failed(2, &["without `power_spectrum.cutoff`"]);
}

#[test]
fn round_off_has_no_order() {
    let study = Study::new(&example("warped_eds"), &["time.steps=0", "time.courant=0.1"], "5,10", "rho");
    assert!(study.column("rho", "rms")[1] < 1e-16 && study.column("rho", "rms_order").is_empty());
}

#[test]
fn a_study_that_could_give_no_order_is_refused_before_it_runs() {
    let sandbox = Sandbox::new(&example("gauge_wave"));
    for (changes, options, cause) in [
        (&[][..], &["--cells", "16"][..], "two or more"),
        (&[], &["--cells", "16,16"], "each once"),
        (&[], &["--cells", "0,16"], "--cells"),
        (&[], &["--cells", "16,32", "--variables", "gxz,trKK"], "did you mean `trK`"),
        (&[], &["--cells", "16,32", "--variables", "psi"], "three resolutions"),
        (&[], &["--cells", "16,25,32", "--variables", "psi"], "too few points"),
        (&["gamma_driver={}"], &["--cells", "16,32"], "has no exact value"),
        (&["time.expansion_per_step=0.1", "time.steps=5"], &["--cells", "16,32"], "a different time"),
        (&["grid.cells=8"], &["--cells", "8,100000"], "memory"),
    ] {
        let outcome = sandbox.with("converge", changes, options).failed(2, &[cause]);
        assert!(!outcome.err.contains("running"), "{}", outcome.err);
    }
}
