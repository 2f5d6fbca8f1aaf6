//! A text table of k and P(k).

use std::path::Path;

use cereus_framework::host::read_text;
use cereus_framework::{Error, Result};

/// The largest file and the longest line, in bytes.
const SIZE_LIMIT: usize = 64 << 20;
const LINE_LIMIT: usize = 1 << 20;

pub(super) struct Table {
    /// At least two rows of k and P, with k positive and rising, and P finite and not negative.
    rows: Vec<(f64, f64)>,
    /// The line of the first row. Whatever stands above it is taken for a header.
    pub first_line: usize,
    /// The redshift that the header states, as that of CLASS does.
    pub redshift: Option<f64>,
}

/// A line that is at fault, counted from 1, and the cause.
type Fault = (usize, String);

/// A number as C, Python or Fortran write it. Fortran drops the letter from an exponent of three digits.
fn number(field: &str) -> Option<f64> {
    let mut text = field.replace(['d', 'D'], "e").replace('−', "-");
    if let Some(sign) = text.rfind(['+', '-']).filter(|&sign| sign > 0 && text.len() == sign + 4)
        && text[..sign].contains('.')
        && !text.contains(['e', 'E'])
    {
        text.insert(sign, 'e');
    }
    text.parse().ok()
}

/// The fields of a line without its comment. Between two commas or semicolons there may be an empty one.
fn fields(line: &str) -> Vec<&str> {
    let line = line.split(['#', '%', '!']).next().unwrap_or_default().trim();
    let is_padding = |c: char| c.is_whitespace() || matches!(c, '"' | '\'' | '\u{feff}' | '\u{1a}');
    // A comma beside another separator, with no space after it, is a decimal comma and stays in its field.
    let has_other =
        line.contains(';') || line.split_whitespace().filter(|word| word.trim_matches(',').contains(',')).count() > 1;
    let separator = if has_other { ';' } else { ',' };
    let mut fields = Vec::new();
    for cell in line.split(separator) {
        let before = fields.len();
        fields.extend(cell.split(is_padding).filter(|word| !word.is_empty()));
        if fields.len() == before {
            fields.push("");
        }
    }
    let filled = fields.iter().rposition(|field| !field.is_empty()).map_or(0, |last| last + 1);
    fields.truncate(filled);
    fields
}

/// Whether a line above the first row is meant as a row, even if it is a damaged one.
fn is_row(fields: &[&str]) -> bool {
    let is_numeric =
        |field: &&str| field.trim_start_matches(['+', '-', '−', '.']).starts_with(|c: char| c.is_ascii_digit());
    fields.iter().take(2).all(|field| is_numeric(field) || number(field).is_some())
}

fn row(fields: &[&str]) -> std::result::Result<(f64, f64), String> {
    let value = |column: usize, name: &str| {
        let field = fields.get(column).filter(|field| !field.is_empty());
        let field = field.ok_or(format!("{name} is missing: a row has k and P(k) as its first two columns"))?;
        let shown: String = field.chars().take(40).collect();
        match number(field) {
            Some(value) if value < 0.0 => Err(format!("{name} is negative ({shown})")),
            Some(value) if value.is_finite() => Ok(value),
            Some(_) => Err(format!("{name} is not finite ({shown})")),
            None if field.contains(',') => Err(format!("{name} is `{shown}`; write numbers with a decimal point")),
            None => Err(format!("{name} is `{shown}`, which is not a number")),
        }
    };
    Ok((value(0, "k")?, value(1, "P(k)")?))
}

/// Refuses a header by which the first two columns would be misread.
fn check_header(line: &str) -> std::result::Result<(), String> {
    let line = line.to_lowercase();
    let words: Vec<&str> = line.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty()).collect();
    let position = |names: &[&str]| words.iter().position(|word| names.contains(word));
    let Some(k) = position(&["k", "kh"]) else { return Ok(()) };
    let compact: String = line.split_whitespace().collect();
    if ["1/mpc", "mpc^-1", "mpc^{-1}", "mpc-1"].iter().any(|unit| compact.contains(unit))
        && !words.iter().any(|word| ["h", "kh", "hmpc"].contains(word))
    {
        return Err("the header gives k in 1/Mpc, but k must be in h/Mpc and P(k) in (Mpc/h)³".into());
    }
    let is_pair_in_reverse = words.len() == 2 && position(&["p", "pk"]).is_some_and(|power| power < k);
    if is_pair_in_reverse { Err("the header puts P(k) before k, but k must come first".into()) } else { Ok(()) }
}

fn stated_redshift(line: &str) -> Option<f64> {
    number(line.split_once("at redshift z=")?.1.split_whitespace().next()?).filter(|z| z.is_finite() && *z > -1.0)
}

impl Table {
    pub fn read(path: &Path) -> Result<Table> {
        let fault = |(line, cause): Fault| Error::input(format!("{}, line {line}: {cause}", path.display()));
        Table::parse(&read_text(path, SIZE_LIMIT)?).map_err(fault)
    }

    fn parse(text: &str) -> std::result::Result<Table, Fault> {
        let mut table = Table { rows: Vec::new(), first_line: usize::MAX, redshift: None };
        let mut columns = 0;
        for (line, n) in text.lines().zip(1..) {
            if line.len() > LINE_LIMIT {
                return Err((n, format!("it is longer than the limit of {LINE_LIMIT} bytes")));
            }
            let fields = fields(line);
            if n < table.first_line && (fields.len() < 2 || !is_row(&fields)) {
                check_header(line).map_err(|cause| (n, cause))?;
                table.redshift = table.redshift.or(stated_redshift(line));
            } else if !fields.is_empty() {
                if n < table.first_line {
                    table.first_line = n;
                    columns = fields.iter().map_while(|field| number(field)).count();
                }
                row(&fields).and_then(|row| table.push(row)).map_err(|cause| (n, cause))?;
            }
        }
        if table.rows.len() < 2 {
            let cause = format!("the table is too short: it has {} rows that start with k and P(k)", table.rows.len());
            return Err((text.lines().count().max(1), cause));
        }
        // A line of all k above a line of all P would pass for two rows.
        if columns > 2 * table.rows.len() {
            let cause =
                format!("the table has {} rows of {columns} numbers; k and P(k) must be columns", table.rows.len());
            return Err((table.first_line, cause));
        }
        Ok(table)
    }

    fn push(&mut self, (k, power): (f64, f64)) -> std::result::Result<(), String> {
        match self.rows.last() {
            Some(&(last, _)) if k <= last => {
                return Err(format!("the table is not sorted: k must increase, but {k:e} follows {last:e}"));
            }
            // Some codes start with the origin, which no mode needs.
            None if k == 0.0 && power == 0.0 => {}
            None if k == 0.0 => return Err("k is 0, but must be positive; is the first column a row number?".into()),
            _ => self.rows.push((k, power)),
        }
        Ok(())
    }

    /// The first and the last k.
    pub fn range(&self) -> (f64, f64) {
        (self.rows[0].0, self.rows[self.rows.len() - 1].0)
    }

    /// P(k), by a power law between the two rows around k, or linearly in ln k if either is zero.
    pub fn at(&self, k: f64) -> f64 {
        let next = self.rows.partition_point(|row| row.0 < k).clamp(1, self.rows.len() - 1);
        let ((k0, p0), (k1, p1)) = (self.rows[next - 1], self.rows[next]);
        let share = ((k.ln() - k0.ln()) / (k1.ln() - k0.ln()).max(f64::MIN_POSITIVE)).clamp(0.0, 1.0);
        if p0 > 0.0 && p1 > 0.0 { p0.powf(1.0 - share) * p1.powf(share) } else { p0 + share * (p1 - p0) }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::{Config, RngSeed};

    use super::*;

    #[test]
    fn a_power_law_is_interpolated_exactly() {
        let table = Table::parse("1e-2 1e4\n1 1\n10 0\n").unwrap();
        assert!((table.at(0.03) * 0.03 * 0.03 - 1.0).abs() < 1e-14);
        assert!((table.at(10.0_f64.sqrt()) - 0.5).abs() < 1e-14);
    }

    #[test]
    fn fortran_numbers_are_read() {
        let read = ["1.5D-03", "1.5d+2", "0.15-100", "+.5E1", "2024-101", "1.5-3"].map(number);
        assert_eq!(read, [Some(1.5e-3), Some(150.0), Some(0.15e-100), Some(5.0), None, None]);
    }

    const NEAR_TABLES: &str = "(([0-9]{1,2}|[0-9][.eD+−-][0-9]{0,3}|nan|k|#)[ ,;\t\n]){0,8}";

    proptest! {
        #![proptest_config(Config { rng_seed: RngSeed::Fixed(6), failure_persistence: None, ..Config::default() })]

        #[test]
        fn any_text_is_refused_or_gives_a_usable_table(text in NEAR_TABLES) {
            if let Ok(table) = Table::parse(&text) {
                let (first, last) = table.range();
                prop_assert!(0.0 < first && first < last);
                prop_assert!([first, first / 2.0 + last / 2.0, last].iter().all(|&k| table.at(k) >= 0.0));
            }
        }
    }
}
