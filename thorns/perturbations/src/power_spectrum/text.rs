//! The text of a table: the lines of its header, and its rows of numbers.

/// The longest line, in bytes.
const LINE_LIMIT: usize = 1 << 20;

/// What is wrong with a table.
#[derive(Debug)]
pub(super) struct Fault {
    /// Counted from 1.
    pub line: usize,
    pub cause: String,
    pub help: Option<String>,
}

impl Fault {
    pub fn new(line: usize, cause: impl Into<String>) -> Fault {
        Fault { line, cause: cause.into(), help: None }
    }

    pub fn with_help(self, help: impl Into<String>) -> Fault {
        Fault { help: Some(help.into()), ..self }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Line<'a> {
    /// Counted from 1.
    pub number: usize,
    pub text: &'a str,
}

pub(super) struct Text<'a> {
    /// All that stands above the first row.
    pub header: Vec<Line<'a>>,
    pub rows: Vec<Line<'a>>,
    /// The fields in the first row.
    pub columns: usize,
    has_decimal_commas: bool,
    /// The fewest fields in a row in which no number seems to be split into thousands.
    plain_columns: Option<usize>,
}

/// A number as C, Python or Fortran write it. Fortran drops the letter from an exponent of three digits.
pub(super) fn number(field: &str) -> Option<f64> {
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
    // A comma beside another separator, with no space after it, is part of a number and stays in its field.
    let has_other = line.contains(';') || pattern!(r#"[\d.]"?\s+"?[\d.+-]"#).is_match(line) && !line.contains(", ");
    let separator = if has_other && pattern!(r";|\d,\d").is_match(line) { ';' } else { ',' };
    // A comma in a quoted cell stays too, unless that cell is the whole line.
    let has_cells = line.trim_matches('"').contains('"');
    let mut fields = Vec::new();
    let mut is_quoted = false;
    let ends_cell = |c: char| {
        is_quoted ^= has_cells && c == '"';
        c == separator && !is_quoted
    };
    for cell in line.split(ends_cell) {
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

/// The first field that would make one number with the next, if what parts them groups thousands.
fn first_group(fields: &[&str]) -> Option<usize> {
    let are_groups = |pair: &[&str]| {
        pattern!(r"^[+-]?[1-9]\d{0,2}$").is_match(pair[0]) && pattern!(r"^\d{3}([.,]\d*)?$").is_match(pair[1])
    };
    fields.windows(2).position(are_groups).filter(|_| fields.len() > 2)
}

/// Whether a line above the first row is meant as a row, even if it is a damaged one.
fn is_row(fields: &[&str]) -> bool {
    let is_numeric = |field: &&str| {
        field.trim_start_matches(['+', '-', '−', '.']).starts_with(|c: char| c.is_ascii_digit())
            && !field.contains([':', '/'])
    };
    fields.len() >= 2 && fields.iter().take(2).all(|field| is_numeric(field) || number(field).is_some())
}

/// Whether a spreadsheet wrote the rows with decimal commas. A comma may also group thousands, but not after a lone 0
/// or before an exponent.
fn has_decimal_commas(rows: &[Line]) -> bool {
    let is_spreadsheet = |row: &Line| row.text.contains([';', '\t']) && !row.text.contains('.');
    rows.iter().all(is_spreadsheet) && rows.iter().any(|row| pattern!(r"\b0,\d|\d,\d+[eE]").is_match(row.text))
}

impl<'a> Text<'a> {
    pub fn split(text: &'a str) -> Result<Text<'a>, Fault> {
        let (mut header, mut rows) = (Vec::new(), Vec::new());
        for (n, line) in (1..).zip(text.lines()) {
            if line.len() > LINE_LIMIT {
                return Err(Fault::new(n, format!("it is longer than the limit of {LINE_LIMIT} bytes")));
            }
            let fields = fields(line);
            if rows.is_empty() && !is_row(&fields) {
                header.push(Line { number: n, text: line });
            } else if !fields.is_empty() {
                rows.push(Line { number: n, text: line });
            }
        }
        let columns = rows.first().map_or(0, |row| fields(row.text).len());
        let plain = rows.iter().map(|row| fields(row.text)).filter(|fields| first_group(fields).is_none());
        let plain_columns = plain.map(|fields| fields.len()).min();
        Ok(Text { has_decimal_commas: has_decimal_commas(&rows), header, rows, columns, plain_columns })
    }

    /// The line of the first row, or the last line if there is no row.
    pub fn first_line(&self) -> usize {
        self.rows.first().or(self.header.last()).map_or(1, |line| line.number)
    }

    fn number(&self, field: &str) -> Option<f64> {
        if self.has_decimal_commas { number(&field.replace(',', ".")) } else { number(field) }
    }

    /// The numbers that a row starts with.
    pub fn numbers(&self, row: &Line) -> Vec<f64> {
        fields(row.text).into_iter().map_while(|field| self.number(field)).collect()
    }

    /// The finite number in a column of a row, which a fault calls by `name`.
    pub fn value(&self, &Line { number: line, text: row }: &Line, column: usize, name: &str) -> Result<f64, Fault> {
        let fields = fields(row);
        let is_too_wide = self.plain_columns.is_none_or(|columns| fields.len() > columns);
        if let Some(first) = first_group(&fields).filter(|&first| is_too_wide && first <= column) {
            let cause =
                format!("`{}` and `{}` seem to be the thousands of one number", fields[first], fields[first + 1]);
            let help = "write numbers with a decimal point, and with nothing between their thousands";
            return Err(Fault::new(line, cause).with_help(help));
        }
        let field = fields.get(column).copied().unwrap_or_default();
        let shown = || field.chars().take(40).collect::<String>();
        let cause = match self.number(field) {
            Some(value) if value.is_finite() => return Ok(value),
            Some(_) => format!("{name} is not finite ({})", shown()),
            None if field.is_empty() => format!("{name} is missing from column {}", column + 1),
            None if field.contains(',') => {
                format!("{name} is `{}`; write numbers with a decimal point and no commas", shown())
            }
            None => format!("{name} is `{}`, which is not a number", shown()),
        };
        Err(Fault::new(line, cause))
    }

    /// Whether each number of a column stands in a relation to the next.
    pub fn holds(&self, column: usize, relation: impl Fn(f64, f64) -> bool) -> bool {
        let values: Option<Vec<f64>> = self.rows.iter().map(|row| self.value(row, column, "").ok()).collect();
        values.is_some_and(|values| values.len() > 1 && values.windows(2).all(|pair| relation(pair[0], pair[1])))
    }

    /// Whether the first column goes up in ones, as the numbers of rows and multipoles do.
    pub fn counts_rows(&self) -> bool {
        self.holds(0, |a, b| a.fract() == 0.0 && b == a + 1.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn fortran_numbers_are_read() {
        let read = ["1.5D-03", "1.5d+2", "0.15-100", "+.5E1", "2024-101", "1.5-3"].map(number);
        assert_eq!(read, [Some(1.5e-3), Some(150.0), Some(0.15e-100), Some(5.0), None, None]);
    }
}
