//! A false perturbation in the shape of the finer boxes.
//!
//! The integrator's error in the oscillation of the mean field is the same everywhere on one level, and hardly matters.
//! A finer level has shorter steps and a smaller error, and the difference is a perturbation.

use cereus_framework::functions::{sqrt, sum};
use cereus_framework::hierarchy::REFINEMENT;
use cereus_framework::{Bin, Doubt, Expr, GRID, INTEGRATOR, Kept, Result, Setup};
use cereus_interfaces::field::{Pi, ScalarField, phi};
use cereus_interfaces::matter::frequency;
use cereus_interfaces::spacetime::alpha;
use serde::{Deserialize, Serialize};

/// The share of the field's structure that may be false without a warning.
const TOLERANCE: f64 = 0.01;
/// The iterations between two looks.
const INTERVAL: u64 = 16;

/// The integrator's error when the levels were last checked.
#[derive(Serialize, Deserialize)]
struct Look {
    time: f64,
    steps: f64,
    /// The integrator's error in the oscillation so far, as a share of the amplitude.
    error: f64,
}

/// Warns if the finer boxes leave too large a false perturbation. Call this in [`Setup::later`].
pub(crate) fn watch(setup: &mut Setup, field: ScalarField) -> Result<()> {
    if setup.get(REFINEMENT).is_none() {
        return Ok(());
    }
    let points = setup.require(GRID)?.whole().region().points() as f64;
    let integrator = setup.require(INTEGRATOR)?;
    let mean = |value: Expr| sum(value) / points;
    let mass = mean(frequency.value() / alpha.value());
    // Amplitudes count, since the values pass through zero.
    let [of_phi, of_rate] =
        [phi, Pi].map(|it| it.value() - mean(it.value())).map(|departure| mean(departure * departure));
    let [speed, pull] = [mean(Pi.value()), mean(field.potential(1, phi.value())) / mass];
    let figures =
        [mean(frequency.value()), sqrt(speed * speed + pull * pull) / mass, sqrt(of_phi + of_rate / (mass * mass))];
    let mut has_warned = false;
    let last_look = Kept::<Look>::new(&format!("{}::watch_the_levels", setup.thorn_name()));
    let routine = setup.routine(Bin::Watch, "watch_the_levels", move |context| {
        let values = context.scalars(&figures)?;
        let time = context.time();
        let steps = context.iteration() as f64;
        let error = match context.load(last_look)? {
            Some(then) if steps > then.steps && context.hierarchy().levels() > 1 => {
                let phase = values[0] * (time - then.time) / (steps - then.steps);
                let [re, im] = integrator.on_wave(phase);
                then.error + (steps - then.steps) * (re - phase.cos()).hypot(im - phase.sin())
            }
            Some(then) => then.error,
            None => 0.0,
        };
        context.store(last_look, &Look { time, steps, error })?;
        // The false perturbation has this rms if half of the box is refined.
        let false_rms = 0.5 * error * values[1];
        if false_rms > TOLERANCE * values[2] && !std::mem::replace(&mut has_warned, true) {
            let text = format!(
                "by {} the finer boxes leave a false perturbation of φ of about {false_rms:.0e}, where the whole is \
                 {:.0e}: the levels follow the field's oscillation with steps of different lengths; lower \
                 `time.phase_per_step` or `time.step`",
                context.date(),
                values[2]
            );
            Doubt::new("the levels' steps", text).raise();
        }
        Ok(())
    });
    routine.reads(figures).keeps(last_look).every(INTERVAL);
    Ok(())
}
