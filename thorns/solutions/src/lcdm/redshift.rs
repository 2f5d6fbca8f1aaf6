//! The redshift of each iteration.

use cereus_framework::{Bin, Setup, variables};

use super::history::History;

variables! {
    /// The redshift 1/a − 1 of the background, in the run's slicing.
    pub(super) z: named("redshift"), global;
}

/// Computes it, and writes it at every iteration so that any other output can be dated. The `ends` of the run, each a
/// time and a redshift, are written as they were given, free of rounding.
pub(super) fn schedule(setup: &mut Setup, mut history: History, ends: [Option<(f64, f64)>; 2]) {
    let compute = setup.routine(Bin::Analysis, "redshift", move |context| {
        let time = context.time();
        let given = ends.iter().flatten().find(|end| end.0 == time);
        let value = given.map_or_else(|| 1.0 / history.scale_factor_at(time) - 1.0, |end| end.1);
        context.set(z.components()[0], value)
    });
    compute.writes(z.components());

    let header = "# column format: 1:it 2:time 3:data\n# data columns: 3:redshift\n";
    let record = setup.routine(Bin::Output, "record", move |context| {
        let value = context.scalars(&[z.value()])?[0];
        let Some(segment) = context.segment() else { return Ok(()) };
        let row = format!("{} {:e} {value:e}\n", context.iteration(), context.time());
        segment.append("lcdm-redshift..asc", header, &row)
    });
    record.reads([z.value()]);
}
