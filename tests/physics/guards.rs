//! An exact solution that does not fit the rest of the run must not pass in silence.

use super::{check, quiet, without};
use crate::support::example;

#[test]
fn a_gauge_that_leaves_out_the_solutions_is_refused_where_that_is_relied_on() {
    let ungauged = example("warped_eds").replace("thorns:", "thorns:\n  exact_gauge: false");
    check(&ungauged, &[]).failed(2, &["no thorn sets the lapse", "`errors`", "exact_gauge"]);
    check(&ungauged, &["bona_masso={}"]).failed(2, &["no thorn sets the shift"]);

    let unmeasured = without(&ungauged, "errors");
    check(&unmeasured, &["series={variables: [H]}", "grid.boundary=exact"]).failed(2, &["exact boundary"]);
    check(&unmeasured, &["series={variables: [H]}"]).failed(0, &["warning", "only its initial data"]);
    // This lapse is 1 at the start, and only then.
    check(&example("eds"), &["coordinates.t=t + (t - 1)^2"]).failed(2, &["no thorn sets the lapse"]);
}

#[test]
fn a_gauge_that_the_solution_does_not_obey_draws_a_warning() {
    check(&example("gauge_wave"), &["bona_masso.f=1.001"]).failed(0, &["warning", "not in the gauge of `bona_masso`"]);
    check(&example("ltb_quick"), &["gamma_driver={}"])
        .failed(0, &["not in the gauge of `gamma_driver`", "exact boundary"]);
}

#[test]
fn a_solution_that_is_not_periodic_draws_a_warning_on_a_periodic_grid() {
    check(&example("ltb"), &["grid.boundary=periodic"]).failed(0, &["warning", "the exact solution is not"]);
    check(&example("gauge_wave"), &["grid.upper=0.501"]).failed(0, &["along x it jumps"]);
    // The values on the two faces agree, but not the slopes.
    check(&example("kasner"), &["coordinates.y=y + 0.1*y^3"]).failed(0, &["along y it jumps"]);
    quiet(check(&example("gauge_wave"), &["grid.upper=1.5"]));
}

#[test]
fn matter_that_does_not_fit_the_solution_is_refused() {
    let cold = without(&example("dust_and_radiation"), "ideal_fluid");
    check(&cold, &["dust={}"]).failed(2, &["dust has no internal energy", "ideal_fluid"]);
    check(&cold, &[]).failed(2, &["`fluid`", "`dust`, `ideal_fluid`"]);
    check(&example("ltb"), &["cosmological_constant.value=1"]).failed(2, &["needs Λ = 0"]);
    check(&example("szekeres"), &["cosmological_constant.value=3"]).failed(2, &["must lie between"]);
    check(&example("eds"), &["cosmological_constant.value=2"]).failed(2, &["density would be negative"]);
    check(&example("ltb"), &["time={start: 4.1, end: 5}"]).failed(2, &["singular or undefined"]);
}

#[test]
fn a_singular_change_of_coordinates_is_refused() {
    for change in ["x: y", "x: x + 0.4*sin(pi*x)", "x: x^3", "y: y*(1.2 - t)", "t: 1", "z: sqrt(z)"] {
        check(&example("warped_eds"), &[&format!("coordinates={{{change}}}")]).failed(2, &["coordinates is singular"]);
    }
    check(&example("warped_eds"), &["coordinates={t: t + 0.5*sin(pi*x)}"]).failed(2, &["is not spacelike"]);
    check(&example("warped_eds"), &["coordinates.x=x + r"]).failed(2, &["unknown name `r`"]);
    quiet(check(&example("warped_eds"), &["coordinates={x: y, y: x}"]));
}
