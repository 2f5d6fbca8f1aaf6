//! The forecast of the growth that short waves lose, against the growth that they reach.

use super::{PANCAKE, attempt, comoving, figure, first_warning, warnings};
use crate::physics::assert_close;
use crate::support::{Sandbox, columns, example, run};

/// A small wave with so many cells in each of its lengths along x, well inside the horizon by the end.
fn wave(cells: usize) -> String {
    PANCAKE
        .replace("upper: 100, cells: [32, 1, 1]", &format!("upper: 250, cells: [{cells}, 1, 1]"))
        .replace("4.143e-5", "1e-9")
}

/// The forecast, and the growth of the rms δ.
fn forecast_and_growth(parameters: &str, changes: &[&str]) -> (f64, f64) {
    let (sandbox, outcome) = attempt(parameters, changes);
    let sizes = sandbox.series("delta.norm2.asc");
    (figure(&outcome.succeeded().err, "reaches "), sizes[sizes.len() - 1].1 / sizes[0].1)
}

/// In Einstein–de Sitter, the longitudinal δ goes as a (1 + 3ℋ²/k²).
fn true_growth(wavenumber: f64) -> f64 {
    let horizon = |a: f64| 3.0 * (0.7 / 2997.92458_f64).powi(2) / a / wavenumber.powi(2);
    1001.0 * (1.0 + horizon(1.0)) / (1.0 + horizon(1.0 / 1001.0))
}

#[test]
fn the_forecast_meets_the_growth_at_each_order_with_and_without_dissipation() {
    let exact = true_growth(std::f64::consts::TAU / 250.0);
    for (order, cells) in [(4, 8), (4, 6), (6, 6), (6, 5), (8, 5), (8, 4)] {
        let shares = [0.0, 0.1].map(|dissipation| {
            let bssn = format!("bssn={{order: {order}, dissipation: {dissipation}}}");
            let (forecast, growth) = forecast_and_growth(&wave(cells), &[&bssn]);
            assert_close(growth / exact, forecast, 3e-3);
            forecast
        });
        assert!(shares[0] < 0.97 && shares[1] < 0.97 * shares[0], "{shares:?}");
    }
}

#[test]
fn it_holds_along_a_diagonal_with_lambda_and_in_the_comoving_gauge() {
    let diagonal = wave(8).replace("[8, 1, 1]", "[8, 6, 1]").replace("[1, 0, 0]", "[1, -1, 0]");
    for parameters in [diagonal.clone(), comoving(&diagonal)] {
        let common = ["lcdm.omega_m=0.3", "lcdm.start_redshift=200"];
        let (forecast, growth) = forecast_and_growth(&parameters, &[&common[..], &["bssn.dissipation=0.02"]].concat());
        let (nearly_one, exact) =
            forecast_and_growth(&parameters, &[&common[..], &["bssn.order=8", "grid.cells=[12, 12, 1]"]].concat());
        assert!(forecast < 0.97 && nearly_one > 0.999, "{forecast}, {nearly_one}");
        assert_close(growth / exact, forecast, 3e-3);
    }
}

#[test]
fn it_holds_for_the_fluxes_and_the_gauge_of_a_collapse() {
    for change in ["dust.fluxes=weno", "bona_masso={f: 2, n: 1, subtract_mean: true}"] {
        let common = [change, "lcdm.start_redshift=100"];
        let (forecast, growth) = forecast_and_growth(&wave(8), &common);
        let (nearly_one, exact) = forecast_and_growth(&wave(32), &common);
        assert!(forecast < 0.98 && nearly_one > 0.999, "{change}: {forecast}, {nearly_one}");
        assert_close(growth / exact, forecast, 5e-3);
    }
}

#[test]
fn the_advice_is_enough_and_a_cell_less_is_not() {
    let (sandbox, outcome) = attempt(&wave(8), &[]);
    outcome.succeeded();
    let warning = first_warning(&sandbox, &["z = 0", "15% low"]);
    assert!(sandbox.with("check", &[], &[]).succeeded().err.contains(&warning));
    let (order, cells) = (figure(&warning, "bssn.order: "), figure(&warning, "grid.cells: [") as usize);
    for (cells, is_enough) in [(cells, true), (cells - 1, false)] {
        let sandbox = run(&wave(cells), &[&format!("bssn.order={order}")]);
        let sizes = sandbox.series("delta.norm2.asc");
        let power = (sizes[sizes.len() - 1].1 / sizes[0].1 / true_growth(std::f64::consts::TAU / 250.0)).powi(2);
        assert_eq!((power > 0.99, warnings(&sandbox).is_empty()), (is_enough, is_enough), "{cells} cells keep {power}");
    }
}

#[test]
fn the_advised_step_is_stable_and_costs_no_growth() {
    let sandbox = Sandbox::new(&wave(8));
    let advice = |changes: &[&str]| sandbox.with("check", changes, &[]).succeeded().err;
    let courant = format!("time.courant={}", figure(&advice(&["bssn.order=8", "time.courant=0.2"]), "`time.courant: "));
    assert!(!advice(&["bssn.order=8", &courant]).contains("time.courant"));
    // The shortest wave along a diagonal is the first to grow.
    let noise = "modes.terms=[{amplitude: 1e-9, wave: [1, 0, 0]}, {amplitude: 1e-18, wave: [3, 3, 3]}]";
    let (forecast, growth) = forecast_and_growth(&wave(8), &["bssn.order=8", "grid.cells=8", &courant, noise]);
    assert!(forecast < 1.0 && courant == "time.courant=0.6");
    assert_close(growth, true_growth(std::f64::consts::TAU / 250.0), 2e-3);
}

#[test]
fn data_with_no_forecast_are_watched_for_the_same_loss() {
    for (cells, warns) in [(8, true), (32, false)] {
        let first = run(&wave(cells), &["lcdm.end_redshift=900", "checkpoint={}"]);
        let source = format!("  file_data: {{file: {}}}\n", first.path("sim").display());
        let lines = wave(cells).replace("start_redshift: 1000", "start_redshift: 900");
        let kept = lines.lines().filter(|line| !line.contains("modes") && !line.contains("_data"));
        let second = run(&(kept.map(|line| format!("{line}\n")).collect::<String>() + &source), &[]);
        assert_eq!(
            warnings(&second).iter().any(|text| text.contains("of their power P")),
            warns,
            "{:?}",
            warnings(&second)
        );
    }
}

#[test]
fn the_quick_start_follows_linear_theory_and_its_report_shows_what_it_resolves() {
    // Half the box, so that its two shells have the cells of the example's shortest waves.
    let sandbox = Sandbox::new(&example("lcdm_spectrum"));
    sandbox.with("run", &["grid={lower: 0, upper: 1000/0.7, cells: 16}"], &[]).succeeded();
    assert!(warnings(&sandbox).is_empty());
    let [measured, theory] = ["spectrum", "linear"].map(|kind| columns(&sandbox.output(&format!("delta.{kind}.asc"))));
    let pairs: Vec<_> = measured.iter().zip(&theory).filter(|pair| pair.1[3] > 0.0).collect();
    assert_eq!(pairs.len(), 2 * 4);
    pairs.iter().for_each(|(measured, theory)| assert_close(measured[3], theory[3], 0.01));

    sandbox.cereus(&["report", "sim"]).succeeded();
    let [page, plot] = ["index.html", "delta-spectrum.svg"]
        .map(|name| std::fs::read_to_string(sandbox.path("sim/report").join(name)).unwrap());
    // The cut-off runs through the second shell.
    assert!(plot.contains("linear theory") && plot.matches("<circle").count() == 4, "{plot}");
    assert!(
        page.contains("The rest is grey")
            && plot.contains("#b4b4b4")
            && page.contains("δ at redshift 10<")
            && !page.contains("Do not trust")
    );
}
