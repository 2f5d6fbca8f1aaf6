//! The conditions on the state that end a run.

use cereus_framework::functions::{log, max, maximum, sum};
use cereus_framework::{Bin, Equations, Error, Expr, Formula, Goal, Result, Setup, equations, variables};
use cereus_interfaces::spacetime::{SPACETIME, psi};

use crate::formula::{NanCheck, greatest_number, lookup};

/// The most e-folds that a run may expand by. A volume overflows at 236.
pub(crate) const MOST_E_FOLDS: f64 = 210.0;

variables! {
    /// The box's first proper volume, in cells.
    first_volume: named("time: first volume"), global;
    /// Positive once the run is to end.
    excess: named("time: goal"), global;
}

/// The goal of a run that ends after some e-folds or on a condition, whichever comes first.
pub(crate) fn schedule(setup: &mut Setup, efolds: Option<f64>, until: Option<Formula>) -> Option<Goal> {
    let of_efolds = efolds.map(|efolds| format!("{efolds} e-folds have passed"));
    let text =
        of_efolds.into_iter().chain(until.iter().map(|it| it.text().to_owned())).reduce(|a, b| a + " or " + &b)?;
    setup.later(move |setup| {
        let efolds = efolds.map(|efolds| Ok(expansion(setup)? - efolds));
        let values =
            efolds.into_iter().chain(until.map(|until| condition(setup, &until))).collect::<Result<Vec<_>>>()?;
        setup.equations(
            Bin::Analysis,
            "goal",
            Equations::default().with(excess, values.into_iter().reduce(max).unwrap_or(0.0.into())),
        );
        Ok(())
    });
    Some(Goal { value: excess.value(), text })
}

/// Ends a run that inflates before its volume overflows, since no goal and no average would then be right.
pub(crate) fn watch_the_range(setup: &mut Setup) -> Result<()> {
    let e_folds = [-log(-maximum(-psi.value()))];
    let routine = setup.routine(Bin::Watch, "watch_the_range", move |context| {
        if (MOST_E_FOLDS + 1.0..f64::INFINITY).contains(&context.scalars(&e_folds)?[0]) {
            let message = format!(
                "at {} the scale factor has passed e^{MOST_E_FOLDS}, and volumes would soon overflow",
                context.date()
            );
            return Err(Error::failure(message).with_help("start nearer to the end of inflation"));
        }
        Ok(())
    });
    routine.reads(e_folds).every(16);
    Ok(())
}

fn expansion(setup: &mut Setup) -> Result<Expr> {
    setup.require_for("efolds", SPACETIME)?;
    let volume = sum(1.0 / (psi.value() * psi.value() * psi.value()));
    setup.equations(Bin::InitialData, "first_volume", equations! { first_volume = volume; });
    Ok(log(volume / first_volume.value()) / 3.0)
}

fn condition(setup: &mut Setup, until: &Formula) -> Result<Expr> {
    let mut is_local = false;
    let mut has_time = false;
    let mut variables = Vec::new();
    let value = until.parse_condition(|name| {
        is_local |= name != "t" && setup.component(name).is_none_or(|component| !component.is_global());
        has_time |= name == "t";
        variables.extend(setup.component(name));
        lookup(setup, name)
    })?;
    if !has_time && variables.is_empty() {
        return Err(until.error("this condition has no variable in it, and so can never change"));
    }
    let check = NanCheck::new(until, value, is_local, &variables);
    let reads = check.reads.clone();
    setup.routine(Bin::Analysis, "check_until", move |context| check.run(context)).reads(reads).every(1);
    // A point where the condition is NaN must not hide the others.
    Ok(if is_local { greatest_number(value) } else { value })
}
