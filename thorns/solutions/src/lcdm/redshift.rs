//! The redshift of each iteration.

use std::cell::RefCell;
use std::rc::Rc;

use cereus_framework::{Bin, Setup, rounded};
use cereus_interfaces::cadence::Redshifts;
use cereus_interfaces::history::{History, REDSHIFT_SERIES, background_lapse, redshift};

/// The background's redshift and lapse at a time. If the time tends to a limit, a later one is the infinite future.
fn redshift_and_lapse(history: &History, time: f64) -> [f64; 2] {
    history.at(time).map_or([-1.0, f64::INFINITY], |now| [1.0 / now.background.scale_factor - 1.0, now.lapse])
}

/// Computes the redshift, and writes it at every iteration so that any other output can be dated. The redshift of the
/// `start`, and each one whose time is asked for, are written as they were given, free of rounding.
pub(super) fn schedule(setup: &mut Setup, history: History, start: f64) -> Redshifts {
    let for_dates = history.clone();
    setup.date_by(move |time| {
        let [z, _] = redshift_and_lapse(&for_dates, time);
        // What is left of a redshift of 0 would be told to four digits.
        format!("redshift z = {}", rounded((z * 1e4).round() / 1e4 + 0.0, 4))
    });
    // Each time whose redshift the user has given, with that redshift.
    let given = Rc::new(RefCell::new(vec![(history.start.time, start)]));
    let for_times = history.clone();
    let asked = Rc::clone(&given);
    let time_at = Rc::new(move |z: f64| {
        let time = for_times.time_at(1.0 / (1.0 + z))?;
        asked.borrow_mut().push((time, z));
        Some(time)
    });
    let compute = setup.routine(Bin::Analysis, "redshift", move |context| {
        let time = context.time();
        let [computed, lapse] = redshift_and_lapse(&history, time);
        let z = given.borrow().iter().find(|&&(then, _)| then == time).map_or(computed, |&(_, z)| z);
        context.set(redshift.components()[0], z)?;
        context.set(background_lapse.components()[0], lapse)
    });
    compute.writes(redshift.components()).writes(background_lapse.components());

    let header = "# column format: 1:it 2:time 3:data\n# data columns: 3:redshift\n";
    let record = setup.routine(Bin::Output, "record", move |context| {
        let z = context.scalars(&[redshift.value()])?[0];
        let Some(segment) = context.segment() else { return Ok(()) };
        let row = format!("{} {:e} {z:e}\n", context.iteration(), context.time());
        segment.append(REDSHIFT_SERIES, header, &row)
    });
    record.reads([redshift.value()]);
    Redshifts { start, present: redshift.value(), lapse: background_lapse.value(), time_at }
}
