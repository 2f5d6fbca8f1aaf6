//! The HTML page. It loads nothing and has no script, so it can be mailed or copied from a cluster as one file.

use std::path::{Path, PathBuf};

use cereus_core::Result;
use maud::{DOCTYPE, Markup, PreEscaped, Render, html};

use super::archive::Archive;
use super::figures::{Figure, Gallery};
use super::overview::{HEADINGS, Summary};
use super::save::save;
use super::svg::document;
use super::topic::Topic;
use crate::segments::{LOG, PARAMETERS, SCHEDULE, TIMERS};
use crate::verdict::Verdict;

const PAGE: &str = "index.html";
const STYLE: &str = include_str!("page.css");
const POLICY: &str = "default-src 'none'; img-src data:; style-src 'unsafe-inline'";
/// Of a longer log, this many lines are shown from each end.
const LOG_LINES: usize = 100;

pub(super) fn of_run(archive: &Archive, gallery: &Gallery) -> String {
    let summaries = Summary::all(archive);
    let mut sections = vec![("Run", overview(&summaries, gallery))];
    sections.extend(topics(gallery));
    sections.extend([
        ("Timers", by_segment(archive, TIMERS, true, timers)),
        ("Parameters", by_segment(archive, PARAMETERS, true, verbatim)),
        ("Schedule", by_segment(archive, SCHEDULE, false, verbatim)),
        ("Log", by_segment(archive, LOG, false, |log| verbatim(&abridge(log)))),
    ]);
    frame(&archive.name, summaries.last().map(headline).unwrap_or_default(), sections)
}

/// The figures under their headings.
pub(super) fn topics(gallery: &Gallery) -> impl Iterator<Item = (&str, Markup)> {
    gallery.figures.chunk_by(|a, b| a.topic == b.topic).map(|all| (all[0].topic.heading(), figures(all)))
}

/// Saves a page with its plots in `output`, or else in the `directory` that it is about, and gives its path.
pub(super) fn publish(page: &str, gallery: &Gallery, directory: &Path, output: Option<&Path>) -> Result<PathBuf> {
    let plots = gallery.figures.iter().map(|figure| (figure.file.as_str(), figure.svg.as_str()));
    // kuibit passes over a directory of this name.
    let output = output.map_or_else(|| directory.join("report"), Path::to_owned);
    save(&output, &plots.chain([(PAGE, page)]).collect::<Vec<_>>()).map(|()| output.join(PAGE))
}

/// A whole page. A section without content is left out.
pub(super) fn frame(name: &str, headline: Markup, mut sections: Vec<(&str, Markup)>) -> String {
    sections.retain(|(_, content)| !content.0.is_empty());
    let id = |heading: &str| heading.to_lowercase().replace(' ', "-");
    document(html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta http-equiv="Content-Security-Policy" content=(POLICY);
                meta name="viewport" content="width=device-width, initial-scale=1";
                title { (name) " – Cereus" }
                style { (PreEscaped(STYLE)) }
            }
            body {
                header { h1 { (name) } p { (headline) } }
                nav { @for (heading, _) in &sections { a href={ "#" (id(heading)) } { (heading) } } }
                main {
                    @for (heading, content) in &sections { section id=(id(heading)) { h2 { (heading) } (content) } }
                }
            }
        }
    })
}

fn headline(newest: &Summary) -> Markup {
    html! {
        @for word in [newest.state, newest.verdict().map_or("unwatched", Verdict::word)] {
            span class={ "state " (word) } { (word) }
        }
        (newest.place().unwrap_or_default())
    }
}

fn overview(summaries: &[Summary], gallery: &Gallery) -> Markup {
    html! {
        (table("segments", &HEADINGS, &summaries.iter().map(Summary::cells).collect::<Vec<_>>()))
        @if let Some(verdict) = summaries.iter().rev().find_map(Summary::verdict) {
            p { b { "Verdict:" } " " (verdict.summary()) }
            @for warning in &verdict.warnings { (notice(&format!("warning: {}", warning.text))) }
        }
        @for failure in summaries.iter().filter_map(Summary::failure) { (notice(&failure)) }
        @if gallery.figures.is_empty() {
            (notice("There is nothing to plot. The thorns `series` and `hdf5` write output."))
        }
        @for problem in &gallery.problems.0 { (notice(problem)) }
    }
}

fn figures(figures: &[Figure]) -> Markup {
    let are_maps = [Topic::Particles, Topic::Slices, Topic::Maps].contains(&figures[0].topic);
    html! {
        div.figures.wide[are_maps] {
            @for figure in figures {
                figure {
                    figcaption {
                        code { (figure.file) }
                        b { (figure.title) }
                        @for doubt in &figure.doubts { p.doubt { (doubt) } }
                        @for remark in &figure.remarks { p { (remark) } }
                    }
                    (PreEscaped(&figure.svg))
                }
            }
        }
    }
}

/// A file of each segment, the newest first, and only once for segments in a row that have the same.
fn by_segment(archive: &Archive, file: &str, is_open: bool, render: impl Fn(&str) -> Markup) -> Markup {
    let texts: Vec<_> =
        archive.segments.iter().filter_map(|segment| Some((&segment.name, segment.text(file)?))).collect();
    html! {
        @for (n, same) in texts.chunk_by(|a, b| a.1 == b.1).rev().enumerate() {
            @let (first, text) = &same[0];
            details open[is_open && n == 0] {
                summary { (first) @if let [_, .., (last, _)] = same { " to " (last) } }
                (render(text))
            }
        }
    }
}

/// The timer table with the costliest routine first, or the text as it is if it is no such table.
fn timers(text: &str) -> Markup {
    let parse = |line: &str| {
        let words: Vec<&str> = line.split_whitespace().collect();
        let [seconds, share, calls, routine @ ..] = &words[..] else { return None };
        let [seconds, share, calls] = [seconds, share.strip_suffix('%')?, calls].map(|word| word.parse::<f64>().ok());
        Some((routine.join(" "), seconds?, share?, calls?))
    };
    let rows = text.lines().filter(|line| !line.starts_with('#')).map(parse).collect::<Option<Vec<_>>>();
    let Some(mut rows) = rows else { return verbatim(text) };
    rows.sort_by(|a, b| b.1.total_cmp(&a.1));
    let cells = rows.into_iter().map(|(routine, seconds, share, calls)| {
        let share = html! { (format!("{share:.1}%")) meter max="100" value=(share) {} };
        vec![routine.render(), calls.render(), format!("{seconds:.4}").render(), share]
    });
    table("timers", &["routine", "calls", "seconds", "share"], &cells.collect::<Vec<_>>())
}

pub(super) fn table(class: &str, headings: &[impl Render], rows: &[Vec<impl Render>]) -> Markup {
    html! {
        div class={ "table " (class) } {
            table {
                tr { @for heading in headings { th { (heading) } } }
                @for row in rows { tr { @for cell in row { td { (cell) } } } }
            }
        }
    }
}

fn verbatim(text: &str) -> Markup {
    html! { pre { (text) } }
}

pub(super) fn notice(text: &str) -> Markup {
    html! { div.notice { (verbatim(text)) } }
}

fn abridge(log: &str) -> String {
    let mut lines: Vec<&str> = log.lines().collect();
    let gap = format!("… {} more lines in {LOG} …", lines.len().saturating_sub(2 * LOG_LINES));
    if lines.len() > 2 * LOG_LINES + 1 {
        lines.splice(LOG_LINES..lines.len() - LOG_LINES, [gap.as_str()]);
    }
    lines.join("\n")
}
