//! The HTML page. It loads nothing and has no script, so it can be mailed or copied from a cluster as one file.

use std::path::{Path, PathBuf};

use cereus_framework::Result;

use super::archive::Archive;
use super::figures::{Figure, Gallery};
use super::label::escape;
use super::overview::{HEADINGS, Summary};
use super::save::save;
use super::topic::Topic;
use crate::segments::{LOG, PARAMETERS, SCHEDULE, TIMERS};
use crate::verdict::Verdict;

const PAGE: &str = "index.html";
const STYLE: &str = include_str!("page.css");
const POLICY: &str = "default-src 'none'; img-src data:; style-src 'unsafe-inline'";
/// Of a longer log, this many lines are shown from each end.
const LOG_LINES: usize = 100;

pub(super) fn html(archive: &Archive, gallery: &Gallery) -> String {
    let summaries = Summary::all(archive);
    let mut sections = vec![("Run", overview(&summaries, gallery))];
    sections.extend(topics(gallery));
    sections.extend([
        ("Timers", by_segment(archive, TIMERS, true, timers)),
        ("Parameters", by_segment(archive, PARAMETERS, true, verbatim)),
        ("Schedule", by_segment(archive, SCHEDULE, false, verbatim)),
        ("Log", by_segment(archive, LOG, false, |log| verbatim(&abridge(log)))),
    ]);
    frame(&archive.name, &summaries.last().map(headline).unwrap_or_default(), sections)
}

/// The figures under their headings.
pub(super) fn topics(gallery: &Gallery) -> impl Iterator<Item = (&'static str, String)> {
    gallery.figures.chunk_by(|a, b| a.topic == b.topic).map(|all| (all[0].topic.heading(), figures(all)))
}

/// Saves a page with its plots in `output`, or else in the `directory` that it is about, and gives its path.
pub(super) fn publish(page: &str, gallery: &Gallery, directory: &Path, output: Option<&Path>) -> Result<PathBuf> {
    let plots = gallery.figures.iter().map(|figure| (figure.file.as_str(), figure.svg.as_str()));
    // kuibit passes over a directory of this name.
    let output = output.map_or_else(|| directory.join("report"), Path::to_owned);
    save(&output, &plots.chain([(PAGE, page)]).collect::<Vec<_>>()).map(|()| output.join(PAGE))
}

/// A whole page. The `state` and the sections are HTML.
pub(super) fn frame(name: &str, state: &str, sections: Vec<(&str, String)>) -> String {
    let (mut links, mut main) = (String::new(), String::new());
    for (heading, content) in sections.into_iter().filter(|(_, content)| !content.is_empty()) {
        let id = heading.to_lowercase().replace(' ', "-");
        links += &format!("<a href=\"#{id}\">{heading}</a>");
        main += &format!("<section id=\"{id}\">\n<h2>{heading}</h2>\n{content}</section>\n");
    }
    let name = escape(name);
    format!(
        r#"<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="{POLICY}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{name} – Cereus</title>
<style>
{STYLE}</style>
</head>
<body>
<header><h1>{name}</h1><p>{state}</p></header>
<nav>{links}</nav>
<main>
{main}</main>
</body>
</html>
"#
    )
}

fn headline(newest: &Summary) -> String {
    let (state, verdict) = (newest.state, newest.verdict().map_or("unwatched", Verdict::word));
    let place = newest.place().unwrap_or_default();
    format!("<span class=\"state {state}\">{state}</span><span class=\"state {verdict}\">{verdict}</span>{place}")
}

fn overview(summaries: &[Summary], gallery: &Gallery) -> String {
    let rows = summaries.iter().map(|summary| summary.cells().iter().map(|cell| escape(cell)).collect());
    let mut html = table("segments", &HEADINGS, rows);
    if let Some(verdict) = summaries.iter().rev().find_map(Summary::verdict) {
        html += &format!("<p><b>Verdict:</b> {}</p>\n", escape(&verdict.summary()));
        html.extend(verdict.warnings.iter().map(|warning| notice(&format!("warning: {}", warning.text))));
    }
    html.extend(summaries.iter().filter_map(Summary::failure).map(|message| notice(&message)));
    if gallery.figures.is_empty() {
        html += &notice("There is nothing to plot. The thorns `series` and `hdf5` write output.");
    }
    html + &gallery.problems.0.iter().map(|problem| notice(problem)).collect::<String>()
}

fn figures(figures: &[Figure]) -> String {
    let figure = |Figure { title, file, svg, remarks, doubts, .. }: &Figure| {
        let doubts = doubts.iter().map(|doubt| format!("<p class=\"doubt\">{}</p>", escape(doubt)));
        let remarks: String = doubts.chain(remarks.iter().map(|remark| format!("<p>{}</p>", escape(remark)))).collect();
        let (file, title) = (escape(file), escape(title));
        format!("<figure><figcaption><code>{file}</code><b>{title}</b>{remarks}</figcaption>\n{svg}</figure>\n")
    };
    let class = if [Topic::Particles, Topic::Slices, Topic::Maps].contains(&figures[0].topic) {
        "figures wide"
    } else {
        "figures"
    };
    format!("<div class=\"{class}\">\n{}</div>\n", figures.iter().map(figure).collect::<String>())
}

/// A file of each segment, the newest first, and only once for segments in a row that have the same.
fn by_segment(archive: &Archive, file: &str, open: bool, render: impl Fn(&str) -> String) -> String {
    let texts: Vec<_> =
        archive.segments.iter().filter_map(|segment| Some((&segment.name, segment.text(file)?))).collect();
    let fold = |(n, same): (usize, &[(&String, String)])| {
        let last = if let [_, .., (last, _)] = same { format!(" to {last}") } else { String::new() };
        let (names, open) = (escape(&format!("{}{last}", same[0].0)), if open && n == 0 { " open" } else { "" });
        format!("<details{open}><summary>{names}</summary>{}</details>\n", render(&same[0].1))
    };
    texts.chunk_by(|a, b| a.1 == b.1).rev().enumerate().map(fold).collect()
}

/// The timer table with the costliest routine first, or the text as it is if it is no such table.
fn timers(text: &str) -> String {
    let parse = |line: &str| {
        let words: Vec<&str> = line.split_whitespace().collect();
        let [seconds, share, calls, routine @ ..] = &words[..] else { return None };
        let [seconds, share, calls] = [seconds, share.strip_suffix('%')?, calls].map(|word| word.parse::<f64>().ok());
        Some((escape(&routine.join(" ")), seconds?, share?, calls?))
    };
    let rows = text.lines().filter(|line| !line.starts_with('#')).map(parse).collect::<Option<Vec<_>>>();
    let Some(mut rows) = rows else { return verbatim(text) };
    rows.sort_by(|a, b| b.1.total_cmp(&a.1));
    let cells = rows.into_iter().map(|(routine, seconds, share, calls)| {
        let share = format!("{share:.1}%<meter max=\"100\" value=\"{share}\"></meter>");
        vec![routine, calls.to_string(), format!("{seconds:.4}"), share]
    });
    table("timers", &["routine", "calls", "seconds", "share"], cells)
}

/// The cells are HTML.
pub(super) fn table(class: &str, headings: &[&str], rows: impl Iterator<Item = Vec<String>>) -> String {
    let rows: String = rows.map(|cells| format!("<tr><td>{}</td></tr>\n", cells.join("</td><td>"))).collect();
    let headings = headings.join("</th><th>");
    format!("<div class=\"table {class}\"><table>\n<tr><th>{headings}</th></tr>\n{rows}</table></div>\n")
}

fn verbatim(text: &str) -> String {
    format!("<pre>{}</pre>", escape(text))
}

pub(super) fn notice(text: &str) -> String {
    format!("<div class=\"notice\">{}</div>\n", verbatim(text))
}

fn abridge(log: &str) -> String {
    let mut lines: Vec<&str> = log.lines().collect();
    let gap = format!("… {} more lines in {LOG} …", lines.len().saturating_sub(2 * LOG_LINES));
    if lines.len() > 2 * LOG_LINES + 1 {
        lines.splice(LOG_LINES..lines.len() - LOG_LINES, [gap.as_str()]);
    }
    lines.join("\n")
}
