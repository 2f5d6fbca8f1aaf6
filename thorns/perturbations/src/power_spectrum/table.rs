//! A text table of a spectrum, converted to k in h/Mpc and P in (Mpc/h)³.

use super::convention::{Convention, Form, Logarithm, Quantity, Stated};
use super::header::Header;
use super::labels::{Label, Role};
use super::other_tables;
use super::remarks::{Remarks, Subject};
use super::text::{Fault, Text};

/// A table's h may differ from the run's by this share.
const SAME_H: f64 = 0.01;

/// What the parameters say of a table. Where its header says otherwise, they hold.
#[derive(Clone, Copy)]
pub(super) struct Request {
    pub stated: Stated,
    /// The columns of k and of the spectrum, counted from 0.
    pub columns: Option<[usize; 2]>,
    pub logarithms: Option<Logarithm>,
    pub quantity: Quantity,
    /// The redshift to prefer among several columns.
    pub redshift: Option<f64>,
    /// Whether the run must know the table's redshift, and the parameters do not give it.
    pub lacks_redshift: bool,
    /// Whether the run has begun already, and so can state nothing more.
    pub is_resumed: bool,
}

#[derive(Debug)]
pub(super) struct Table {
    /// At least two rows of k and P, with k positive and rising, and P finite and not negative.
    rows: Vec<(f64, f64)>,
    /// The line of the first row. Whatever stands above it is taken for a header.
    pub first_line: usize,
    pub convention: Convention,
    /// What each of the two columns is taken for.
    pub reading: String,
    /// The redshifts that the header gives for the spectrum.
    pub redshifts: Vec<f64>,
    /// Reasons to think that the table is misread.
    pub doubts: Vec<String>,
    /// Whether the numbers that are taken for k go up in ones.
    pub counts_rows: bool,
    /// Why a new run would refuse the table, which a resumed one has been given.
    pub refusal: Option<Fault>,
}

/// One of the two columns that are read.
struct Column {
    /// Counted from 0.
    index: usize,
    logarithm: Logarithm,
}

impl Table {
    pub fn parse(text: &str, request: &Request) -> Result<Table, Fault> {
        let text = Text::split(text)?;
        let header = Header::read(&text);
        let named = |n: usize| (n, header.labels.get(n).cloned().unwrap_or_default());
        let [(k, k_label), (power, power_label)] =
            request.columns.map_or_else(|| header.columns(&text, request.redshift), |columns| columns.map(named));
        let mut doubts = Vec::new();
        let mut refusal = None;
        let mut refuse = |fault: Fault| {
            if !request.is_resumed {
                return Err(fault);
            }
            refusal.get_or_insert(fault);
            Ok(())
        };
        match other_tables::check_content(&text, &header, &power_label, request.quantity) {
            Err(fault) if request.stated.form.is_none() => refuse(fault)?,
            Err(fault) => doubts.push(format!("it is read as `form` says, although it seems that {}", fault.cause)),
            Ok(()) => {}
        }
        other_tables::check_layout(&text, &header)?;
        if request.columns.is_none() && header.has_undated_spectra() {
            let cause = "the header names several spectra, at redshifts that Cereus does not read";
            refuse(Fault::new(header.line, cause).with_help("state `columns` and `redshift` in `power_spectrum`"))?;
        }

        let statements = header.statements(&k_label, &power_label);
        check_mentions(&statements, request).or_else(refuse)?;
        let convention = convention(&header, statements.stated, request.stated, &mut doubts)?;
        let [k_logarithm, power_logarithm] = logarithms([&k_label, &power_label], request.logarithms, header.line)?;
        let columns =
            [Column { index: k, logarithm: k_logarithm }, Column { index: power, logarithm: power_logarithm }];
        let mut redshifts = statements.redshifts;
        if let Some((column, row)) = header.find(Role::Redshift).zip(text.rows.first()) {
            redshifts = vec![text.value(row, column, "the redshift")?];
            if text.rows.len() > 1 && !text.holds(column, |a, b| a == b) {
                return Err(Fault::new(header.line, "the table holds spectra at several redshifts")
                    .with_help("keep the rows of one redshift"));
            }
        }
        let may_fall = request.columns.is_some() || k_label.role() == Role::Wavenumber;
        let rows = rows(&text, &columns, convention, may_fall).map_err(|fault| match [k, power] {
            [0, 1] => fault,
            _ => fault.with_help(format!("k is taken from column {} and P from {}; see `columns`", k + 1, power + 1)),
        })?;
        if request.stated.form.is_none() && power_label.role() != Role::Power && other_tables::falls_from_one(&rows) {
            doubts.push(
                "it starts flat at 1 and falls, as a transfer function does; if it is P, set `form: power`".into(),
            );
        }

        let meanings = convention.meanings();
        let [k_meaning, power_meaning] = [0, 1].map(|n| {
            let Column { index, logarithm } = columns[n];
            let of = if logarithm == Logarithm::None { "".into() } else { format!("{} of ", logarithm.name()) };
            format!("{of}{} (column {})", meanings[n], index + 1)
        });
        let reading = format!("{k_meaning} and {power_meaning}");
        let counts_rows = k == 0 && text.counts_rows();
        Ok(Table { rows, first_line: text.first_line(), convention, reading, redshifts, doubts, counts_rows, refusal })
    }

    /// The first and the last k.
    pub fn range(&self) -> (f64, f64) {
        let [(first, _), (last, _)] = [self.rows[0], self.rows[self.rows.len() - 1]];
        (first, last)
    }

    /// P(k), by a power law between the two rows around k, or linearly in ln k if either is zero.
    pub fn at(&self, k: f64) -> f64 {
        let next = self.rows.partition_point(|&(of_row, _)| of_row < k).clamp(1, self.rows.len() - 1);
        let [(k0, p0), (k1, p1)] = [self.rows[next - 1], self.rows[next]];
        let share = ((k.ln() - k0.ln()) / (k1.ln() - k0.ln()).max(f64::MIN_POSITIVE)).clamp(0.0, 1.0);
        if p0 > 0.0 && p1 > 0.0 { p0.powf(1.0 - share) * p1.powf(share) } else { p0 + share * (p1 - p0) }
    }
}

/// Refuses a header that speaks of something in a way that is not understood, unless the parameters settle it.
fn check_mentions(statements: &Remarks, request: &Request) -> Result<(), Fault> {
    let given = request.stated;
    let has_unit = given.form.or(statements.stated.form) != Some(Form::Dimensionless);
    let wants = [
        (Subject::Units, "units", "`k_unit`", given.k.is_none()),
        (Subject::Units, "units", "`power_unit`", has_unit && given.power.is_none()),
        (Subject::Form, "a multiple of P", "`form`", given.form.is_none()),
        (Subject::Redshift, "a redshift", "`redshift`", request.lacks_redshift),
    ];
    let mut first = None;
    let mut parameters = Vec::new();
    for (subject, noun, parameter, is_missing) in wants {
        if let Some(&(_, line)) = statements.mentions.iter().find(|&&(own, _)| is_missing && own == subject) {
            first.get_or_insert((line, noun));
            parameters.push(parameter);
        }
    }
    let Some((line, noun)) = first else { return Ok(()) };
    let cause = format!("the header speaks of {noun} in a way that Cereus does not read");
    Err(Fault::new(line, cause).with_help(format!("state {} in `power_spectrum`", parameters.join(" and "))))
}

/// The convention that is `given` by the parameters, or `stated` by the header where they are silent.
fn convention(header: &Header, stated: Stated, given: Stated, doubts: &mut Vec<String>) -> Result<Convention, Fault> {
    fn differ<T: PartialEq>(a: Option<T>, b: Option<T>) -> bool {
        a.zip(b).is_some_and(|(a, b)| a != b)
    }
    let overruled = [
        ("k_unit", differ(given.k, stated.k)),
        ("power_unit", differ(given.power, stated.power)),
        ("form", differ(given.form, stated.form)),
    ];
    let overruled = overruled.into_iter().filter(|&(_, differs)| differs);
    doubts
        .extend(overruled.map(|(name, _)| format!("it is read as `{name}` says, although its header says otherwise")));
    if header.is_of_monofonic() && given.form.is_none() {
        let remedy = format!("set `form: {}`", Form::Over8Pi3.name());
        doubts.push(format!("its header is that of monofonIC, whose P is smaller by (2π)³ than Cereus's; {remedy}"));
    }
    let convention = Convention::new(given.or(stated)).map_err(|cause| Fault::new(header.line, cause))?;
    if let Some((used, own)) = convention.h.zip(stated.h).filter(|(used, own)| (used / own - 1.0).abs() > SAME_H) {
        doubts.push(format!("its header gives h = {own}, but the run has h = {used}"));
    }
    Ok(convention)
}

/// The logarithms of the two columns. `given` holds for those that the header calls logarithms, or else for both.
fn logarithms(labels: [&Label; 2], given: Option<Logarithm>, line: usize) -> Result<[Logarithm; 2], Fault> {
    let stated = labels.map(Label::logarithm);
    let is_plain = stated.map(|logarithm| logarithm == Some(Logarithm::None));
    match (given, stated) {
        (Some(given), _) => Ok([0, 1].map(|n| if is_plain[n] && !is_plain[1 - n] { Logarithm::None } else { given })),
        (None, [Some(k), Some(power)]) => Ok([k, power]),
        (None, _) => Err(Fault::new(line, "the header names logarithms, but not their base")
            .with_help("set `logarithms` to log10 or ln")),
    }
}

/// The converted rows, with k rising. Only a column that is known to be k may fall.
fn rows(text: &Text, columns: &[Column; 2], convention: Convention, may_fall: bool) -> Result<Vec<(f64, f64)>, Fault> {
    const LOGARITHMS: &str = "if the columns are logarithms, set `logarithms: log10`; the tables that N-GenIC and \
                              2LPTic read need `form: dimensionless` too";
    let mut lines: Vec<_> = text.rows.iter().collect();
    if may_fall && text.holds(columns[0].index, |a, b| a > b) {
        lines.reverse();
    }
    let mut rows = Vec::new();
    let mut last = None;
    for line in lines {
        let value = |n: usize, name: &str| Ok(columns[n].logarithm.undo(text.value(line, columns[n].index, name)?));
        let k: f64 = value(0, "k")?;
        let given: f64 = value(1, "P(k)")?;
        let refuse = |cause: String| Err(Fault::new(line.number, cause));
        match last {
            _ if k < 0.0 => return Err(Fault::new(line.number, format!("k is negative ({k:e})")).with_help(LOGARITHMS)),
            _ if given < 0.0 => return refuse(format!("P(k) is negative ({given:e})")),
            Some(last) if k <= last => {
                return refuse(format!("the table is not sorted: k must increase, but {k:e} follows {last:e}"));
            }
            // Some codes start with the origin, which no mode needs.
            None if k == 0.0 && (given == 0.0 || may_fall && !text.counts_rows()) => continue,
            None if k == 0.0 => {
                return refuse("k is 0, but must be positive; is the first column a row number?".into());
            }
            _ => last = Some(k),
        }
        let k = k * convention.wavenumber_unit();
        let power = convention.power(k, given);
        if !(k > 0.0 && k.is_finite() && power.is_finite()) {
            return refuse("k or P(k) is out of range once it is converted".into());
        }
        rows.push((k, power));
    }
    if rows.len() < 2 {
        let cause = format!("the table is too short: it has {} rows of k and P(k)", rows.len());
        return Err(Fault::new(text.first_line(), cause));
    }
    Ok(rows)
}

#[cfg(test)]
mod tests;
