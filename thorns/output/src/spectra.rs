//! The power spectra of variables.

use std::f64::consts::{PI, TAU};

use cereus_fourier::{Coefficients, Complex64, WORKING_ARRAYS, Wave, is_resolved, wavenumber};
use cereus_framework::{Bin, CLOCK, Component, Context, GRID, Grid, Located, Result, Setup, Thorn, thorn};
use cereus_interfaces::cadence::{Cadence, Moments};
use cereus_interfaces::linear::{LINEAR_THEORY, LinearMode, LinearTheory};
use cereus_interfaces::{COSMOLOGY, PERTURBATION};

use crate::selection::{ROUNDING, variables};
use crate::text::number;

thorn! {
    /// Writes the power spectrum of each variable to <name>.spectrum.asc, over the coordinates of a periodic grid. A
    /// row is a shell as wide as the box's least wavenumber: its mean k, its mean P, and its number N of independent
    /// modes, which gives a sampling error of P/√N. The first and last iterations are always written. For delta,
    /// delta.linear.asc has what linear theory makes of the same modes, and the share of it that the stencils keep.
    spectra: Spectra {
        /// The iterations between two outputs; 100 unless `times` or `redshifts` is given.
        every: Option<u64>, at_least(1.0);
        /// Times at which to write. A step lands on each exactly.
        times: Moments;
        /// Redshifts at which to write, with lcdm. A step lands on each exactly.
        redshifts: Moments, at_least(-0.99);
        /// The variables.
        variables: Vec<Located<String>>;
    }
    requires: [GRID, CLOCK];
    uses: [COSMOLOGY, PERTURBATION];
}

impl Thorn for Spectra {
    fn set_up(self, setup: &mut Setup) -> Result<()> {
        check_grid(setup)?;
        let unit = setup.get(COSMOLOGY).map(|cosmology| cosmology.h).or(setup.get(PERTURBATION).and_then(|p| p.unit));
        setup.later(move |setup| {
            let components = variables(setup, &self.variables)?;
            if let Some(global) = components.iter().find(|component| component.is_global()) {
                let message = format!("`{}` is one number for the whole grid, so it has no spectrum", global.name());
                return Err(setup.error("variables", message));
            }
            let values: Vec<_> = components.iter().map(|component| component.value()).collect();
            let theory = setup.get(LINEAR_THEORY).flatten();
            let write_all = move |context: &mut Context| write(context, &components, theory.as_ref(), unit);
            let cadence = Cadence::new(setup, self.every, 100, &self.times, &self.redshifts)?;
            cadence.apply(setup.routine(Bin::Output, "write", write_all).reads(values).scratch(WORKING_ARRAYS));
            Ok(())
        });
        Ok(())
    }
}

/// The axes that have more than one cell.
pub(crate) fn varying(grid: &Grid) -> impl Iterator<Item = usize> {
    (0..3).filter(|&axis| grid.cells[axis] > 1)
}

/// The least wavenumber along the axes that vary, and the greatest that the grid holds along all of them.
fn band(grid: &Grid) -> [f64; 2] {
    let longest = |lengths: [f64; 3]| varying(grid).map(|axis| lengths[axis]).fold(0.0, f64::max);
    [TAU / longest(grid.size()), PI / longest(grid.spacing())]
}

/// Refuses a grid that has no shells.
pub(crate) fn check_grid(setup: &Setup) -> Result<()> {
    let grid = setup.require(GRID)?;
    if !grid.is_fully_periodic() {
        return Err(setup.error("", "a power spectrum needs a periodic grid"));
    }
    let [least, greatest] = band(&grid);
    if greatest <= least {
        return Err(setup.error("", "the grid has too few cells to hold a mode in every direction"));
    }
    Ok(())
}

/// One file's rows for the present time: k, P, and a third column.
struct Table {
    file: String,
    third: &'static str,
    rows: Vec<[f64; 3]>,
}

/// The averages over the modes in one shell of wavenumbers.
pub(crate) struct Shell {
    /// The mean wavenumber.
    pub k: f64,
    /// The means of the two terms.
    pub means: [f64; 2],
    /// The number of independent modes.
    pub modes: f64,
}

/// Averages two `terms` of each mode over each shell up to the Nyquist wavenumber.
pub(crate) fn shells(
    context: &Context,
    coefficients: &Coefficients,
    terms: impl Fn(Wave, Complex64) -> [f64; 2] + Sync,
) -> Vec<Shell> {
    let grid = context.grid();
    // A mode on the edge between two shells belongs to the upper one, and one at the Nyquist wavenumber counts, however
    // the box's sides are rounded.
    let [least, nyquist] = band(grid);
    let width = least * (1.0 - ROUNDING);
    let greatest = nyquist * (1.0 + ROUNDING);
    let shell = |k: f64| (k / width).round() as usize;
    let sums = coefficients.sum_in_bins(context, shell(greatest) + 1, |wave, value| {
        let k = wavenumber(grid, wave);
        let [first, second] = (k > 0.0 && k <= greatest && is_resolved(grid, wave)).then(|| terms(wave, value))?;
        Some((shell(k), [k, first, second, 1.0]))
    });
    // The modes at k and −k are one.
    let average = |[k, first, second, count]: [f64; 4]| {
        (count > 0.0).then(|| Shell { k: k / count, means: [first / count, second / count], modes: count / 2.0 })
    };
    sums.into_iter().filter_map(average).collect()
}

/// The spectrum of a component, and its linear theory if it has one.
fn tables(context: &mut Context, component: Component, theory: Option<&LinearTheory>) -> Result<Vec<Table>> {
    let name = component.name();
    let volume = context.grid().size().iter().product::<f64>();
    let coefficients = Coefficients::of(context, component.value())?;
    let measured = shells(context, &coefficients, |_, value| [volume * value.norm_sqr(), 0.0]);
    let rows = measured.into_iter().map(|Shell { k, means: [power, _], modes }| [k, power, modes]).collect();
    let mut tables = vec![Table { file: format!("{name}.spectrum.asc"), third: "modes", rows }];
    if let Some(theory) = theory.filter(|theory| theory.variable == name) {
        let modes = (theory.at)(context.time());
        let expected = shells(context, &coefficients, |wave, _| {
            let LinearMode { power, kept } = modes(wave);
            [volume * power, kept]
        });
        let rows = expected.into_iter().map(|Shell { k, means: [power, kept], .. }| [k, power, kept]).collect();
        tables.push(Table { file: format!("{name}.linear.asc"), third: "kept", rows });
    }
    Ok(tables)
}

/// Appends the present spectra to their files. `unit` is the grid's unit of length in Mpc/h.
fn write(
    context: &mut Context,
    components: &[Component],
    theory: Option<&LinearTheory>,
    unit: Option<f64>,
) -> Result<()> {
    // All transforms come first, so that a process that cannot write leaves no other waiting for it.
    let all = components.iter().map(|&component| tables(context, component, theory)).collect::<Result<Vec<_>>>()?;
    let Some(segment) = context.segment() else { return Ok(()) };
    let more_columns = if unit.is_some() { " 6:k_h_per_Mpc 7:power_Mpc3_per_h3" } else { "" };
    let row = |&[k, power, third]: &[f64; 3]| {
        let physical = unit.map(|unit| format!(" {} {}", number(k / unit), number(power * unit.powi(3))));
        let [time, k, power] = [context.time(), k, power].map(number);
        format!("{} {time} {k} {power} {third}{}\n", context.iteration(), physical.unwrap_or_default())
    };
    all.iter().flatten().try_for_each(|Table { file, third, rows }| {
        let header = format!("# column format: 1:it 2:time 3:k 4:power 5:{third}{more_columns}\n");
        segment.append(file, &header, &(rows.iter().map(row).collect::<String>() + "\n"))
    })
}
