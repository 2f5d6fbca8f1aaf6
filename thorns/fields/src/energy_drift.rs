//! The energy that the integrator takes from an oscillating field, little by little. No constraint shows this loss
//! unless the field dominates.

use cereus_framework::functions::{abs, maximum, sum};
use cereus_framework::{Bin, CLOCK, Doubt, GRID, INTEGRATOR, Kept, Result, Setup, StepRule};
use cereus_interfaces::field::Pi;
use cereus_interfaces::matter::frequency;
use serde::{Deserialize, Serialize};

/// The share of the energy that may be lost or gained without a warning.
const TOLERANCE: f64 = 0.01;
/// The iterations between two looks. It is a prime, so that they fall on all phases.
const INTERVAL: u64 = 61;

/// The drift of the energy when it was last checked.
#[derive(Serialize, Deserialize)]
struct Look {
    steps: f64,
    /// The e-folds by which the steps have changed the energy so far.
    growth: f64,
}

/// Warns if the steps have changed the oscillation's energy by too much. Call this in [`Setup::later`].
pub(crate) fn watch(setup: &mut Setup) -> Result<()> {
    let points = setup.require(GRID)?.whole().region().points() as f64;
    let integrator = setup.require(INTEGRATOR)?;
    let step = match setup.require(CLOCK)?.rule {
        StepRule::Fixed(step) => step.into(),
        StepRule::Adaptive(step) => step,
        _ => return Ok(()),
    };
    let figures = [step * sum(frequency.value()) / points, maximum(abs(Pi.value()))];
    let mut has_warned = false;
    let last_look = Kept::<Look>::new(&format!("{}::watch_the_energy", setup.thorn_name()));
    let routine = setup.routine(Bin::Watch, "watch_the_energy", move |context| {
        let values = context.scalars(&figures)?;
        let steps = context.iteration() as f64;
        let growth = match context.load(last_look)? {
            Some(then) if values[1] > 0.0 => {
                let [re, im] = integrator.on_wave(values[0]);
                then.growth + 2.0 * (steps - then.steps) * re.hypot(im).ln()
            }
            Some(then) => then.growth,
            None => 0.0,
        };
        context.store(last_look, &Look { steps, growth })?;
        if growth.abs() > TOLERANCE && !std::mem::replace(&mut has_warned, true) {
            let text = format!(
                "by {} the errors of the steps have changed the energy of the field's oscillation by {:.1}%, and they \
                 go on adding up; lower `time.phase_per_step` or `time.step`",
                context.date(),
                100.0 * growth.exp_m1()
            );
            Doubt::new("the field's oscillation", text).raise();
        }
        Ok(())
    });
    routine.reads(figures).keeps(last_look).every(INTERVAL);
    Ok(())
}
