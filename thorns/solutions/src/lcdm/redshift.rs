//! The redshift of each iteration.

use std::cell::RefCell;
use std::rc::Rc;

use cereus_framework::{Bin, Setup, rounded, variables};
use cereus_interfaces::cadence::Redshifts;

use super::history::History;

variables! {
    /// The redshift 1/a − 1 of the background, in the run's slicing.
    pub(super) z: named("redshift"), global, label("z"), redshift_file("lcdm-redshift");
    /// The lapse of the background, which a run that starts from this one's state needs for its redshifts.
    lapse: named("lcdm_background_lapse"), global;
}

/// Computes it, and writes it at every iteration so that any other output can be dated. The `start` of the run, a time
/// and a redshift, and each redshift whose time is asked for, are written as they were given, free of rounding.
pub(super) fn schedule(setup: &mut Setup, history: History, start: (f64, f64)) -> Redshifts {
    let calendar = history.clone();
    setup.date_by(move |time| {
        // What is left of a redshift of 0 would be told to four digits.
        let redshift = ((1.0 / calendar.at(time)[0] - 1.0) * 1e4).round() / 1e4;
        format!("redshift z = {}", rounded(redshift + 0.0, 4))
    });
    let given = Rc::new(RefCell::new(vec![start]));
    let (from_the_start, asked) = (history.clone(), Rc::clone(&given));
    let time_at = Rc::new(move |redshift: f64| {
        let time = from_the_start.time_at(1.0 / (1.0 + redshift))?;
        asked.borrow_mut().push((time, redshift));
        Some(time)
    });
    let compute = setup.routine(Bin::Analysis, "redshift", move |context| {
        let time = context.time();
        let [scale_factor, present_lapse] = history.at(time);
        let value = given.borrow().iter().find(|pair| pair.0 == time).map_or(1.0 / scale_factor - 1.0, |pair| pair.1);
        context.set(z.components()[0], value)?;
        context.set(lapse.components()[0], present_lapse)
    });
    compute.writes(z.components()).writes(lapse.components());

    let header = "# column format: 1:it 2:time 3:data\n# data columns: 3:redshift\n";
    let record = setup.routine(Bin::Output, "record", move |context| {
        let value = context.scalars(&[z.value()])?[0];
        let Some(segment) = context.segment() else { return Ok(()) };
        let row = format!("{} {:e} {value:e}\n", context.iteration(), context.time());
        segment.append("lcdm-redshift..asc", header, &row)
    });
    record.reads([z.value()]);
    Redshifts { start: start.1, present: z.value(), lapse: lapse.value(), time_at }
}
