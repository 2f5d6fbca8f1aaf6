//! A false perturbation in the shape of the finer boxes.
//!
//! The integrator's error in the oscillation of the mean field is the same everywhere on one level, and hardly matters. A finer
//! level has shorter steps and a smaller error, and the difference is a perturbation.

use cereus_framework::functions::{sqrt, sum};
use cereus_framework::hierarchy::REFINEMENT;
use cereus_framework::{Bin, Doubt, Expr, GRID, INTEGRATOR, Result, Setup};
use cereus_interfaces::field::{Pi, ScalarField, phi};
use cereus_interfaces::matter::frequency;
use cereus_interfaces::spacetime::alpha;

/// The share of the field's structure that may be false without a warning.
const TOLERANCE: f64 = 0.01;
/// The iterations between two looks.
const INTERVAL: u64 = 16;

/// Call it in [`Setup::later`].
pub(crate) fn watch(setup: &mut Setup, field: ScalarField) -> Result<()> {
    if setup.get(REFINEMENT).is_none() {
        return Ok(());
    }
    let (points, integrator) = (setup.require(GRID)?.whole().region().points() as f64, setup.require(INTEGRATOR)?);
    let mean = |value: Expr| sum(value) / points;
    let mass = mean(frequency.value() / alpha.value());
    // Amplitudes count, since the values pass through zero.
    let [of_phi, of_rate] =
        [phi, Pi].map(|it| it.value() - mean(it.value())).map(|departure| mean(departure * departure));
    let [speed, pull] = [mean(Pi.value()), mean(field.potential(1, phi.value())) / mass];
    let figures =
        [mean(frequency.value()), sqrt(speed * speed + pull * pull) / mass, sqrt(of_phi + of_rate / (mass * mass))];
    let mut has_warned = false;
    let routine = setup.routine(Bin::Analysis, "watch_the_levels", move |context| {
        let (values, time, steps) = (context.scalars(&figures)?, context.time(), context.iteration() as f64);
        let error = match context.kept()[..] {
            [then, taken, error] if steps > taken && context.hierarchy().levels() > 1 => {
                let phase = values[0] * (time - then) / (steps - taken);
                let [re, im] = integrator.on_wave(phase);
                error + (steps - taken) * (re - phase.cos()).hypot(im - phase.sin())
            }
            [.., error] => error,
            [] => 0.0,
        };
        context.keep(&[time, steps, error]);
        // That is the rms if half of the box is refined.
        let imprint = 0.5 * error * values[1];
        if imprint > TOLERANCE * values[2] && !std::mem::replace(&mut has_warned, true) {
            let text = format!(
                "by {} the finer boxes leave a false perturbation of φ of about {imprint:.0e}, where the whole is {:.0e}: the \
                 levels follow the field's oscillation with steps of different lengths; \
                 lower `time.phase_per_step` or `time.step`",
                context.date(),
                values[2]
            );
            Doubt::new("the levels' steps", text).raise();
        }
        Ok(())
    });
    routine.reads(figures).keeps(3).every(INTERVAL);
    Ok(())
}
