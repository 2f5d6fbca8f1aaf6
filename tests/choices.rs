//! What Cereus chooses for a file that states only the physics.

mod results;

use std::fs;

use serde_json::{Value, json};

use crate::support::{Sandbox, example, run};

/// A wave of eight cells in ΛCDM, with no word on the method.
const WAVE: &str = "thorns:
  grid: {lower: 0, upper: [400, 50, 50], cells: [8, 1, 1]}
  lcdm: {h: 0.7, omega_m: 0.3, start_redshift: 49, end_redshift: 9}
  modes: {terms: [{amplitude: 1e-7}]}
  longitudinal_data:
  series: {every: 1000, variables: [delta], reductions: [norm2]}
";

/// The thorns that shape a segment's solution, with their parameters.
fn method(sandbox: &Sandbox, segment: usize) -> Value {
    let text = fs::read_to_string(sandbox.path(&format!("sim/output-{segment:04}/sim/physics.json"))).unwrap();
    text.parse::<Value>().unwrap()["thorns"].take()
}

/// What `check` says is chosen, without the reasons.
fn chosen(parameters: &str, changes: &[&str]) -> Vec<String> {
    let out = Sandbox::new(parameters).with("check", changes, &[]).succeeded().out;
    let rows = out.lines().skip_while(|line| !line.starts_with("chosen")).skip(1);
    let name = |row: &str| {
        let (name, reason) = row.trim().split_once("  ").unwrap();
        assert!(reason.split_whitespace().count() > 3, "{row}");
        name.to_owned()
    };
    rows.map(name).collect()
}

#[track_caller]
fn assert_chosen(parameters: &str, changes: &[&str], wanted: &[&str], unwanted: &[&str]) {
    let chosen = chosen(parameters, changes);
    wanted.iter().for_each(|name| assert!(chosen.contains(&(*name).to_owned()), "{name} is not in {chosen:?}"));
    unwanted.iter().for_each(|name| assert!(!chosen.iter().any(|it| it.starts_with(name)), "{name} is in {chosen:?}"));
}

#[test]
fn the_thorns_that_the_physics_needs_are_added_with_their_reasons() {
    let thorns = ["time", "rk4", "bssn", "dust", "averages", "bona_masso", "bona_masso.f: 0.3333", "bssn.order: 8"];
    assert_chosen(WAVE, &[], &thorns, &["gamma_driver", "z4c", "geodesic_gauge"]);
    assert_chosen(WAVE, &["particles="], &["bssn.order: 6", "particles.every: 64"], &["dust"]);
    assert_chosen(
        WAVE,
        &["grid.cells=[32, 1, 1]", "series.variables=[H, Exx]"],
        &["constraints", "weyl"],
        &["averages"],
    );
    assert_chosen(&example("kasner"), &[], &["geodesic_gauge"], &["bona_masso", "exact_gauge"]);
    assert_chosen(&example("warped_eds"), &[], &["exact_gauge", "dust.fluxes: centred"], &["geodesic_gauge"]);
    assert_chosen(&example("shock_tube"), &[], &["ideal_fluid.fluxes: weno", "geodesic_gauge"], &[]);
    let puncture = ["bona_masso.f: 2", "bona_masso.n: 1", "gamma_driver.eta: 0.1", "bssn.dissipation: 0.3"];
    assert_chosen(&example("puncture"), &["punctures.holes=[{mass: 10}]"], &puncture, &["bona_masso.subtract_mean"]);
    let cloud = ["bona_masso.subtract_mean: true", "gamma_driver", "dust.fluxes: weno"];
    assert_chosen(&example("dust_black_hole"), &[], &cloud, &[]);
    assert_chosen(&example("einstein_cluster"), &[], &["bona_masso.n: 1", "particles.every: 1"], &["gamma_driver"]);
}

#[test]
fn what_a_file_states_is_obeyed() {
    let stated = ["bssn.order=2", "time.courant=0.3", "dust.fluxes=weno", "geodesic_gauge=", "rk3="];
    let method = method(&run(WAVE, &stated), 0);
    assert_eq!([&method["bssn"]["order"], &method["time"]["courant"]], [&json!(2), &json!(0.3)]);
    assert!(method["dust"]["fluxes"] == "weno" && method["bona_masso"].is_null() && method["rk4"].is_null());
    assert_eq!(chosen(WAVE, &["bssn.order=auto"]).len() + 1, chosen(WAVE, &[]).len());
    assert_chosen(WAVE, &["time.courant=0.65"], &["bssn.order: 6"], &[]);
    assert_chosen(&example("puncture"), &["gamma_driver=false"], &["bona_masso"], &["gamma_driver"]);
    assert_chosen(&example("puncture"), &["bona_masso.f=1"], &["bona_masso.n: 2"], &[]);
    assert_chosen(&example("puncture"), &["gamma_driver.eta=2"], &[], &["gamma_driver"]);
    Sandbox::new(WAVE).with("check", &["geodesic_gauge=", "bona_masso="], &[]).failed(2, &["both provide"]);
}

#[test]
fn the_record_of_the_parameters_repeats_the_run_and_leaves_nothing_to_choose() {
    let small = ["grid={lower: 0, upper: 8, cells: 16, boundary: {lower: reflecting, upper: radiative}}"];
    let hole = [&small[..], &["refinement.regions=[{centre: 0, radii: [3]}]", "time.steps=1", "gamma_driver=false"]];
    for (parameters, changes) in [(WAVE.to_owned(), vec![]), (example("puncture"), hole.concat())] {
        let first = run(&parameters, &changes);
        let record = fs::read_to_string(first.output("parameters.yaml")).unwrap();
        assert_eq!(chosen(&record, &[]), [""; 0]);
        assert_eq!(run(&record, &[]).text_output(), first.text_output());
    }
}

#[test]
fn a_resumed_run_keeps_its_choices() {
    // A finder of horizons would call for another gauge, and that for other fluxes and another step.
    let parameters = WAVE.replace("longitudinal_data", "comoving_data").replace("1e-7", "1e-9");
    let later = ["lcdm={h: 0.7, omega_m: 1, start_redshift: 999, end_redshift: -0.5}", "horizons.every=1000"];
    let sandbox = run(&parameters, &[later[0], "lcdm.end_redshift=500", "checkpoint.every=1000"]);
    let log = sandbox.with("run", &later, &["--resume", "--threads", "1"]).succeeded().err;
    let [first, second] = [0, 1].map(|segment| method(&sandbox, segment));
    assert!(log.contains("resuming at") && log.contains("the run was begun with it"), "{log}");
    assert!(first["time"] == second["time"] && first["bssn"] == second["bssn"] && second["bona_masso"].is_null());
    assert_chosen(&parameters, &later, &["bona_masso", "dust.fluxes: weno"], &[]);
    sandbox.with("run", &[later[0], "bssn.order=4"], &["--resume"]).failed(2, &["`bssn.order` was 8 and is 4"]);
}

#[test]
fn a_field_that_is_not_uniform_gets_its_constraints_solved() {
    let field = "thorns: {grid: {lower: 0, upper: 10, cells: [16, 1, 1]}, time: {steps: 0},
        klein_gordon: {potential: phi^2/2, phi: 0.2}, series: {variables: [H], reductions: [norm2]}}";
    assert_chosen(field, &[], &[], &["solve_constraints"]);
    let wave = "klein_gordon.phi=0.2 + 1e-3*sin(2*pi*x/10)";
    let [solved, plain] =
        [&[wave][..], &[wave, "solve_constraints=false"]].map(|it| run(field, it).last("H.norm2.asc"));
    assert!(solved < 1e-3 * plain, "{solved:e} {plain:e}");
}

#[test]
fn a_run_that_goes_on_from_anothers_state_has_its_method() {
    let whole = run(WAVE, &[]);
    let first = run(WAVE, &["lcdm.end_redshift=24", "checkpoint.every=1000"]);
    let rest = WAVE.replace("start_redshift: 49", "start_redshift: 24").replace("  modes:", "  #");
    let second =
        run(&rest.replace("longitudinal_data:", &format!("file_data: {{file: {:?}}}", first.path("sim"))), &[]);
    let [own, other] = [&second, &whole].map(|sandbox| *sandbox.series("delta.norm2.asc").last().unwrap());
    assert!((own.0 / other.0 - 1.0).abs() < 1e-9 && (own.1 / other.1 - 1.0).abs() < 1e-5, "{own:?} {other:?}");
}

#[test]
fn typed_data_get_a_gauge_by_their_values() {
    let data = "thorns: {grid: {lower: 0, upper: 16, cells: 16}, time: {end: 1},
        formula_data: {define: {g: 1}, metric: {xx: g, yy: g, zz: g}, lapse: 1, shift: [0, 0, 0]}}";
    assert_chosen(data, &[], &["geodesic_gauge"], &[]);
    assert_chosen(data, &["formula_data.lapse=1 + sin(pi*x/8)/10"], &["bona_masso.subtract_mean: true"], &["gamma"]);
    let hole = [
        "grid.boundary={lower: reflecting, upper: radiative}",
        "formula_data.define.g=(1 + 0.5/sqrt(x^2 + y^2 + z^2 + 1))^4",
    ];
    assert_chosen(data, &hole, &["bona_masso.n: 1"], &[]);
}

#[test]
fn a_sweep_has_one_slicing() {
    let sandbox = Sandbox::new(
        "thorns: {grid: {lower: 0, upper: 1, cells: [32, 1, 1]}, time: {steps: 0}, barotropic_fluid: ,
        flrw: {hubble: 100}, profile: {define: {mu: 0.1}, formula: mu*cos(2*pi*x)}, long_wave_data: }",
    );
    let scan = ["--vary", "profile.define.mu=[0.01, 0.1]"];
    sandbox.with("sweep", &[], &scan).failed(2, &["geodesic_gauge", "bona_masso", "would not compare"]);
    sandbox.with("sweep", &["horizons="], &scan).succeeded();
}
