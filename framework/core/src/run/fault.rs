//! Reports a value that has gone wrong.

use crate::driver::{Bound, Communicator, Fault, Slot};
use crate::{Error, Grid, rounded};

/// The first fault on any rank.
pub(super) fn agree(fault: Option<Fault>, communicator: &dyn Communicator) -> Option<Fault> {
    let message = fault.map_or([-1.0; 7], |Fault { stage, time, point: [i, j, k], slot, value }| {
        [stage as f64, time, i as f64, j as f64, k as f64, slot as f64, value]
    });
    let all = communicator.all_gather(&message);
    let faults = all.as_chunks().0.iter().filter(|message| message[0] >= 0.0);
    let read = |&[stage, time, i, j, k, slot, value]: &[f64; 7]| Fault {
        stage: stage as usize,
        time,
        point: [i, j, k].map(|index| index as usize),
        slot: slot as usize,
        value,
    };
    faults.map(read).min_by_key(Fault::precedence)
}

/// `iteration` is the one that was being made, and 0 for the initial data.
pub(super) fn describe(fault: Fault, slot: &Slot, grid: &Grid, iteration: u64) -> Error {
    let Fault { time, point: [i, j, k], value, .. } = fault;
    let what = match slot.bound {
        _ if !value.is_finite() => format!("{value}"),
        Bound::NonNegative => format!("negative ({value:.3e})"),
        _ => format!("not positive ({value:.3e})"),
    };
    let when = if iteration == 0 { "in the initial data".to_owned() } else { format!("in step {iteration}") };
    let short = |x: f64| rounded(x, 10);
    let (time, [x, y, z]) = (short(time), grid.position(fault.point).map(short));
    let place = format!("at t = {time} ({when}), at (x, y, z) = ({x}, {y}, {z}), grid point [{i}, {j}, {k}]");
    let cause = slot.failure.map(|cause| format!(": {cause}")).unwrap_or_default();
    let error = Error::failure(format!("`{}` is {what} {place}{cause}", slot.name));
    match iteration {
        0 if value.is_nan() => error.with_help(
            "a formula, or its derivative, may have no value there; that of a square root has none where the root is 0",
        ),
        0 => error,
        _ => error.with_help("the solution may be singular there, or the step too long; the output so far is intact"),
    }
}
