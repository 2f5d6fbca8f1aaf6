//! The tables of a sweep, for the screen and as CSV.

use std::collections::BTreeSet;

use cereus_core::rounded;
use csv::{QuoteStyle, WriterBuilder};

use super::means::{self, Mean};
use super::results::{Outcome, Results};
use crate::messages::table;
use crate::sweep::{Member, Sweep, shown};

/// The rows of a table, of which the first has the headings.
pub(super) type Rows = Vec<Vec<String>>;

/// A number with the fewest digits that read back as the same number.
fn exact(value: f64) -> String {
    format!("{value:?}")
}

pub(super) fn brief(value: f64) -> String {
    rounded(value, 6)
}

/// Who may open a table.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Reader {
    /// A spreadsheet would run a cell that starts as a formula does, unless an apostrophe marks that as text.
    Spreadsheet,
    Program,
}

fn to_csv(rows: &Rows, reader: Reader) -> String {
    let cell = |text: &String| {
        let is_formula = text.trim_start().starts_with(['=', '+', '-', '@']) && text.parse::<f64>().is_err();
        if is_formula && reader == Reader::Spreadsheet { format!("'{text}") } else { text.clone() }
    };
    // Some spreadsheets divide a row at semicolons and tabs too.
    let has_other_separators = rows.iter().flatten().any(|text| text.contains([';', '\t']));
    let style = if has_other_separators { QuoteStyle::NonNumeric } else { QuoteStyle::Necessary };
    let mut bytes = Vec::new();
    let mut writer = WriterBuilder::new().quote_style(style).from_writer(&mut bytes);
    for row in rows {
        writer.write_record(row.iter().map(cell)).expect("the rows are equally long, and go to memory");
    }
    drop(writer);
    String::from_utf8_lossy(&bytes).into_owned()
}

/// A mean with as many digits as its error leaves it.
fn with_error(Mean { value, error, .. }: Mean) -> String {
    if !(error > 0.0 && error.is_finite()) {
        return brief(value);
    }
    let digits = value.abs().log10().floor() - error.log10().floor() + 2.0;
    format!("{} ± {}", rounded(value, digits.clamp(1.0, 16.0) as _), rounded(error, 2))
}

impl Results<'_> {
    fn values(&self, member: &Member) -> Vec<String> {
        self.sweep.varied().iter().map(|&name| member.values.get(name).map(shown).unwrap_or_default()).collect()
    }

    fn headings(&self, before: &[&str], after: &[&str]) -> Vec<String> {
        [before, &self.sweep.varied(), after].concat().into_iter().map(str::to_owned).collect()
    }

    /// A row for each run.
    pub(super) fn runs(&self, quantities: &[&str], number: fn(f64) -> String) -> Rows {
        let seed = if self.sweep.has_seeds() { &["seed"][..] } else { &[] };
        let row = |(n, (member, outcome)): (usize, (&Member, &Outcome))| {
            let own = member.seed.map(|seed| seed.to_string()).into_iter();
            let own = own.chain([outcome.state, outcome.verdict()].map(str::to_owned));
            let last = quantities.iter().map(|quantity| outcome.last(quantity).map(number).unwrap_or_default());
            [Sweep::name(n)].into_iter().chain(self.values(member)).chain(own).chain(last).collect()
        };
        let rows = self.sweep.members.iter().zip(&self.outcomes).enumerate().map(row);
        [self.headings(&["run"], &[seed, &["state", "verdict"], quantities].concat())].into_iter().chain(rows).collect()
    }

    /// A row for each ensemble, to read.
    pub(super) fn means(&self, quantities: &[&str]) -> Rows {
        let row = |(first, ensemble): (&Member, Vec<&Outcome>)| {
            let finished = ensemble.iter().filter(|it| it.is_finished()).count();
            let mean = |quantity: &&str| Mean::over(&ensemble, |it| it.last(quantity)).map(with_error);
            let means = quantities.iter().map(|quantity| mean(quantity).unwrap_or_default());
            self.values(first).into_iter().chain([format!("{finished} of {}", ensemble.len())]).chain(means).collect()
        };
        let headings = self.headings(&[], &[&["seeds"], quantities].concat());
        [headings].into_iter().chain(self.ensembles().into_iter().map(row)).collect()
    }

    /// The runs, and with seeds their means.
    pub fn text(&self, quantities: &[&str]) -> String {
        let means = || format!("\nmeans ± their standard errors\n{}", table(&self.means(quantities)));
        table(&self.runs(quantities, brief)) + &self.sweep.has_seeds().then(means).unwrap_or_default()
    }

    pub(super) fn spectra(&self) -> BTreeSet<&str> {
        self.outcomes.iter().flat_map(|outcome| outcome.spectra.keys().map(String::as_str)).collect()
    }

    /// The content of each of the [`TABLES`](crate::sweep::TABLES).
    pub fn files(&self, reader: Reader) -> [String; 3] {
        let quantities: Vec<&str> = self.quantities.iter().map(String::as_str).collect();
        let mut last = vec![self.headings(&[], &["quantity", "runs", "doubtful", "mean", "error"])];
        let mut curves =
            vec![self.headings(&[], &["quantity", "time", "redshift", "k", "runs", "doubtful", "mean", "error"])];
        for (first, ensemble) in self.ensembles() {
            let doubtful = ensemble.iter().filter(|it| it.is_finished() && it.verdict() == "doubtful").count();
            let row = |quantity: &str, place: &[Option<f64>], Mean { runs, value, error }: Mean| {
                let place = place.iter().map(|at| at.map(exact).unwrap_or_default());
                let figures = [runs.to_string(), doubtful.to_string(), exact(value), exact(error)];
                self.values(first).into_iter().chain([quantity.to_owned()]).chain(place).chain(figures).collect()
            };
            let place = |time: f64, k: Option<f64>| [Some(time), means::redshift(&ensemble, time), k];
            for &quantity in &quantities {
                last.extend(Mean::over(&ensemble, |it| it.last(quantity)).map(|mean| row(quantity, &[], mean)));
                let means = means::of_series(&ensemble, quantity).into_iter().filter(|_| quantity != "redshift");
                curves.extend(means.map(|(time, mean)| row(quantity, &place(time, None), mean)));
            }
            for name in self.spectra() {
                for (time, shells) in means::of_spectra(&ensemble, name) {
                    curves.extend(shells.into_iter().map(|(k, mean)| row(name, &place(time, Some(k)), mean)));
                }
            }
        }
        [self.runs(&quantities, exact), last, curves].map(|rows| to_csv(&rows, reader))
    }
}
