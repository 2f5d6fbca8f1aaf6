//! The spectrum that the parameters give, from a table or a formula.

use std::path::Path;

use cereus_framework::text::read_text;
use cereus_framework::{Doubt, Error, Formula, Result, Setup};
use cereus_interfaces::{Background, COSMOLOGY};

use super::PowerSpectrum;
use super::convention::{AGREEMENT, Convention, Form, Length, Stated};
use super::table::{Request, Table};
use crate::random::{SAMPLES, SLACK, function_of_k, log_spaced};

/// The largest file, in bytes.
const SIZE_LIMIT: usize = 64 << 20;

/// A function of the wavenumber.
pub(super) type OfWavenumber = Box<dyn Fn(f64) -> f64 + Send + Sync>;

/// A spectrum, and what is known of how it was read.
pub(super) struct Source {
    /// P in (Mpc/h)³, of k in h/Mpc.
    pub power: OfWavenumber,
    /// The least and the greatest k at which it is known.
    pub range: (f64, f64),
    /// If it is a table, the line of its first row, and whether its k goes up in ones.
    rows: Option<(usize, bool)>,
    /// What messages call it.
    pub name: String,
    pub convention: Convention,
    /// What its numbers are taken for.
    pub reading: String,
    /// The redshifts that its header gives.
    pub redshifts: Vec<f64>,
    /// Reasons to think that it is misread.
    pub doubts: Vec<String>,
    /// Why a resumed run must not make its initial data again, if the table may now be read otherwise than at first.
    pub refusal: Option<Error>,
}

impl PowerSpectrum {
    /// The spectrum that the parameters give.
    pub(super) fn source(&self, setup: &Setup, start: &Background) -> Result<Source> {
        let of_run = setup.get(COSMOLOGY).map(|cosmology| cosmology.h);
        if let Some((h, of_run)) = self.h.zip(of_run).filter(|(h, of_run)| (h / of_run - 1.0).abs() > AGREEMENT) {
            return Err(setup.error("h", format!("lcdm has h = {of_run} and not {h}; leave `h` out")));
        }
        let stated = Stated {
            k: self.k_unit.map(|unit| Length::of_parameter(unit.name())),
            power: self.power_unit.map(|unit| Length::of_parameter(unit.name())),
            form: self.form,
            h: of_run.or(self.h),
        };
        let source = match (&self.file, &self.formula) {
            (Some(path), None) => {
                let redshift = self.redshift.as_deref().copied().or(of_run.map(|_| 1.0 / start.scale_factor - 1.0));
                let request = Request {
                    stated,
                    columns: self.columns(setup)?,
                    logarithms: self.logarithms,
                    quantity: self.quantity,
                    redshift,
                    lacks_redshift: self.redshift.is_none() && self.needs_a_date(setup),
                    is_resumed: setup.is_resumed(),
                };
                tabulated(setup, path, &request)?
            }
            (None, Some(formula)) => {
                let of_tables = [("columns", self.columns.is_some()), ("logarithms", self.logarithms.is_some())];
                if let Some((name, _)) = of_tables.into_iter().find(|&(_, is_given)| is_given) {
                    return Err(setup.error(name, format!("`{name}` is for a `file`, and not for a `formula`")));
                }
                let convention = Convention::new(stated).map_err(|cause| setup.error("k_unit", cause))?;
                evaluable(formula, convention)?
            }
            (Some(_), Some(_)) => return Err(setup.error("formula", "give `file` or `formula`, not both")),
            (None, None) => return Err(setup.error("file", "give the spectrum, as `file` or `formula`")),
        };
        if self.power_unit.is_some() && source.convention.form == Form::Dimensionless {
            return Err(setup.error("power_unit", "the spectrum is dimensionless, so it takes no `power_unit`"));
        }
        if self.h.is_some() && source.convention.h.is_none() && source.refusal.is_none() {
            let message = format!("`h` has no effect, since {} is read as {}", source.name, source.reading);
            return Err(setup.error("h", message).with_help("leave it out, or set `k_unit: 1/Mpc`"));
        }
        Ok(source)
    }

    /// The columns, counted from 0.
    fn columns(&self, setup: &Setup) -> Result<Option<[usize; 2]>> {
        match self.columns.as_deref() {
            None => Ok(None),
            Some(&[k, power]) if k != power => Ok(Some([k - 1, power - 1])),
            Some(_) => Err(setup.error("columns", "give two different columns, that of k and that of the spectrum")),
        }
    }
}

impl Source {
    /// Refuses a spectrum that does not hold everywhere between two wavenumbers. `formula` is its own, if it has one.
    pub(super) fn check_range(
        &self,
        setup: &Setup,
        formula: Option<&Formula>,
        (least, greatest): (f64, f64),
    ) -> Result<()> {
        let mut tried = log_spaced((least, greatest), SAMPLES);
        if let Some(formula) = formula
            && let Some(k) = tried.find(|&k| !(0.0..f64::INFINITY).contains(&(self.power)(k)))
        {
            let value = (self.power)(k);
            return Err(formula.error(format!("P(k) is negative or not finite ({value:.3e}) at k = {k:.4e} h/Mpc")));
        }
        let (first, last) = self.range;
        let short_at_start = first > least * (1.0 + SLACK);
        let is_short = short_at_start || last < greatest * (1.0 - SLACK);
        let Some((line, counts_rows)) = self.rows.filter(|_| is_short && self.refusal.is_none()) else {
            return Ok(());
        };
        let message = format!(
            "{} is too short for the box's wavenumbers: its rows, which begin at line {line}, cover k from {first:.4e} \
             to {last:.4e} h/Mpc, and the field needs {least:.4e} to {greatest:.4e}",
            self.name
        );
        let help = if counts_rows {
            "its first column goes up in ones, as row numbers and the multipoles of C_l do; see `columns`".into()
        } else {
            let remedy = if short_at_start { "make the box smaller" } else { "give a lower `cutoff`" };
            format!("extend the table, or {remedy}; it is read as {}", self.reading)
        };
        Err(setup.error("file", message).with_help(help))
    }
}

fn tabulated(setup: &Setup, path: &Path, request: &Request) -> Result<Source> {
    let name = path.display().to_string();
    let text = read_text(path, SIZE_LIMIT).map_err(|error| setup.error("file", error.to_string()))?;
    let table = Table::parse(&text, request).map_err(|fault| {
        let error = setup.error("file", format!("{name}, line {}: {}", fault.line, fault.cause));
        fault.help.into_iter().fold(error, |error, help| error.with_help(help))
    })?;
    let refusal = table.refusal.as_ref().map(|fault| {
        let cause = format!("{name}, line {}: {}", fault.line, fault.cause);
        let remedy = "leave only labels in its header, as in `# k [1/Mpc]  P(k,z=0) [Mpc^3]`";
        let text = format!(
            "power_spectrum: {cause}. The run goes on from its checkpoint, but its linear theory and forecast may rest \
             on other units or another redshift than at first; {remedy}"
        );
        Doubt::new("the table's header", text).raise();
        setup.error("file", format!("{cause}, so the initial data cannot be made again as they were")).with_help(remedy)
    });
    Ok(Source {
        name,
        refusal,
        range: table.range(),
        rows: Some((table.first_line, table.counts_rows)),
        convention: table.convention,
        reading: table.reading.clone(),
        redshifts: table.redshifts.clone(),
        doubts: table.doubts.clone(),
        power: Box::new(move |k| table.at(k)),
    })
}

fn evaluable(formula: &Formula, convention: Convention) -> Result<Source> {
    let given = function_of_k(formula)?;
    let power = move |k: f64| convention.power(k, given(k / convention.wavenumber_unit()));
    Ok(Source {
        power: Box::new(power),
        range: (0.0, f64::INFINITY),
        rows: None,
        name: "the formula".into(),
        convention,
        reading: convention.meanings().join(" and "),
        redshifts: Vec::new(),
        doubts: Vec::new(),
        refusal: None,
    })
}
