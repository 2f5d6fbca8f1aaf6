//! Which time series share a plot, and under which heading that stands.

use std::collections::BTreeMap;
use std::path::PathBuf;

use super::archive::{Archive, Name};
use super::chart::Curve;
use super::label::{Label, number};
use super::topic::Topic;
use crate::norms::ERROR_SUFFIX;

/// The reductions that share a plot, in the order of its legend. A sum is larger by the number of points.
const REDUCTIONS: [&str; 6] = ["norm2", "maximum", "minimum", "average", "norm1", "norm_inf"];

/// How a file in the format of QuasiLocalMeasures begins, whichever thorn writes it: `qlm_mass[0]..asc` has the mass of
/// the first horizon.
const OF_HORIZONS: &str = "qlm_";
/// The quantities of that format that are plotted.
const HORIZON_QUANTITIES: [&str; 3] = ["mass", "irreducible_mass", "spin"];

/// An error that starts below this share of its next value starts at round-off.
const EXACT_START: f64 = 1e-5;
/// A value is in doubt unless it is this many times its error, which is only an estimate.
const MARGIN: f64 = 2.0;

/// One curve.
pub(super) struct Source<'a> {
    pub variable: &'a str,
    pub label: Label,
    pub files: &'a [PathBuf],
}

/// One plot against time.
pub(super) struct Plot<'a> {
    pub topic: Topic,
    pub symbol: Label,
    pub sources: Vec<Source<'a>>,
}

/// `vel[0]` as `vel` and `[0]`.
fn split_index(variable: &str) -> (&str, &str) {
    variable.split_at(variable.find('[').unwrap_or(variable.len()))
}

fn topic_of(archive: &Archive, variable: &str) -> Topic {
    let (legend, _) = archive.legends.find(variable);
    match legend.section {
        _ if variable.starts_with(OF_HORIZONS) => Topic::Horizons,
        _ if legend.vanishes => Topic::Constraints,
        Some(section) => Topic::of_section(section),
        _ if split_index(variable).0.ends_with(ERROR_SUFFIX) => Topic::Errors,
        _ => Topic::Series,
    }
}

/// Sorts the series into plots, each named by a variable and by the part of its output, if that is not the main one.
pub(super) fn plots_against_time(archive: &Archive) -> BTreeMap<(String, &str), Plot<'_>> {
    let mut plots: BTreeMap<_, Plot> = BTreeMap::new();
    // The plot `name` takes its heading and its symbol from the variable `like`.
    let mut add = |(name, part): (&str, _), like: &str, symbol: Label, source| {
        let new = || Plot { topic: topic_of(archive, like), symbol, sources: Vec::new() };
        plots.entry((name.to_owned(), part)).or_insert_with(new).sources.push(source);
    };
    for (reduction, part) in REDUCTIONS.map(|reduction| (reduction, "")).into_iter().chain([("sum", "sum")]) {
        for (Name { variable, .. }, files) in archive.select(&[reduction], "asc") {
            add(
                (variable, part),
                variable,
                archive.symbol(variable),
                Source { variable, label: reduction.into(), files },
            );
        }
    }
    let points = archive.point_names();
    for (Name { variable, .. }, files) in archive.select(&[""], "asc") {
        let (stem, index) = split_index(variable);
        let (legend, member) = archive.legends.find(variable);
        if let Some((quantity, number)) =
            stem.strip_prefix(OF_HORIZONS).zip(index.trim_matches(['[', ']']).parse::<u16>().ok())
        {
            let label = format!("horizon {}", u32::from(number) + 1).as_str().into();
            if HORIZON_QUANTITIES.contains(&quantity) {
                add(
                    (&format!("horizon_{quantity}"), ""),
                    variable,
                    quantity.replace('_', " ").as_str().into(),
                    Source { variable, label, files },
                );
            }
            continue;
        }
        let at = |point: &String| Some((stem.strip_suffix(point)?.strip_suffix('_')?, format!("at {point}")));
        // Where it is declared, `H_D` is an average and no value of `H`, even beside a point that is named D.
        let point = points.iter().filter_map(at).min().filter(|_| legend.section.is_none());
        let source = |label| Source { variable, label, files };
        match (point, legend.plot, legend.label) {
            (Some((stem, place)), ..) => {
                let name = format!("{stem}{index}");
                add((&name, ""), &name, archive.symbol(&name), source(place.as_str().into()));
            }
            (None, Some(plot), Some(label)) => {
                let letter = label.split('_').next().unwrap_or_default();
                add((&plot, member), variable, letter.into(), source(Label::symbol(&label)));
            }
            _ => add((variable, ""), variable, archive.symbol(variable), source(Label::default())),
        }
    }
    plots
}

/// The round-off of exact initial data would take up most of a logarithmic axis.
pub(super) fn leave_out_exact_start(errors: &mut [Curve]) {
    let size = |row: usize| errors.iter().filter_map(|curve| Some(curve.points.get(row)?[1].abs())).fold(0.0, f64::max);
    if size(0) < EXACT_START * size(1) {
        errors.iter_mut().for_each(|curve| drop(curve.points.drain(..curve.points.len().min(1))));
    }
}

/// Says where a variable is lost in its own error, if it is anywhere. Both are against the `abscissa`.
pub(super) fn doubt(variable: &str, values: &Curve, errors: &Curve, abscissa: &str) -> Option<String> {
    let error_at = |at: f64| errors.points.binary_search_by(|point| point[0].total_cmp(&at)).ok();
    let pairs = values.points.iter().filter_map(|&[at, value]| Some((at, value, errors.points[error_at(at)?][1])));
    let lost: Vec<_> = pairs.filter(|&(_, value, error)| value.abs() < MARGIN * error).collect();
    let &(first, ..) = lost.first()?;
    let &(last, value, error) = lost.last()?;
    let [first, last, value, error] = [first, last, value, error].map(|figure| number(figure, 3));
    Some(format!(
        "Do not trust {variable} from {abscissa} = {first} to {last}: {} of its {} values are smaller than their own \
         error, or hardly larger. The last is {value} ± {error}.",
        lost.len(),
        values.points.len()
    ))
}
