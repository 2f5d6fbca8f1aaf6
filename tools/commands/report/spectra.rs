//! Power spectra beside linear theory, in grey where the run does not resolve them.

use super::archive::Archive;
use super::calendar::Calendar;
use super::chart::{Chart, Curve, Points, Quantity};
use super::label::number;
use super::records::Problems;
use super::tables;
use crate::segments::Status;

/// The ratio of its ends from which the axis of k is logarithmic.
pub(super) const WIDE_BAND: f64 = 5.0;
/// The share of its power that the stencils may cost a shell.
const TOLERANCE: f64 = 0.01;
/// A power that is less than this share of the greatest is taken for round-off.
const ROUND_OFF: f64 = 1e-14;
/// Beyond a cut-off, power that waves make between them is shown from this share of the greatest on.
pub(super) const FAINT: f64 = 1e-4;

/// The chart of a variable's spectra at no more than `count` times, and a remark on what is grey.
pub(super) fn chart(
    archive: &Archive,
    variable: &str,
    count: usize,
    calendar: &Calendar,
    problems: &mut Problems,
) -> (Chart<'static>, Option<String>) {
    let [files, of_theory] = ["spectrum", "linear"].map(|kind| archive.tables(variable, kind));
    let ([across, power], k, up) = match tables::has_physical_units(files) {
        true => ([5, 6], "k [h/Mpc]", "P(k) [(Mpc/h)³]"),
        false if !calendar.unit().is_empty() => ([2, 3], "k [1/Mpc]", "P(k) [Mpc³]"),
        false => ([2, 3], "k", "P(k)"),
    };
    let spectra = tables::profiles(files, [1, across, power], count, problems);
    let times: Vec<f64> = spectra.iter().map(|spectrum| spectrum.0).collect();
    let [theories, kept] =
        [power, 4].map(|column| tables::profiles_at(of_theory, [1, across, column], &times, problems));

    let shells: Vec<f64> = spectra.iter().take(1).flat_map(|(_, points)| points).map(|point| point[0]).collect();
    let kept = kept.into_iter().rfind(|kept| !kept.is_empty()).unwrap_or_default();
    let reliable = Status::last(&archive.path).and_then(|status| status.verdict.reliable_k()).filter(|_| across == 5);
    let (limit, remark) = reliable.map_or_else(|| by_stencils(&shells, &kept), by_verdict);

    let mut curves = Vec::new();
    let mut guides = Vec::<Curve>::new();
    for (((_, points), theory), label) in spectra.iter().zip(theories).zip(calendar.labels(&times)) {
        let greatest = points.iter().map(|point| point[1]).fold(0.0, f64::max);
        let least = |n: usize| greatest * if theory.get(n).is_some_and(|it| it[1] == 0.0) { FAINT } else { ROUND_OFF };
        let shown = |points: &Points| -> Points {
            let all = points.iter().copied().enumerate();
            all.filter(|&(n, [_, power])| power >= least(n) || power.is_nan()).map(|pair| pair.1).collect()
        };
        curves.push(Curve::new(label.as_str().into(), shown(points)).trusted_to(limit));
        guides.push(Curve::guide(if guides.is_empty() { "linear theory" } else { "" }, shown(&theory)));
    }
    curves.extend(guides);
    let remark = shells.last().is_some_and(|&last| last > limit).then_some(remark);
    (Chart { across: (k, WIDE_BAND), up: up.into(), quantity: Quantity::Size, curves }, remark)
}

/// The greatest k that is not grey, and why, from the verdict's `reliable_k`.
fn by_verdict(reliable: f64) -> (f64, String) {
    let remark = match reliable {
        0.0 => "All shells are grey, since none is known to be within 1% at the end of the run.".to_owned(),
        _ => format!(
            "Up to k = {} h/Mpc the density's P is within 1% until the end. The rest is grey.",
            number(reliable, 3)
        ),
    };
    (reliable, remark)
}

/// The greatest k that is not grey, and why, from the share of each shell's power that the stencils have `kept`.
fn by_stencils(shells: &[f64], kept: &Points) -> (f64, String) {
    // Only linear theory tells what the stencils do. Some gauges lose nothing, but any wave needs four cells.
    let is_resolved = |n: usize| {
        kept.get(n)
            .is_none_or(|&[_, share]| 2 * n < shells.len() && ((1.0 - share).abs() <= TOLERANCE || share.is_nan()))
    };
    let Some(first) = (0..shells.len()).find(|&n| !is_resolved(n)) else { return (f64::INFINITY, String::new()) };
    let why = if 2 * first < shells.len() {
        "the stencils change P by more than 1%"
    } else {
        "a wave has fewer than four cells"
    };
    (shells[first].next_down(), format!("From k = {} on, {why}. Those shells are grey.", number(shells[first], 3)))
}
