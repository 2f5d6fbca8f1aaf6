//! Wrong numbers draw a warning that names their cause, and so do runs that end early.

use super::{PANCAKE, attempt, comoving, figure, first_warning, status, warnings};
use crate::support::{Sandbox, example, run};

#[test]
fn truncation_error_does_not_pass_for_curvature() {
    // A wave that stays linear, for which Ω_R is of the order of 1e-6.
    let parameters =
        PANCAKE.replace("4.143e-5", "3e-6").replace("[32,", "[12,").replace("[delta]", "[Omega_m, Omega_R]");
    let wrong = run(&comoving(&parameters), &[]);
    let warning = first_warning(&wrong, &["Hamiltonian", "false curvature", "longitudinal_data"]);
    let (redshift, false_curvature) = (figure(&warning, "z = "), wrong.last("Omega_R..asc").abs());
    assert!(redshift > 1.0 && false_curvature > 0.02, "{warning}: {false_curvature}");
    let page = |sandbox: &Sandbox| {
        std::fs::read_to_string(sandbox.path(sandbox.cereus(&["report", "sim"]).out.trim_end())).unwrap()
    };
    assert!(page(&wrong).contains("Do not trust Omega_R") && !page(&wrong).contains("trust Omega_m"));

    let right = run(&parameters, &["bssn.order=6"]);
    assert!(warnings(&right).is_empty() && right.last("Omega_R..asc").abs() < 1e-5);
    // Half a box has a curvature of first order, far above its error.
    let half = ["averages.domains={half: {lower: 0, upper: [50, 100, 100]}}", "series.variables=[Omega_R_half]"];
    let half = run(&parameters, &[&half[..], &["bssn.order=6"]].concat());
    assert!(half.output("Omega_R_half.error.asc").exists() && !page(&half).contains("Do not trust"));
}

#[test]
fn a_fluid_that_starts_cold_is_told_how_to_get_a_pressure() {
    let cold = run(&PANCAKE.replace("dust:", "ideal_fluid: {gamma: 4/3, fluxes: centred}"), &["time.steps=1"]);
    first_warning(&cold, &["no pressure", "`eps`"]);
}

#[test]
fn streams_that_cross_are_noticed_before_they_do() {
    let (sandbox, outcome) =
        attempt(PANCAKE, &["dust.fluxes=centred", "bssn.dissipation=0.1", "lcdm.end_redshift=0.7"]);
    outcome.succeeded();
    let warning = warnings(&sandbox).into_iter().find(|text| text.contains("no longer resolves the flow")).unwrap();
    assert!(warning.contains("streams cross") && (1.5..4.0).contains(&figure(&warning, "z = ")), "{warning}");
}

/// Asserts that a run ends early, with the `cause` in its help, and gives its message.
#[track_caller]
fn ends_by(parameters: &str, changes: &[&str], cause: &str) -> String {
    let (sandbox, outcome) = attempt(parameters, changes);
    outcome.failed(1, &["likeliest cause"]);
    let status = status(&sandbox, 0);
    assert!(status["help"].as_str().unwrap().contains(cause) && status["verdict"] == "doubtful", "{status:#}");
    status["message"].as_str().unwrap().to_owned()
}

#[test]
fn a_run_that_ends_early_names_the_cause_and_the_redshift() {
    assert!((0.7..1.0).contains(&figure(&ends_by(PANCAKE, &["dust.fluxes=centred"], "streams cross"), "z = ")));
    let message =
        ends_by(&comoving(PANCAKE).replace("4.143e-5", "6.905e-5"), &[], "too few cells for the comoving gauge");
    assert!(figure(&message, "z = ") > 1.2, "{message}");
    ends_by(&example("gauge_wave"), &["time.end=30", "bssn.dissipation=0", "series.every=1000"], "Nyquist");
    ends_by(&example("gauge_wave"), &["time.courant=2", "time.end=30"], "the step is too long");

    let one_plus_log = ["bona_masso={f: 2, n: 1}", "gamma_driver.eta=0.01", "bssn.dissipation=0.1", "grid.cells=16"];
    let more = ["time={start: 1, end: 700, expansion_per_step: 0.02}", "series={every: 1000, variables: rho}"];
    ends_by(&example("munoz_bruni"), &[&["geodesic_gauge=false"], &one_plus_log[..], &more].concat(), "1+log slicing");
}

#[test]
fn a_gravitational_wave_needs_its_cells_too() {
    let wave =
        example("gauge_wave").replace("{tt: -wave, xx: wave, yy: 1, zz: 1}", "{tt: -1, xx: 1, yy: wave, zz: 1/wave}");
    let wave = wave.replace("amplitude: 0.1", "amplitude: 1e-8");
    first_warning(&run(&wave, &["grid.cells=[6, 1, 1]"]), &["resolves the geometry", "too fine for the grid"]);
    assert_eq!(warnings(&run(&wave, &["grid.cells=[16, 1, 1]"])), [""; 0]);
}

/// `make validate` runs all of them.
#[test]
fn the_quick_examples_are_sound() {
    for name in ["dust_and_radiation", "gauge_wave", "kasner", "ltb_quick", "warped_eds"] {
        let (sandbox, outcome) = attempt(&example(name), &[]);
        let log = outcome.succeeded().err;
        assert!(!log.contains("warning") && log.contains("verdict: sound") && warnings(&sandbox).is_empty(), "{log}");
    }
}
