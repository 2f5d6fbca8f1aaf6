//! Which time series share a plot, and under which heading that stands.

use std::collections::BTreeMap;
use std::path::PathBuf;

use cereus_framework::host::Registration;

use super::archive::{Archive, Name};
use super::chart::Curve;
use super::figures::Topic;
use super::label::Label;

const AVERAGES: &str = "averages";
/// The reductions that share a plot, in the order of its legend. A sum is larger by the number of points.
const REDUCTIONS: [&str; 6] = ["norm2", "maximum", "minimum", "average", "norm1", "norm_inf"];

/// An error that starts below this share of its next value starts at round-off.
const EXACT_START: f64 = 1e-5;

/// The curves of one plot against time, each with its label and its files.
pub(super) type Sources<'a> = Vec<(Label, &'a [PathBuf])>;

/// `vel[0]` as `vel` and `[0]`.
fn split_index(variable: &str) -> (&str, &str) {
    variable.split_at(variable.find('[').unwrap_or(variable.len()))
}

/// Whether it is one of the scalars of `averages`, for the box or for a domain, or the Ω of either.
fn is_average(variable: &str) -> bool {
    let declared = Registration::find(AVERAGES).into_iter().flat_map(|thorn| thorn.variables);
    let scalars = declared.flat_map(|variable| variable.all_components()).filter(|component| component.is_global());
    let mut endings = scalars.filter_map(|scalar| variable.strip_prefix(scalar.name()));
    variable == "Omega" || endings.any(|ending| ending.is_empty() || ending.starts_with('_'))
}

pub(super) fn topic_of(variable: &str) -> Topic {
    let stem = split_index(variable).0;
    match stem.strip_suffix("_relative").unwrap_or(stem) {
        "H" | "M1" | "M2" | "M3" => Topic::Constraints,
        _ if is_average(stem) => Topic::Averages,
        _ if stem.ends_with("_error") => Topic::Errors,
        _ => Topic::Series,
    }
}

/// Sorts the series into plots, each named by a variable and by the part of its output, if that is not the main one.
pub(super) fn plots_against_time(archive: &Archive) -> BTreeMap<(String, &str), Sources<'_>> {
    let mut plots: BTreeMap<_, Sources> = BTreeMap::new();
    let mut add = |variable: &str, part, label: Label, files| {
        plots.entry((variable.to_owned(), part)).or_default().push((label, files));
    };
    for reduction in REDUCTIONS {
        archive.select(&[reduction], "asc").for_each(|(name, files)| add(&name.variable, "", reduction.into(), files));
    }
    archive.select(&["sum"], "asc").for_each(|(name, files)| add(&name.variable, "sum", "sum".into(), files));
    let (points, has_averages) = (archive.point_names(), archive.lists(AVERAGES));
    for (Name { variable, .. }, files) in archive.select(&[""], "asc") {
        let (stem, index) = split_index(variable);
        let at = |point: &String| Some((stem.strip_suffix(point)?.strip_suffix('_')?, format!("at {point}")));
        // With that thorn, `H_D` is an average and no value of `H`, even beside a point that is named D.
        let point = points.iter().filter_map(at).min().filter(|_| !(has_averages && is_average(variable)));
        match (point, &variable.splitn(3, '_').collect::<Vec<_>>()[..]) {
            (Some((stem, place)), _) => add(&format!("{stem}{index}"), "", place.as_str().into(), files),
            // The four Ω of a domain share a plot.
            (None, ["Omega", term, domain @ ..]) => {
                add("Omega", domain.first().unwrap_or(&""), Label::symbol(&format!("Omega_{term}")), files);
            }
            (None, _) => add(variable, "", Label::default(), files),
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
