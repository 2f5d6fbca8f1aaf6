//! Reports a value that has gone wrong.

use super::State;
use crate::driver::{Bound, Communicator, Fault, Slot};
use crate::{Error, rounded};

/// The first fault on any rank.
pub(crate) fn agree(fault: Option<Fault>, communicator: &dyn Communicator) -> Option<Fault> {
    let message = fault.map_or([-1.0; 8], |Fault { stage, time, level, point: [i, j, k], slot, value }| {
        [stage as f64, time, level as f64, i as f64, j as f64, k as f64, slot as f64, value]
    });
    let all = communicator.all_gather(&message);
    let faults = all.as_chunks().0.iter().filter(|message| message[0] >= 0.0);
    let read = |&[stage, time, level, i, j, k, slot, value]: &[f64; 8]| Fault {
        stage: stage as usize,
        time,
        level: level as usize,
        point: [i, j, k].map(|index| index as usize),
        slot: slot as usize,
        value,
    };
    faults.map(read).min_by_key(Fault::precedence)
}

/// The error for a fault. The state's iteration is the one that was being made, and 0 for the initial data.
pub(crate) fn describe(fault: Fault, slot: &Slot, state: &State) -> Error {
    let Fault { time, point: [i, j, k], value, .. } = fault;
    let iteration = state.iteration;
    let what = match slot.bound {
        _ if !value.is_finite() => format!("{value}"),
        Bound::NonNegative => format!("negative ({value:.3e})"),
        _ => format!("not positive ({value:.3e})"),
    };
    let when = if iteration == 0 { "in the initial data".to_owned() } else { format!("in step {iteration}") };
    let date = state.calendar.exact_date(time, &when);
    let [x, y, z] = state.mesh.hierarchy().grid(fault.level).position(fault.point).map(|x| rounded(x, 10));
    let level = if fault.level > 0 { format!(" of level {}", fault.level) } else { String::new() };
    let cause = slot.failure.map(|cause| format!(": {cause}")).unwrap_or_default();
    let message = format!(
        "`{}` is {what} at {date}, at (x, y, z) = ({x}, {y}, {z}), grid point [{i}, {j}, {k}]{level}{cause}",
        slot.name
    );
    match iteration {
        0 if value.is_nan() => Error::failure(message).with_help(
            "a formula, or its derivative, may have no value there; that of a square root has none where the root is 0",
        ),
        0 => Error::failure(message),
        _ if value.is_finite() && slot.bound == Bound::NonNegative => Error::breakdown(
            message,
            "centred differences overshoot at a feature that is too sharp for the grid, as where streams cross or a \
             shock forms; more cells put that off",
        ),
        _ => Error::breakdown(message, "the solution may be singular there, or the step too long"),
    }
}
