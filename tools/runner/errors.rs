//! The errors against the exact solution, which close a run that has one.

use std::cell::RefCell;
use std::rc::Rc;

use cereus_core::{Bin, Component, Expr, GRID, Result, Setup};

use crate::legends::components_where;
use crate::messages::{format_time, table};
use crate::norms::{ERROR_SUFFIX, Norms};

/// Holds the table once the run has ended.
#[derive(Clone, Default)]
pub(super) struct FinalErrors(Rc<RefCell<String>>);

impl FinalErrors {
    /// Schedules the measurement, if the run has the variables for it.
    pub fn schedule(&self, setup: &mut Setup) -> Result<()> {
        let points = setup.require(GRID)?.whole().region().points() as f64;
        let measure = |component: Component| {
            let error = setup.component(&format!("{}{ERROR_SUFFIX}", component.name()))?;
            Some((component.name(), Norms::reductions(component.value(), error.value(), points)))
        };
        let measured = components_where(setup, |legend| legend.in_summary).into_iter().filter_map(measure);
        let (names, reductions): (Vec<&str>, Vec<[Expr; 6]>) = measured.unzip();
        if names.is_empty() {
            return Ok(());
        }
        let reads = reductions.concat();
        let text = Rc::clone(&self.0);
        let routine = setup.routine(Bin::Shutdown, "final_errors", move |context| {
            let heading = format!("error at t = {}", format_time(context.time()));
            let mut rows = vec![[&heading, "rms relative", "rms", "largest"].map(str::to_owned).to_vec()];
            let values = context.scalars(&reductions.concat())?;
            for (name, norms) in names.iter().zip(values.chunks(reductions[0].len()).map(Norms::new)) {
                // What is zero in both, as the density of a vacuum is, says nothing.
                if norms.size != 0.0 || norms.rms != 0.0 {
                    rows.push([format!("  {name}")].into_iter().chain(norms.cells()).collect());
                }
            }
            text.replace(table(&rows));
            Ok(())
        });
        routine.reads(reads);
        Ok(())
    }

    /// A table, or nothing.
    pub fn text(&self) -> String {
        self.0.borrow().clone()
    }
}
