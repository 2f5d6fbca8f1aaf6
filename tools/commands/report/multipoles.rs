//! The strongest multipoles of each variable on each sphere.

use std::collections::BTreeMap;

use super::archive::{Archive, Name};
use super::calendar::{Calendar, LONG_TIME};
use super::chart::{Chart, Curve, Quantity};
use super::records::Problems;
use super::tables;

/// A plot shows at most so many curves, and none that stays below this share of the strongest.
const MOST_CURVES: usize = 5;
const FAINT: f64 = 1e-3;

/// The variable, the radius, l and m in a name such as `mp_Psi4_l2_m-2_r30.00.asc`.
fn parse(name: &Name) -> Option<(&str, String, &str, &str)> {
    let (rest, whole) = name.variable.strip_prefix("mp_").filter(|_| name.format == "asc")?.rsplit_once("_r")?;
    let (rest, m) = rest.rsplit_once("_m")?;
    let (variable, l) = rest.rsplit_once("_l")?;
    Some((variable, format!("{whole}.{}", name.kind).parse::<f64>().ok()?.to_string(), l, m))
}

/// A chart for each variable and sphere, with its title.
pub(super) fn charts(archive: &Archive, calendar: &Calendar, problems: &mut Problems) -> Vec<(String, Chart<'static>)> {
    let mut spheres = BTreeMap::<_, Vec<(f64, Curve)>>::new();
    for (name, files) in &archive.files {
        let Some((variable, radius, l, m)) = parse(name) else { continue };
        for (column, part) in [(1, "Re"), (2, "Im")] {
            let points = calendar.place(tables::against_time(files, [0, column], problems));
            let size = points.iter().map(|point| point[1].abs()).fold(0.0, f64::max);
            let curve = Curve::new(format!("{part} l = {l}, m = {m}").as_str().into(), points);
            spheres.entry((variable, radius.clone())).or_default().push((size, curve));
        }
    }
    let chart = |((variable, radius), mut curves): ((&str, String), Vec<(f64, Curve)>)| {
        curves.sort_by(|a, b| b.0.total_cmp(&a.0));
        let least = FAINT * curves[0].0;
        let curves =
            curves.into_iter().filter(|curve| curve.0 >= least).take(MOST_CURVES).map(|curve| curve.1).collect();
        let across = (calendar.abscissa(), LONG_TIME);
        let up = archive.symbol(variable);
        (format!("{variable} at r = {radius}"), Chart { across, up, quantity: Quantity::Signed, curves })
    };
    spheres.into_iter().map(chart).collect()
}
