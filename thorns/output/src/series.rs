//! Text output: reductions, values at points, and lines.

use std::collections::BTreeSet;

use cereus_framework::functions::{abs, maximum, minimum, sqrt, sum};
use cereus_framework::{
    Bin, CLOCK, Component, Context, Expr, GRID, Grid, Located, Named, Result, Setup, Thorn, choice, thorn,
};
use cereus_interfaces::cadence::{Cadence, Moments};
use cereus_interfaces::error_of;

use crate::lines;
use crate::selection::{distinct, inside, through, variables};
use crate::text::number;

const SERIES_HEADER: &str = "# column format: 1:it 2:time 3:data\n";
/// The most bytes in a file's name that common file systems allow.
const LONGEST_NAME: usize = 255;

choice! {
    /// A number made of a variable's values at all points.
    Reduction {
        Minimum = "minimum",
        Maximum = "maximum",
        Average = "average",
        Sum = "sum",
        Norm1 = "norm1",
        Norm2 = "norm2",
        NormInf = "norm_inf",
    }
}

choice! {
    /// An axis.
    Axis { X = "x", Y = "y", Z = "z" }
}

impl Reduction {
    fn of(self, value: Expr, points: f64) -> Expr {
        match self {
            Reduction::Minimum => minimum(value),
            Reduction::Maximum => maximum(value),
            Reduction::Average => sum(value) / points,
            Reduction::Sum => sum(value),
            Reduction::Norm1 => sum(abs(value)) / points,
            Reduction::Norm2 => sqrt(sum(value * value) / points),
            Reduction::NormInf => maximum(abs(value)),
        }
    }
}

thorn! {
    /// Writes text files, one for each variable and each reduction, point or line. The first and last iterations are
    /// always written.
    series: Series {
        /// The iterations between two outputs; 1 unless `times` or `redshifts` is given.
        every: Option<u64>, at_least(1.0);
        /// Times at which to write. A step lands on each exactly.
        times: Moments;
        /// Redshifts at which to write, with lcdm. A step lands on each exactly.
        redshifts: Moments, at_least(-0.99);
        /// The variables. A global one, such as mass, goes to <name>..asc. In the names of time series an index
        /// comes last, as kuibit needs: those of `vel[0]_error` are named `vel_error[0]`.
        variables: Vec<Located<String>>;
        /// Each goes to <name>.<reduction>.asc. They count every place once, with no ghost points or weights
        /// for proper volume; norm1 is the mean size and norm2 the root mean square.
        reductions: Vec<Reduction> = "[minimum, maximum, average, norm2]";
        /// Named positions, as in {P: [0.5, 0.5, 0.5]}. Each goes to <name>_<point>..asc, interpolated where it is not
        /// a grid point: at sixth order, or two above that of the stencils if that is more.
        points: Named<Located<[f64; 3]>> = "{}";
        /// Axes along which to write all values, each to <name>.<axis>.asc.
        lines: Vec<Axis> = "[]";
        /// The lines pass through the grid point that is nearest to this position, or without it to the origin.
        through: Option<Located<[f64; 3]>>;
    }
    requires: [GRID, CLOCK];
}

/// All that is written, with the names of the files.
struct Writer {
    scalars: Vec<(String, Expr)>,
    on_grid: Vec<Component>,
    points: Vec<(String, [f64; 3])>,
    lines: Vec<Axis>,
    through: [usize; 3],
}

impl Thorn for Series {
    fn set_up(self, setup: &mut Setup) -> Result<()> {
        setup.later(move |setup| {
            let writer = self.writer(setup)?;
            let on_grid = writer.on_grid.iter().filter(|_| !writer.points.is_empty() || !writer.lines.is_empty());
            let reads: Vec<Expr> =
                writer.scalars.iter().map(|&(_, value)| value).chain(on_grid.map(|c| c.value())).collect();
            let cadence = Cadence::new(setup, self.every, 1, &self.times, &self.redshifts)?;
            cadence.apply(setup.routine(Bin::Output, "write", move |context| writer.write(context)).reads(reads));
            Ok(())
        });
        Ok(())
    }
}

impl Series {
    fn writer(&self, setup: &Setup) -> Result<Writer> {
        let grid = setup.require(GRID)?;
        let (global, on_grid): (Vec<_>, Vec<_>) =
            variables(setup, &self.variables)?.into_iter().partition(|c| c.is_global());
        for (parameter, count) in [("points", self.points.0.len()), ("lines", self.lines.len())] {
            if on_grid.is_empty() && count > 0 {
                let message =
                    format!("the variables each have one value for the whole grid, so they have no {parameter}");
                return Err(setup.error(parameter, message));
            }
        }
        if !on_grid.is_empty() && self.reductions.is_empty() && self.points.0.is_empty() && self.lines.is_empty() {
            let message = format!("with no reductions, points or lines, `{}` would not be written", on_grid[0].name());
            return Err(setup.error("reductions", message));
        }
        let mut scalars: Vec<(String, Expr)> = global.iter().map(|c| (series_file(c.name(), ""), c.value())).collect();
        let errors = global.iter().filter_map(|c| Some((c.name(), setup.component(&error_of(c.name()))?)));
        scalars.extend(errors.map(|(name, error)| (series_file(name, "error"), error.value())));
        for (component, reduction) in
            on_grid.iter().flat_map(|c| distinct(&self.reductions).into_iter().map(move |r| (c, r)))
        {
            let value = reduction.of(component.value(), grid.whole().region().points() as f64);
            scalars.push((series_file(component.name(), reduction.name()), value));
        }
        let through = through(&grid, self.through.as_ref(), "lines", self.lines.len())?;
        let lines = distinct(&self.lines);
        let points = self.points(&grid.whole())?;
        self.check_point_files(setup, &on_grid)?;
        if let Some((file, _)) = scalars.iter().find(|(file, _)| file.len() > LONGEST_NAME) {
            return Err(setup.error("variables", format!("the name {file} is too long for a file")));
        }
        Ok(Writer { scalars, on_grid, points, lines, through })
    }

    fn points(&self, grid: &Grid) -> Result<Vec<(String, [f64; 3])>> {
        let point = |(name, position): &(Located<String>, Located<[f64; 3]>)| {
            if name.is_empty() || !name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_') {
                return Err(name.error("a point's name becomes part of a file's, so use only letters, digits and `_`"));
            }
            Ok((name.to_string(), inside(grid, position)?))
        };
        self.points.0.iter().map(point).collect()
    }

    /// A point's series must not pass for another, nor for a global variable, even one that this run does not write.
    fn check_point_files(&self, setup: &Setup, on_grid: &[Component]) -> Result<()> {
        let mut files = BTreeSet::new();
        for (point, variable) in
            self.points.0.iter().flat_map(|(point, _)| on_grid.iter().map(move |c| (point, c.name())))
        {
            let file = point_file(variable, point);
            let name = format!("{variable}_{}", **point);
            let flaw = if file.len() > LONGEST_NAME {
                "has too long a name".to_owned()
            } else if setup.component(&name).is_some_and(|other| other.is_global()) {
                format!("is that of the variable `{name}`")
            } else if !files.insert(file.clone()) {
                "is that of another point".to_owned()
            } else {
                continue;
            };
            return Err(
                point.error(format!("`{variable}` would go to the file {file}, which {flaw}: rename the point"))
            );
        }
        Ok(())
    }
}

/// kuibit passes over a time series whose name has an index, such as that of `vel[0]`, anywhere but at its end.
fn series_file(name: &str, reduction: &str) -> String {
    match name.split_once('[').and_then(|(stem, rest)| Some((stem, rest.split_once(']')?))) {
        Some((stem, (index, suffix))) => format!("{stem}{suffix}[{index}].{reduction}.asc"),
        None => format!("{name}.{reduction}.asc"),
    }
}

fn point_file(variable: &str, point: &str) -> String {
    series_file(&format!("{variable}_{point}"), "")
}

impl Writer {
    fn write(&self, context: &mut Context) -> Result<()> {
        let iteration = context.iteration();
        let time = number(context.time());
        let record = |value: f64| format!("{iteration} {time} {}\n", number(value));
        let mut records: Vec<(String, &str, String)> = Vec::new();
        let scalars = context.scalars(&self.scalars.iter().map(|&(_, value)| value).collect::<Vec<_>>())?;
        records.extend(
            self.scalars.iter().zip(scalars).map(|((file, _), value)| (file.clone(), SERIES_HEADER, record(value))),
        );

        let values: Vec<Expr> = self.on_grid.iter().map(|component| component.value()).collect();
        if !self.points.is_empty() {
            let own = self.points.iter().map(|&(_, position)| position).filter(|_| context.segment().is_some());
            let at_points = context.interpolate(&values, &own.collect::<Vec<_>>())?;
            for ((variable, point), &value) in at_points.indexed_iter() {
                let (name, _) = &self.points[point];
                records.push((point_file(self.on_grid[variable].name(), name), SERIES_HEADER, record(value)));
            }
        }
        for &axis in &self.lines {
            let texts = self.on_grid.iter().zip(lines::rows(context, &values, self.through, axis as usize)?);
            records.extend(
                texts.map(|(c, rows)| (format!("{}.{}.asc", c.name(), axis.name()), lines::HEADER, rows + "\n")),
            );
        }
        let Some(segment) = context.segment() else { return Ok(()) };
        records.iter().try_for_each(|(file, header, record)| segment.append(file, header, record))
    }
}
