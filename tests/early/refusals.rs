//! What is refused, or draws a warning, and with which cause.

use super::inflation::UNIFORM;
use super::logged;
use super::radiation::{ERA, MODE};
use crate::support::{Sandbox, example};

#[track_caller]
fn refused(parameters: &str, changes: &[&str], words: &[&str]) {
    Sandbox::new(parameters).with("check", changes, &[]).failed(2, words);
}

#[track_caller]
fn warned(parameters: &str, changes: &[&str], words: &str) {
    let log = logged(parameters, &[changes, &["time.steps=0"]].concat()).1;
    assert!(log.lines().any(|line| line.starts_with("warning") && line.contains(words)), "{log}");
}

#[test]
fn a_potential_that_is_not_finite_on_the_data_is_refused() {
    let wave =
        ["grid={lower: 0, upper: 1, cells: [16, 1, 1]}", "klein_gordon.phi=0.5 + sin(2*pi*x)", "klein_gordon.rate=0"];
    let with = |change| [&wave[..], &[change]].concat();
    refused(
        UNIFORM,
        &with("klein_gordon.potential=log(phi)"),
        &["the potential V is not finite", "φ = -0.207107 at (x, y, z) = (0.625, 0, 0)"],
    );
    refused(UNIFORM, &["klein_gordon={potential: sqrt(phi), phi: 0}"], &["slope V′ is not finite"]);
    refused(UNIFORM, &with("klein_gordon.phi=1/x"), &["the first φ is not finite"]);
    // Only the run can see what another thorn adds.
    let random = ["klein_gordon={potential: phi^1.5, phi: 1e-3}", wave[0], "fluctuations={spectrum: 1, cutoff: 7}"];
    let outcome = Sandbox::new(UNIFORM).with("run", &[&random[..], &["solve_constraints.method=auto"]].concat(), &[]);
    outcome.failed(2, &["the potential V is not finite on the initial data", "φ = -"]);
}

#[test]
fn a_field_is_refused_what_it_cannot_have() {
    for (change, words) in [
        ("klein_gordon.potential=phi^2*x", "a formula of phi alone"),
        ("klein_gordon.phi=phi + 1", "a formula of x, y and z"),
        ("klein_gordon={potential: -1}", "no flat universe holds"),
        ("dust.fluxes=centred", "how much of the fluid there is"),
        ("flrw={hubble: 1, density: 1}", "not both"),
        ("flrw.density=1", "needs the capability `fluid`"),
        ("errors={}", "does not provide it with a scalar field"),
        ("time.until=N > 1", "unknown name `N`"),
        ("time.until=N_D = 1", "compare with `>` or `<`"),
        ("time.until=1 > 2", "can never change"),
        ("fluctuations.cutoff=1", "too few cells"),
        ("grid={lower: 0, upper: 1, cells: 10, boundary: radiative}", "radiative boundary"),
    ] {
        refused(UNIFORM, &[change], &[words]);
    }
    refused(UNIFORM, &[MODE, "grid.cells=8", "comoving_data={}"], &["a field is perturbed by `klein_gordon.phi`"]);
    let line = "grid={lower: 0, upper: 1e7, cells: [16, 1, 1]}";
    refused(UNIFORM, &[line, "fluctuations.cutoff=1e-6"], &["do not oscillate"]);
    refused(UNIFORM, &[line, "fluctuations.cutoff=1"], &["above the grid's Nyquist"]);
    refused(UNIFORM, &[line, "fluctuations={cutoff: 1e-6, spectrum: 1, hbar: 1}"], &["`hbar` is for the vacuum"]);
    warned(UNIFORM, &["flrw.hubble=6e-6"], "the field's energy calls for H = 0.00000655");
    warned(
        UNIFORM,
        &[line, "klein_gordon.phi=3 + 1e-6*sin(2e-7*pi*x)", "solve_constraints=false"],
        "add `solve_constraints`",
    );
    warned(UNIFORM, &[line, "klein_gordon.phi=3 + 1e-12*x"], "`phi` is not periodic along x");
}

#[test]
fn a_peak_must_be_far_outside_the_horizon() {
    let peak = example("primordial_black_hole");
    assert!(!Sandbox::new(&peak).with("check", &[], &[]).succeeded().err.contains("warning"));
    refused(&peak, &["flrw.hubble=200"], &["not outside the horizon", "k/aH = 1.2", "6.1 times as large"]);
    let log = Sandbox::new(&peak).with("check", &["flrw.hubble=500"], &[]).succeeded().err;
    assert!(log.contains("not far outside the horizon: it has k/aH = 0.49"), "{log}");
    refused(
        &peak,
        &["profile.formula=0.8*exp(-(x^2 + y^2 + z^2)/9)"],
        &["not symmetric about the reflecting face x = 5"],
    );
    refused(&peak, &["profile.formula=log(x - 1)"], &["the profile is not finite at"]);
    refused(&peak, &["profile.formula=t"], &["not of t"]);
    // A peak that the sample of `check` misses.
    let narrow = [
        "profile.formula=0.1*exp(-((x - 0.5)/0.004)^2)",
        "grid.cells=[1024, 1, 1]",
        "long_wave_data={}",
        "time.steps=0",
    ];
    Sandbox::new(ERA).with("run", &narrow, &[]).failed(2, &["not outside the horizon"]);
    warned(ERA, &["profile.formula=0.1*exp(-9*x^2)", "long_wave_data={}"], "not periodic along x");
}

#[test]
fn radiation_is_refused_what_holds_only_for_dust() {
    for name in ["ltb_quick", "lcdm_spectrum"] {
        refused(
            &example(name).replace("  dust:", "  barotropic_fluid:"),
            &[],
            &["this universe holds dust", "w = 0.33"],
        );
    }
    let spectrum = ["power_spectrum={formula: 1e-9, box_size: 1}", "grid.cells=8", "comoving_data={}"];
    refused(ERA, &spectrum, &["the density oscillates", "quantity: curvature"]);
    warned(ERA, &[MODE, "comoving_data={}", "cosmological_constant.value=300"], "does not allow for Λ");
    for (change, words) in [
        ("tensor_modes={}", "give `terms`"),
        ("tensor_modes={terms: [{amplitude: 1e-3, wave: [0, 0, 0]}]}", "needs a direction"),
        ("tensor_modes={terms: [{amplitude: 1}], seed: 1}", "`seed` has no effect"),
        ("tensor_modes={terms: [{amplitude: 1}]}", "too large for a wave"),
        ("tensor_modes={spectrum: 1e-9}", "needs a `cutoff`"),
        ("tensor_modes={spectrum: 9 - k, cutoff: 20}", "negative or not finite at k = 9"),
    ] {
        refused(ERA, &[change], &[words]);
    }
    let late = ["tensor_modes={terms: [{amplitude: 1e-3}], state: primordial}", "cosmological_constant.value=3e3"];
    refused(ERA, &late, &["only in an expanding universe that is all fluid"]);
}

#[test]
fn a_redshift_that_leaves_out_a_field_says_so() {
    let parameters = "thorns:
  grid: {lower: 0, upper: 1000, cells: 1}
  lcdm: {h: 0.7, omega_m: 1, start_redshift: 100, end_redshift: 0}
  time:
  rk4:
  bssn:
  dust:
  klein_gordon: {potential: 1e-10}
  solve_constraints:
";
    let log = logged(parameters, &[]).1;
    assert!(log.contains("the matter of `klein_gordon` is") && log.contains("the redshift is that of dust"), "{log}");
}
