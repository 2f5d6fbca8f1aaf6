//! What the observers have seen: Hubble diagrams, and the maps that are to be drawn.

use cereus_core::ndarray::s;
use hdf5::Group;

use super::archive::Archive;
use super::chart::{Chart, Curve, Quantity};
use super::label::{Label, number};
use super::records::{Problems, spread};

/// The sources of one redshift.
struct Shell {
    redshift: f64,
    /// The background's D_L, which is NaN without one.
    background: f64,
    /// The mean of D_L over the rays that have such a source. The next three figures are over those rays too.
    mean: f64,
    deviation: f64,
    least: f64,
    greatest: f64,
    /// The number of rays that have no such source.
    missing: usize,
}

/// One quantity over the whole sky, for several sources.
pub(super) struct Maps {
    pub stem: &'static str,
    pub title: &'static str,
    pub symbol: Label,
    pub panels: Vec<(String, Vec<f64>)>,
}

pub(super) struct Sky {
    pub observer: String,
    shells: Vec<Shell>,
    pub maps: Vec<Maps>,
}

/// The skies of the last segment that has any, with maps of at most `count` redshifts.
pub(super) fn read(archive: &Archive, count: usize, problems: &mut Problems) -> Vec<Sky> {
    let paths = archive.segments.iter().map(|segment| segment.data.join(cereus_rays::FILE));
    let Some(path) = paths.rev().find(|path| path.exists()) else { return Vec::new() };
    let groups = problems.check(&path, hdf5::File::open(&path).and_then(|file| file.groups())).unwrap_or_default();
    groups.iter().filter_map(|group| problems.check(&path, Sky::read(group, count))).collect()
}

impl Shell {
    fn new(redshift: f64, background: f64, distances: &[f64]) -> Shell {
        let known: Vec<f64> = distances.iter().copied().filter(|it| it.is_finite()).collect();
        let mean = known.iter().sum::<f64>() / known.len() as f64;
        let variance = known.iter().map(|it| (it - mean).powi(2)).sum::<f64>() / known.len() as f64;
        let [least, greatest] = [f64::min, f64::max].map(|pick| known.iter().copied().fold(f64::NAN, pick));
        Shell {
            redshift,
            background,
            mean,
            deviation: variance.sqrt(),
            least,
            greatest,
            missing: distances.len() - known.len(),
        }
    }
}

impl Sky {
    fn read(group: &Group, count: usize) -> hdf5::Result<Sky> {
        let list = |name: &str| group.dataset(name)?.read_raw::<f64>();
        let row = |name: &str, n: usize| group.dataset(name)?.read_slice_1d::<f64, _>(s![n, ..]).map(|it| it.to_vec());
        let mut shells = Vec::new();
        for (n, (z, background)) in list("redshift")?.into_iter().zip(list("background_D_A")?).enumerate() {
            shells.push((n, Shell::new(z, background * (1.0 + z).powi(2), &row("D_L", n)?)));
        }
        shells.sort_by(|a, b| a.1.redshift.total_cmp(&b.1.redshift));

        let has_background = shells.iter().any(|it| it.1.background.is_finite());
        let distance = Label::symbol(if has_background { "δD_L/D_L" } else { "D_L" });
        let mut maps = [("distance", "Luminosity distance", distance), ("kappa", "Convergence", "κ".into())]
            .map(|(stem, title, symbol)| Maps { stem, title, symbol, panels: Vec::new() });
        for (n, shell) in spread(&shells, count) {
            let excess = |distance: f64| if has_background { distance / shell.background - 1.0 } else { distance };
            let sources = format!("at z = {}", number(shell.redshift, 6));
            maps[0].panels.push((sources.clone(), row("D_L", *n)?.into_iter().map(excess).collect()));
            maps[1].panels.push((sources, row("kappa", *n)?));
        }
        if shells.is_empty() {
            for (maps, name) in maps.iter_mut().zip(["start/D_L", "start/kappa"]) {
                maps.panels.push(("on the first slice".into(), list(name)?));
            }
        }
        let pixels = group
            .attr("nside")
            .and_then(|side| side.read_scalar::<u32>())
            .map_or(0, |side| 12 * u128::from(side).pow(2));
        let is_map = |values: &[f64]| values.len() as u128 == pixels && values.iter().any(|it| it.is_finite());
        maps.iter_mut().for_each(|maps| maps.panels.retain(|panel| is_map(&panel.1)));
        Ok(Sky {
            observer: group.name().trim_start_matches('/').to_owned(),
            shells: shells.into_iter().map(|it| it.1).collect(),
            maps: maps.into_iter().filter(|maps| !maps.panels.is_empty()).collect(),
        })
    }

    /// The Hubble diagram and its departure from the background, each with the stem of its file and its title. The
    /// `unit` follows the name of a length.
    pub fn charts(&self, unit: &str) -> Vec<(&'static str, &'static str, Chart<'static>)> {
        let chart = |up: &str, shown: fn(&Shell, f64) -> f64| {
            let points = |value: fn(&Shell) -> f64| {
                self.shells
                    .iter()
                    .map(|it| [it.redshift, shown(it, value(it))])
                    .filter(|point| point[1].is_finite())
                    .collect()
            };
            let curves = vec![
                Curve::new("mean".into(), points(|it| it.mean)),
                Curve::new("mean + σ".into(), points(|it| it.mean + it.deviation)),
                Curve::new("mean − σ".into(), points(|it| it.mean - it.deviation)),
                Curve::new("greatest".into(), points(|it| it.greatest)),
                Curve::new("least".into(), points(|it| it.least)),
                Curve::guide("background", points(|it| it.background)),
            ];
            Chart { across: ("z", 30.0), up: Label::symbol(up), quantity: Quantity::Signed, curves }
        };
        vec![
            ("hubble", "Hubble diagram", chart(&format!("D_L{unit}"), |_, distance| distance)),
            (
                "scatter",
                "Departure from the background",
                chart("δD_L/D_L", |shell, distance| distance / shell.background - 1.0),
            ),
        ]
    }

    /// Says so if the figures are those of only a part of the sky.
    pub fn remark(&self) -> Option<String> {
        let worst = self.shells.iter().max_by_key(|shell| shell.missing).filter(|shell| shell.missing > 0)?;
        Some(format!(
            "Rays without such a source are left out: {} at z = {}.",
            worst.missing,
            number(worst.redshift, 6)
        ))
    }
}
