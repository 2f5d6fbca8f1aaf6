//! Decides which figures a simulation's files make, and under which heading each stands.

use std::collections::BTreeSet;

use cereus_core::{Error, Result};

use super::archive::{Archive, Name};
use super::calendar::{Calendar, LONG_TIME};
use super::chart::{Chart, Curve, Quantity};
use super::label::number;
use super::map::Layout;
use super::records::Problems;
use super::series::{Plot, Source, doubt, leave_out_exact_start, plots_against_time};
use super::slices::{self, AXES, Cut};
use super::topic::Topic;
use super::{map, multipoles, projection, sky, spectra, tables};

/// The slice of 3D output, unless others are asked for. It has the line z that `series` is most often asked for.
const USUAL_CUT: Cut = Cut { axis: 1, position: 0.0 };

pub(super) struct Figure {
    pub topic: Topic,
    pub title: String,
    /// The name of its own file.
    pub file: String,
    pub svg: String,
    pub remarks: Vec<String>,
    /// What in it cannot be trusted.
    pub doubts: Vec<String>,
}

/// The figures, and what stood in their way.
#[derive(Default)]
pub(super) struct Gallery {
    pub figures: Vec<Figure>,
    pub problems: Problems,
    calendar: Calendar,
}

impl Gallery {
    /// Draws everything. Slices, lines and spectra are shown at no more than `times` times.
    pub fn draw(archive: &Archive, cuts: &[Cut], times: usize) -> Result<Gallery> {
        let mut gallery = Gallery::default();
        gallery.calendar = Calendar::read(archive, &mut gallery.problems);
        gallery.add_slices(archive, cuts, times)?;
        for ((name, part), plot) in plots_against_time(archive) {
            gallery.add_series(archive, &name, part, plot);
        }
        for (title, chart) in multipoles::charts(archive, &gallery.calendar, &mut gallery.problems) {
            gallery.add_chart(Topic::Waves, title.clone(), &title.replace(" at r = ", "-r"), chart);
        }
        gallery.add_profiles(archive, times);
        gallery.add_skies(archive, times)?;
        gallery.add_projection(archive, times)?;
        gallery.figures.sort_by_key(|figure| figure.topic.clone());
        Ok(gallery)
    }

    fn add(&mut self, topic: Topic, title: String, stem: &str, (svg, remarks): (String, Vec<String>)) -> &mut Figure {
        // LaTeX minds most other characters in a name, and some file systems take `Kxx` and `kxx` for the same.
        let plain = |c: char| if c.is_ascii_alphanumeric() || c == '-' { c } else { '_' };
        let stem: String = stem.chars().filter(|&c| c != ']').map(plain).take(200).collect();
        let mut file = format!("{stem}.svg");
        for n in 2.. {
            if !self.figures.iter().any(|figure| figure.file.eq_ignore_ascii_case(&file)) {
                break;
            }
            file = format!("{stem}-{n}.svg");
        }
        let place = self.figures.len();
        self.figures.push(Figure { topic, title, file, svg, remarks, doubts: Vec::new() });
        &mut self.figures[place]
    }

    pub fn add_chart(&mut self, topic: Topic, title: String, stem: &str, mut chart: Chart) -> Option<&mut Figure> {
        chart.curves.retain(|curve| !curve.points.is_empty());
        let drawing = (!chart.curves.is_empty()).then(|| chart.draw(&title))?;
        Some(self.add(topic, title, stem, drawing))
    }

    fn add_series(&mut self, archive: &Archive, name: &str, part: &str, Plot { topic, symbol, sources }: Plot) {
        let quantity =
            if [Topic::Constraints, Topic::Errors].contains(&topic) { Quantity::Size } else { Quantity::Signed };
        // The plot of the redshift itself shows how it goes with the time.
        let calendar = if archive.is_redshift(name) { &Calendar::default() } else { &self.calendar };
        let mut read = |files| calendar.place(tables::series(files, &mut self.problems));
        let mut curves = Vec::new();
        let mut doubts = Vec::new();
        let mut error = None;
        for Source { variable, label, files } in sources {
            let curve = Curve::new(label, read(files));
            let errors = Curve::guide("error", read(archive.tables(variable, "error")));
            if let Some(doubt) = doubt(variable, &curve, &errors, calendar.abscissa()) {
                doubts.push(doubt);
                error = Some(errors);
            }
            curves.push(curve);
        }
        curves.extend(error);
        if topic == Topic::Errors {
            leave_out_exact_start(&mut curves);
        }
        let (title, stem) = match part {
            "" => (name.to_owned(), name.to_owned()),
            _ => (format!("{name}, {part}"), format!("{name}-{part}")),
        };
        let across = if archive.is_redshift(name) { "t [Mpc/c]" } else { calendar.abscissa() };
        let chart = Chart { across: (across, LONG_TIME), up: symbol, quantity, curves };
        if let Some(figure) = self.add_chart(topic, title, &stem, chart) {
            figure.doubts = doubts;
        }
    }

    fn add_profiles(&mut self, archive: &Archive, count: usize) {
        for (n, axis) in AXES.into_iter().enumerate() {
            for (Name { variable, .. }, files) in archive.select(&[axis], "asc") {
                let profiles = tables::profiles(files, [8, 9 + n, 12], count, &mut self.problems);
                let times = self.calendar.labels(&profiles.iter().map(|profile| profile.0).collect::<Vec<_>>());
                let curve = |((_, points), time): (_, String)| Curve::new(time.as_str().into(), points);
                let up = archive.symbol(variable);
                let curves = profiles.into_iter().zip(times).map(curve).collect();
                let across = format!("{axis}{}", self.calendar.unit());
                let chart = Chart { across: (&across, f64::INFINITY), up, quantity: Quantity::Signed, curves };
                self.add_chart(Topic::Lines, format!("{variable} along {axis}"), &format!("{variable}-{axis}"), chart);
            }
        }
        for (Name { variable, .. }, _) in archive.select(&["spectrum"], "asc") {
            let (chart, remark) = spectra::chart(archive, variable, count, &self.calendar, &mut self.problems);
            let title = format!("Power spectrum of {variable}");
            let stem = format!("{variable}-spectrum");
            if let Some(figure) = self.add_chart(Topic::Spectra, title, &stem, chart) {
                figure.remarks.extend(remark);
            }
        }
    }

    fn add_skies(&mut self, archive: &Archive, count: usize) -> Result<()> {
        for sky in sky::read(archive, count, &mut self.problems) {
            let observer = &sky.observer;
            for (stem, title, chart) in sky.charts(self.calendar.unit()) {
                if let Some(figure) = self.add_chart(
                    Topic::Sky,
                    format!("{title}, seen by {observer}"),
                    &format!("{observer}-{stem}"),
                    chart,
                ) {
                    figure.remarks.extend(sky.remark());
                }
            }
            for maps in &sky.maps {
                let title = format!("{}, seen by {observer}", maps.title);
                let drawing = map::draw_skies(&maps.symbol, &maps.panels, &title)?;
                self.add(Topic::Maps, title, &format!("{observer}-{}-sky", maps.stem), drawing);
            }
        }
        Ok(())
    }

    fn add_projection(&mut self, archive: &Archive, count: usize) -> Result<()> {
        let maps = projection::read(archive, count, &mut self.problems);
        let title = "Density of the particles, projected along z";
        if !maps.is_empty() {
            let times = self.calendar.labels(&maps.iter().map(|map| map.time).collect::<Vec<_>>());
            let drawing =
                map::draw(&"Σ/⟨Σ⟩".into(), &maps, &times, title, Layout::projection(self.calendar.unit(), maps.len()))?;
            self.add(Topic::Particles, title.into(), "projected-density", drawing);
        }
        Ok(())
    }

    fn add_slices(&mut self, archive: &Archive, cuts: &[Cut], count: usize) -> Result<()> {
        if !cuts.is_empty() && archive.select(&["xyz"], "h5").next().is_none() {
            let error = Error::input(format!("--slice cuts 3D output, and {} has none", archive.name));
            return Err(error.with_help("the thorn `hdf5` writes it"));
        }
        let planes = ["xy", "xz", "yz"];
        let has_planes: BTreeSet<&String> = archive.select(&planes, "h5").map(|(name, _)| &name.variable).collect();
        let mut wanted: Vec<_> = archive.select(&planes, "h5").map(|(name, files)| (name, files, None)).collect();
        for (name, files) in archive.select(&["xyz"], "h5") {
            wanted.extend(cuts.iter().map(|&cut| (name, files, Some(cut))));
            wanted.extend((cuts.is_empty() && !has_planes.contains(&name.variable)).then_some((name, files, None)));
        }
        wanted.sort_by_key(|(name, ..)| (!archive.legends.find(&name.variable).0.shown_first, &name.variable));
        for (Name { variable, kind, .. }, files, asked) in wanted {
            let slices = slices::read(files, kind, asked.unwrap_or(USUAL_CUT), count, &mut self.problems);
            let Some(last) = slices.last() else { continue };
            let (plane, stem) = match (last.cut, asked) {
                (Some((axis, _)), Some(Cut { position, .. })) if !axis.reaches(position) => {
                    let name = axis.name;
                    let [low, high] = [axis.edges.low, axis.edges.high].map(|at| number(at, 6));
                    let message =
                        format!("--slice {name}={position} misses the grid, whose cells span {low} to {high}");
                    return Err(Error::input(message));
                }
                (Some((axis, at)), _) => {
                    let name = axis.name;
                    let at = number(at, 6);
                    (format!("plane {name} = {at}"), format!("{variable}-{name}{}", at.replace('−', "-")))
                }
                (None, _) => (format!("{kind} plane"), format!("{variable}-{kind}")),
            };
            let title = format!("{variable} on the {plane}");
            let times = self.calendar.labels(&slices.iter().map(|slice| slice.time).collect::<Vec<_>>());
            let drawing =
                map::draw(&archive.symbol(variable), &slices, &times, &title, Layout::slice(self.calendar.unit()))?;
            self.add(Topic::Slices, title, &stem, drawing);
        }
        Ok(())
    }
}
