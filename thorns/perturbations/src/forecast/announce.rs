//! Schedules the forecasts of a run, for waves that grow and for waves that oscillate.

use std::sync::Arc;

use cereus_fourier::{Wave, wave_vector};
use cereus_framework::{Bin, CLOCK, Doubt, GRID, Grid, Result, STENCILS, Setup};
use cereus_interfaces::dispersion::{Drift, Medium, Oscillation, Stretch};
use cereus_interfaces::linear::{LINEAR_THEORY, LinearTheory};
use cereus_interfaces::spacetime::{CONSTRAINT_DAMPING, LAPSE};
use cereus_interfaces::{BACKGROUND, PERTURBED, Perturbed};

use super::advice::Forecast;
use super::choices::goes_below_the_grid;
use super::end::{courant, end_of_run, step_rule};
use super::growth::Universe;
use super::reliable::{ReliableRange, Spectrum};
use super::theory;
use crate::linear;

/// Two ends that differ by less than this share of their time are one.
const SAME_END: f64 = 1e-6;

/// What the source of a perturbation knows of it.
pub(crate) struct Field {
    /// Waves of the field, among which is the one that the grid holds worst.
    pub waves: Vec<Wave>,
    /// |c|² of any wave, in the field Σ c(k) exp(i k·x).
    pub power: Box<dyn Fn(Wave) -> f64 + Send + Sync>,
    /// What else must be set for a finer grid to hold the same field.
    pub proviso: Option<String>,
    /// Its spectrum, if it is random.
    pub spectrum: Option<Spectrum>,
}

/// Provides linear theory, and says how much of their growth the waves will lose. Call it in [`Setup::later`], from a
/// thorn that provides [`LINEAR_THEORY`].
pub(crate) fn announce(setup: &mut Setup, field: Field) -> Result<()> {
    if setup.is_trial() {
        return Ok(());
    }
    let background = setup.require(BACKGROUND)?;
    let start = setup.require(CLOCK)?.start;
    let grid = setup.require(GRID)?.whole();
    let stencils = setup.get(STENCILS).unwrap_or_default();
    let Field { waves, power, proviso, spectrum } = field;
    let quantity = setup.require(PERTURBED)?;
    if background.w > 0.0 {
        let vectors = waves.iter().map(|&wave| wave_vector(&grid, wave)).collect();
        return announce_waves(setup, Medium::Fluid(background.w.sqrt()), vectors);
    }
    let Some(universe) = Universe::new(setup, background, quantity, start) else { return Ok(()) };
    let power: Arc<dyn Fn(Wave) -> f64 + Send + Sync> = power.into();
    let theory = |is_random| theory::new(&universe, &grid, stencils, Arc::clone(&power), is_random);
    setup.provide(LINEAR_THEORY, Some(theory(spectrum.is_some())));
    // A theory is followed forward in time only, so the forecast and the last iteration each need their own.
    let theories = [true; 2].map(theory);
    if setup.get(CONSTRAINT_DAMPING).is_some() && setup.get(LAPSE).is_none() {
        let text = "forecast: with a lapse of 1, damping turns the truncation error of the curvature into an error of \
                    the density, which no constraint then shows and no forecast covers; use the longitudinal gauge, or \
                    leave the damping thorn out";
        Doubt::new("the growth of short waves", text).raise();
        return Ok(());
    }
    // The end and the step are themselves settled in a later turn.
    setup.later(move |setup| {
        let end = end_of_run(setup, &universe, &grid)?;
        let is_stated = spectrum.as_ref().is_some_and(|spectrum| !spectrum.is_chosen);
        let alternative = if is_stated { ", or else `power_spectrum.cutoff: auto`" } else { "" };
        if let Some(spectrum) = spectrum {
            announce_reliable_range(setup, (&universe, &grid), spectrum, theories, end);
            // Particles go on below the grid's scale, so their shortest waves are lost by design.
            if goes_below_the_grid(setup) || end.is_none() {
                return Ok(());
            }
        }
        if let Some(end) = end.filter(|_| is_logged()) {
            let courant = courant(setup, &universe, &grid, end)?;
            Forecast { universe, grid, stencils, end, waves, courant, alternative }.tell(setup, proviso)?;
        } else if end.is_none() && setup.require(CLOCK).is_ok_and(|it| it.goal.is_some() && it.steps.is_none()) {
            let text = "forecast: it is not known when the run will end, so nothing tells how much of their growth its \
                        short waves will lose; also give an end that it will not pass";
            Doubt::new("the growth of short waves", text).raise();
        }
        Ok(())
    });
    Ok(())
}

/// Whether warnings reach the log. While the run is set up on trial they do not, and the work on them can be spared.
fn is_logged() -> bool {
    tracing::enabled!(tracing::Level::WARN)
}

/// Says up to which k a random field's spectrum will be right at the `end`, and again if the run ends at another time.
fn announce_reliable_range(
    setup: &mut Setup,
    (universe, grid): (&Universe, &Grid),
    spectrum: Spectrum,
    theories: [LinearTheory; 2],
    end: Option<f64>,
) {
    let universe = universe.clone();
    let grid = grid.clone();
    let [before, after] = theories;
    let tell = move |theory: &LinearTheory, time: f64, when: String| {
        if let Some(now) = universe.history.at(time) {
            let growth = linear::growth(&now.background) / linear::growth(&universe.history.start.background);
            ReliableRange::new(&grid, &spectrum, &(theory.at)(time), growth).tell(&when);
        }
    };
    if let Some(end) = end.filter(|_| is_logged()) {
        tell(&before, end, format!("forecast: at {}", setup.calendar().date(end)));
    }
    let routine = setup.routine(Bin::Watch, "judge_the_spectrum", move |context| {
        if context.is_last() && end.is_none_or(|end| (context.time() - end).abs() > SAME_END * end.abs()) {
            tell(&after, context.time(), format!("at {}", context.date()));
        }
        Ok(())
    });
    routine.every(u64::MAX);
}

/// Says how far waves that oscillate will drift. Where the run's history is not known beforehand, they are watched
/// instead.
pub(crate) fn announce_waves(setup: &mut Setup, medium: Medium, vectors: Vec<[f64; 3]>) -> Result<()> {
    // The end and the step are themselves settled in a later turn.
    setup.later(move |setup| {
        let Some(wave) = Oscillation::worst(setup, medium, true, &vectors)? else { return Ok(()) };
        let background = setup.require(BACKGROUND)?;
        let clock = setup.require(CLOCK)?;
        let grid = setup.require(GRID)?.whole();
        let universe =
            Universe::new(setup, background, setup.get(PERTURBED).unwrap_or(Perturbed::Density), clock.start);
        let Some(universe) = universe.filter(|_| background.hubble > 0.0) else { return wave.watch(setup) };
        let (Some(end), Some(step)) = (end_of_run(setup, &universe, &grid)?, step_rule(setup, &grid)?) else {
            return wave.watch(setup);
        };
        let stretches = universe.stretches().take_while(|(from, _)| from.time < end);
        let drift = stretches.fold(Drift::default(), |drift, (from, to)| {
            let [then, now] = [from, to].map(|epoch| epoch.lapse / epoch.background.scale_factor);
            let span = to.time.min(end) - from.time;
            let step = step(&from).midpoint(step(&to));
            wave.follow(drift, &Stretch { span, step, light: then.midpoint(now), frequency: 0.0 })
        });
        match wave.judge(drift, &setup.calendar().date(end)) {
            (finding, None) => tracing::info!("forecast: {finding}"),
            (finding, Some(remedy)) => Doubt::new(wave.topic(), format!("forecast: {finding}; {remedy}")).raise(),
        }
        Ok(())
    });
    Ok(())
}
