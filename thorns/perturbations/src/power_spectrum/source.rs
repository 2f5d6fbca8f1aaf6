//! The spectrum that the parameters give, from a table or a formula.

use std::path::Path;

use cereus_framework::host::read_text;
use cereus_framework::{Evaluator, Expr, Formula, Result, Setup};
use cereus_interfaces::{Background, COSMOLOGY};

use super::convention::{Convention, Form, Length, Stated};
use super::table::{Request, Table};
use super::{AGREEMENT, OfWavenumber, PowerSpectrum, SLACK};

/// The largest file, in bytes.
const SIZE_LIMIT: usize = 64 << 20;
/// A formula is tried at so many wavenumbers.
const SAMPLES: u32 = 1000;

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
}

impl PowerSpectrum {
    /// The spectrum that the parameters give.
    pub(super) fn source(&self, setup: &Setup, start: &Background) -> Result<Source> {
        let of_run = setup.get(COSMOLOGY).map(|cosmology| cosmology.h);
        if let Some((h, of_run)) = self.h.zip(of_run).filter(|(h, of_run)| (h / of_run - 1.0).abs() > AGREEMENT) {
            return Err(setup.error("h", format!("lcdm has h = {of_run} and not {h}; leave `h` out")));
        }
        let stated = Stated {
            k: self.k_unit.and_then(|unit| Length::named(unit.name())),
            power: self.power_unit.and_then(|unit| Length::named(unit.name())),
            form: self.form,
            h: of_run.or(self.h),
        };
        let source = match (&self.file, &self.formula) {
            (Some(path), None) => {
                let redshift = self.redshift.as_deref().copied().or(of_run.map(|_| 1.0 / start.scale_factor - 1.0));
                let (columns, logarithms, quantity) = (self.columns(setup)?, self.logarithms, self.quantity);
                tabulated(setup, path, &Request { stated, columns, logarithms, quantity, redshift })?
            }
            (None, Some(formula)) => {
                let of_tables = [("columns", self.columns.is_some()), ("logarithms", self.logarithms.is_some())];
                if let Some((name, _)) = of_tables.into_iter().find(|pair| pair.1) {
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
        if self.h.is_some() && source.convention.h.is_none() {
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
        let mut tried = (0..=SAMPLES).map(|n| least * (greatest / least).powf(f64::from(n) / f64::from(SAMPLES)));
        if let Some(formula) = formula
            && let Some(k) = tried.find(|&k| !(0.0..f64::INFINITY).contains(&(self.power)(k)))
        {
            let value = (self.power)(k);
            return Err(formula.error(format!("P(k) is negative or not finite ({value:.3e}) at k = {k:.4e} h/Mpc")));
        }
        let (first, last) = self.range;
        let short_at_start = first > least * (1.0 + SLACK);
        let Some((line, counts_rows)) = self.rows.filter(|_| short_at_start || last < greatest * (1.0 - SLACK)) else {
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
    Ok(Source {
        name,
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
    let lookup = |name: &str| match name {
        "k" => Ok(Expr::coordinate(0)),
        _ => Err(format!("unknown name `{name}`: the spectrum is a formula of k")),
    };
    let evaluator = Evaluator::new(&[formula.parse(lookup)?]);
    let power = move |k: f64| convention.power(k, evaluator.at([0.0, k / convention.wavenumber_unit(), 0.0, 0.0])[0]);
    Ok(Source {
        power: Box::new(power),
        range: (0.0, f64::INFINITY),
        rows: None,
        name: "the formula".into(),
        convention,
        reading: convention.meanings().join(" and "),
        redshifts: Vec::new(),
        doubts: Vec::new(),
    })
}
