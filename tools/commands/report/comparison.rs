//! The page of a sweep: its tables, and plots across its runs.

use std::path::{Path, PathBuf};

use cereus_core::Result;
use maud::{Markup, Render, html};

use super::calendar::LONG_TIME;
use super::chart::{Chart, Curve, Points, Quantity};
use super::figures::Gallery;
use super::label::number;
use super::means::{self, Mean};
use super::page;
use super::results::{Outcome, Results};
use super::rows::{Reader, Rows, brief};
use super::spectra::WIDE_BAND;
use super::topic::Topic;
use crate::messages::counted;
use crate::sweep::TABLES;

/// With more curves than this, a legend would be larger than its plot.
const MOST_LABELS: usize = 12;
const BAND: &str = "mean ± standard error";

/// Writes the page to `output`, or else the page and the tables to the sweep's directory. Gives the page's path.
pub(crate) fn report_on_sweep(results: &Results, output: Option<&Path>) -> Result<PathBuf> {
    let path = &results.sweep.path;
    if output.is_none() {
        let mut tables = TABLES.iter().zip(results.files(Reader::Spreadsheet));
        tables.try_for_each(|(name, text)| results.sweep.replace(name, &text))?;
    }
    let mut gallery = Gallery::default();
    for quantity in results.quantities.iter().filter(|&name| name != "redshift") {
        results.sweep.varied().into_iter().for_each(|varied| add_last_values(&mut gallery, results, quantity, varied));
        add_series(&mut gallery, results, quantity);
    }
    results.spectra().into_iter().for_each(|name| add_spectrum(&mut gallery, results, name));
    gallery.figures.sort_by_key(|figure| figure.topic.clone());

    let quantities: Vec<&str> = results.quantities.iter().map(String::as_str).collect();
    let runs = html! {
        @for remark in results.remarks() { (page::notice(&remark)) }
        (table(&results.runs(&quantities, brief)))
    };
    let mut sections = vec![("Runs", runs)];
    sections.extend(results.sweep.has_seeds().then(|| ("Means", table(&results.means(&quantities)))));
    sections.extend(page::topics(&gallery));
    let name = path.canonicalize().ok().and_then(|whole| Some(whole.file_name()?.to_string_lossy().into_owned()));
    let finished = results.outcomes.iter().filter(|outcome| outcome.is_finished()).count();
    let headline = format!("A sweep of {}, with {finished} finished", counted(results.outcomes.len() as u64, "run"));
    page::publish(&page::frame(&name.unwrap_or_default(), headline.render(), sections), &gallery, path, output)
}

fn table(rows: &Rows) -> Markup {
    page::table("segments", &rows[0], &rows[1..])
}

/// The curve of each set of means, and after them all the lines a standard error above and below.
fn curves(sets: &[(String, Vec<(f64, Mean)>)]) -> Vec<Curve> {
    let shifted = |means: &[(f64, Mean)], by: f64| -> Points {
        let with_error = means.iter().filter(|(_, mean)| mean.runs > 1);
        with_error.map(|&(at, mean)| [at, mean.value + by * mean.error]).collect()
    };
    let mut curves = Vec::new();
    for (label, means) in sets {
        let label =
            if sets.len() > MOST_LABELS || label.is_empty() { Default::default() } else { label.as_str().into() };
        curves.push(Curve::new(label, means.iter().map(|&(at, mean)| [at, mean.value]).collect()));
    }
    let edges = sets.iter().flat_map(|(_, means)| [shifted(means, 1.0), shifted(means, -1.0)]);
    curves.extend(edges.enumerate().map(|(n, edge)| Curve::guide(if n == 0 { BAND } else { "" }, edge)));
    curves
}

/// Plots the last values against a parameter that is a number, with a curve for each combination of the others.
fn add_last_values(gallery: &mut Gallery, results: &Results, quantity: &str, varied: &str) {
    let mut sets: Vec<(String, Vec<(f64, Mean)>)> = Vec::new();
    for (first, ensemble) in results.ensembles() {
        let mut others = first.clone();
        let Some(at) = others.values.shift_remove(varied).and_then(|value| value.as_f64()) else { return };
        let label = others.settings();
        let point = Mean::over(&ensemble, |it| it.last(quantity)).map(|mean| (at, mean));
        match sets.iter_mut().find(|set| set.0 == label) {
            Some((_, points)) => points.extend(point),
            None => sets.push((label, Vec::from_iter(point))),
        }
    }
    sets.iter_mut().for_each(|(_, points)| points.sort_by(|a, b| a.0.total_cmp(&b.0)));
    let times: Vec<f64> = results.outcomes.iter().filter_map(|outcome| outcome.last("time")).collect();
    if quantity == "time" && times.windows(2).all(|pair| pair[0] == pair[1]) {
        return;
    }
    let chart =
        Chart { across: (varied, LONG_TIME), up: quantity.into(), quantity: Quantity::Signed, curves: curves(&sets) };
    gallery.add_chart(Topic::LastValues, format!("{quantity} at the end"), &format!("{quantity}-by-{varied}"), chart);
}

fn add_series(gallery: &mut Gallery, results: &Results, quantity: &str) {
    let by_redshift = results.outcomes.iter().all(|it| !it.is_finished() || it.series.contains_key("redshift"));
    let of_ensemble = |ensemble: &[&Outcome]| {
        let place =
            |time| if by_redshift { means::redshift(ensemble, time).map(|z| 1.0 / (1.0 + z)) } else { Some(time) };
        means::of_series(ensemble, quantity).into_iter().filter_map(|(time, mean)| Some((place(time)?, mean))).collect()
    };
    let sets: Vec<_> = results.ensembles().iter().map(|(first, all)| (first.settings(), of_ensemble(all))).collect();
    let across = (if by_redshift { "1/(1 + z)" } else { "t" }, LONG_TIME);
    let chart = Chart { across, up: quantity.into(), quantity: Quantity::Signed, curves: curves(&sets) };
    let figure = gallery.add_chart(Topic::Series, quantity.to_owned(), quantity, chart);
    if let Some(figure) = figure.filter(|_| results.sweep.has_seeds()) {
        figure.remarks.push("At the times that all seeds have written at; `times` and `redshifts` add more.".into());
    }
}

/// Plots the mean spectra at the last time that an ensemble's runs share.
fn add_spectrum(gallery: &mut Gallery, results: &Results, name: &str) {
    let mut sets = Vec::new();
    for (first, ensemble) in results.ensembles() {
        let Some((time, mut shells)) = means::of_spectra(&ensemble, name).pop() else { continue };
        let greatest = shells.iter().map(|(_, mean)| mean.value).fold(0.0, f64::max);
        shells.truncate(shells.len().div_ceil(2));
        shells.retain(|(_, mean)| mean.value >= super::spectra::FAINT * greatest);
        let date = means::redshift(&ensemble, time)
            .map_or(format!("t = {}", number(time, 4)), |z| format!("redshift {}", number(z, 4)));
        sets.push(([first.settings(), date].join(", ").trim_start_matches(", ").to_owned(), shells));
    }
    let (k, up) = if results.has_units { ("k [h/Mpc]", "P(k) [(Mpc/h)³]") } else { ("k", "P(k)") };
    let chart = Chart { across: (k, WIDE_BAND), up: up.into(), quantity: Quantity::Size, curves: curves(&sets) };
    if let Some(figure) = gallery.add_chart(Topic::Spectra, name.to_owned(), name, chart) {
        let remark = "Waves of fewer than four cells, and faint power, are left out. A run's own report says what the \
                      stencils cost the rest.";
        figure.remarks.push(remark.into());
    }
}
