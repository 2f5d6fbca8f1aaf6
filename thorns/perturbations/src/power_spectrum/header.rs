//! What the header of a table says of its columns, their units and their redshift.

use super::convention::{Form, is_same_redshift};
use super::labels::{Label, Role, Unit, normalised, numbered, unnumbered};
use super::remarks::{Remarks, Subject, speaks_of_the_form};
use super::text::Text;

/// Only so many lines of words are looked at, and none longer than so many bytes.
const MOST_LINES: usize = 2000;
const LONGEST_LINE: usize = 4096;

pub(super) struct Header {
    /// The names of the columns, if a line gives them.
    pub labels: Vec<Label>,
    /// The line of the names, or else that of the first row.
    pub line: usize,
    /// The other lines, each after its number, in the spelling of [`normalised`].
    prose: Vec<(usize, String)>,
}

fn position(labels: &[Label], role: Role) -> Option<usize> {
    labels.iter().position(|label| label.role() == role)
}

/// Whether some labels name both k and a spectrum.
fn name_both(labels: &[Label], _: usize) -> bool {
    position(labels, Role::Wavenumber).is_some() && position(labels, Role::Power).is_some()
}

/// Whether some labels name the columns of a function of k or of something else, and are not just words.
fn name_a_function(labels: &[Label], columns: usize) -> bool {
    let Some((first, others)) = labels.split_first().filter(|_| labels.len() == columns && columns > 1) else {
        return false;
    };
    let is_prose =
        |label: &Label| label.0.contains(" in ") || pattern!(r"^[-+]?[\d.]+(e[-+]?\d+)?$").is_match(&label.0);
    let has_brackets = labels.iter().any(|label| label.0.contains(['(', '[']));
    let is_abscissa = pattern!(r"^(l|ell|multipole|r|s|theta)\s*($|[\[(])").is_match(first.name())
        || has_brackets && pattern!(r"^(z|redshift|a|t|tau|time|m|mass)\s*($|[\[(])").is_match(first.name());
    !others.iter().any(is_prose) && (first.role() == Role::Wavenumber || is_abscissa && others[0].role() != Role::Power)
}

/// Labels in the places that their numbers give. If there is one for each column, only their order counts.
fn placed(numbered: Vec<(usize, Label)>, columns: usize) -> Vec<Label> {
    if numbered.len() == columns {
        return numbered.into_iter().map(|(_, label)| label).collect();
    }
    let first = usize::from(numbered.iter().all(|&(number, _)| number > 0));
    let find = |n: usize| numbered.iter().find(|&&(number, _)| number == n + first);
    let at = |n: usize| find(n).map(|(_, label)| label.clone()).unwrap_or_default();
    (0..columns.min(LONGEST_LINE)).map(at).collect()
}

impl Header {
    pub fn read(text: &Text) -> Header {
        let has_words = |line: &str| line.len() <= LONGEST_LINE && line.contains(char::is_alphabetic);
        let lines = text.header.iter().filter(|line| has_words(line.text)).take(MOST_LINES);
        let prose: Vec<(usize, String)> = lines.map(|line| (line.number, normalised(line.text))).collect();
        Header::named(text, &prose, name_both)
            .or_else(|| Header::named(text, &prose, name_a_function))
            .unwrap_or_else(|| Header { labels: Vec::new(), line: text.first_line(), prose })
    }

    /// The header whose names are the last labels in the `prose` that pass for names.
    fn named(text: &Text, prose: &[(usize, String)], are_names: fn(&[Label], usize) -> bool) -> Option<Header> {
        // Numbered labels may take a line each.
        let mut below: Vec<(usize, Label)> = Vec::new();
        for (n, (number, words)) in prose.iter().enumerate().rev() {
            let title = pattern!(r"^(([a-z][\w ]{3,}[a-z]):\s|(columns?|cols)( are)?\s*[:=]?\s+[^\d\s])").find(words);
            let title = title.map_or("", |title| title.as_str().trim_end_matches(|c: char| !c.is_whitespace()));
            let line = &words[title.len()..];
            let own = numbered(line);
            let (mut labels, remark, used) = if own.is_empty() {
                below.clear();
                let (labels, remark) = unnumbered(line, text.columns);
                (labels, remark, 1)
            } else {
                let used = if own.len() == 1 { below.len() + 1 } else { 1 };
                below.truncate(used - 1);
                below.splice(..0, own);
                (placed(below.clone(), text.columns), String::new(), used)
            };
            let goes_on_above = below.first().is_some_and(|&(column, _)| column > 1);
            if !goes_on_above && are_names(&labels, text.columns) {
                // R and pandas give no name to the column that numbers the rows.
                if labels.len() + 1 == text.columns && labels[0].role() != Role::Other && text.counts_rows() {
                    labels.insert(0, Label::default());
                }
                let last_name = position(&labels, Role::Wavenumber).max(position(&labels, Role::Power));
                let extra = labels.split_off(text.columns.max(last_name.map_or(0, |n| n + 1)).min(labels.len()));
                // More labels than columns are a title, whose other words may be remarks.
                let is_title = labels.len() > text.columns;
                let others = labels.iter().filter(|label| is_title && label.role() == Role::Other);
                let extra: Vec<&str> = others.chain(&extra).map(|label| label.0.as_str()).collect();
                let rest = format!("{title} {} {remark}", extra.join(" ")).trim().to_owned();
                let mut prose = prose.to_vec();
                prose.splice(n..(n + used).min(prose.len()), [(*number, rest)]);
                return Some(Header { labels, line: *number, prose });
            }
        }
        None
    }

    pub fn find(&self, role: Role) -> Option<usize> {
        position(&self.labels, role)
    }

    pub fn says(&self, pattern: &regex_lite::Regex) -> bool {
        self.prose.iter().any(|(_, line)| pattern.is_match(line))
    }

    /// The first line that does not name the columns.
    pub fn title(&self) -> &str {
        self.prose.first().map_or("", |(_, line)| line)
    }

    /// The columns of k and of the spectrum, each with its label. Of several spectra it is the first, unless another
    /// is at `redshift`, or is linear where the first is not.
    pub fn columns(&self, text: &Text, redshift: Option<f64>) -> [(usize, Label); 2] {
        let label = |n: usize| self.labels.get(n).cloned().unwrap_or_default();
        let (Some(k), Some(first)) = (self.find(Role::Wavenumber), self.find(Role::Power)) else {
            let k = self.find(Role::Wavenumber).unwrap_or(0);
            return [(k, label(k)), (k + 1, label(k + 1))];
        };
        // "P(k), k in h/Mpc" is a title, and says nothing of the order.
        let is_plain = |label: &Label| label.role() != Role::Other && !label.0.contains(" in ");
        let is_list = self.labels[..=k.max(first)].iter().all(is_plain) || text.holds(k, |a, b| a < b);
        if self.labels.len() > text.columns || !is_list && (k > 0 || first > 1) {
            return [(0, label(k)), (1, label(first))];
        }
        let is_wanted = |n: usize| self.labels[n].redshift().zip(redshift).is_some_and(|(a, b)| is_same_redshift(a, b));
        let spectra = (0..self.labels.len()).filter(|&n| self.labels[n].role() == Role::Power);
        let power = spectra.min_by_key(|&n| (self.labels[n].is_nonlinear(), !is_wanted(n))).unwrap_or(first);
        [(k, label(k)), (power, label(power))]
    }

    /// Whether the header names several spectra, and one of them has a redshift that is not understood.
    pub fn has_undated_spectra(&self) -> bool {
        let spectra: Vec<&Label> = self.labels.iter().filter(|label| label.role() == Role::Power).collect();
        let has_date = |label: &Label| pattern!(r"(^|[^a-z])z[\s=_]*\d").is_match(&label.0);
        spectra.len() > 1 && spectra.into_iter().any(|label| has_date(label) && label.redshift().is_none())
    }

    /// Whether this is the header of gevolution, whose `Pk` is dimensionless.
    pub fn is_of_gevolution(&self) -> bool {
        self.labels.iter().map(|label| label.0.as_str()).eq(["k", "pk", "sigma(k)", "sigma(pk)", "count"])
    }

    /// Whether this is the header of monofonIC, whose P is smaller by (2π)³.
    pub fn is_of_monofonic(&self) -> bool {
        self.labels.get(1).is_some_and(|label| label.0 == "p_dtot(k,a=ap)")
    }

    /// All that the header says of the two columns that have these labels.
    pub fn statements(&self, k: &Label, power: &Label) -> Remarks {
        let mut remarks = Remarks::default();
        for (line, text) in &self.prose {
            remarks.read(*line, text);
        }
        let is_dimensionless = power.is_dimensionless() || self.is_of_gevolution();
        for (label, role) in [(k, Role::Wavenumber), (power, Role::Power)] {
            remarks.take_h(&label.0);
            match label.unit() {
                _ if role == Role::Power && is_dimensionless => {}
                Unit::Known(length) => remarks.state_unit(self.line, role, length),
                Unit::Unknown => remarks.mentions.push((Subject::Units, self.line)),
                Unit::Unstated => {}
            }
        }
        // A bracket after any label may hold a remark on k or P, as in `(k in 1/Mpc)`.
        if self.labels.iter().any(|label| pattern!(r"[(\[][kzap]\b[^)\]]*(pc|unit)").is_match(&label.0)) {
            remarks.mentions.push((Subject::Units, self.line));
        }
        let is_contradicted = remarks.stated.form.is_some()
            && (remarks.stated.power.is_some() || self.labels.iter().any(Label::is_dimensionless));
        if is_dimensionless {
            remarks.stated.form = Some(Form::Dimensionless);
            remarks.stated.power = None;
        } else if is_contradicted || speaks_of_the_form(&power.0) {
            remarks.stated.form = None;
            remarks.mentions.push((Subject::Form, self.line));
        }
        match power.redshift() {
            Some(z) => remarks.redshifts = vec![z],
            None if pattern!(r"redshift|(^|[^a-z])z([^a-z]|$)").is_match(&power.0) => {
                remarks.mentions.push((Subject::Redshift, self.line));
            }
            None => {}
        }
        remarks
    }
}
