//! The span of the run, and its time step.

mod choice;

use cereus_framework::{Auto, Bin, CLOCK, Clock, Equations, Formula, GRID, Result, Setup, StepRule, Thorn, thorn};
use cereus_interfaces::COSMOLOGY;
use cereus_interfaces::cadence::{E_FOLDS, STEP_LIMITS, StepLimits};
use cereus_interfaces::field::SCALAR_FIELD;
use cereus_interfaces::hints::GIVEN_COURANT;
use cereus_interfaces::origin::{ORIGIN, agrees};

use self::choice::{CAUTIOUS, Given};
use crate::goal;
use crate::limits::{self, Bounds};

thorn! {
    /// When the run starts and ends, and its time step. It stops at the first of `end`, `steps`, `efolds` and `until`.
    time: Time {
        /// The time of the initial data; 0 if left out. With lcdm leave it out: it is then the age of the universe.
        /// A state of another run, as file_data, brings its own.
        start: Option<f64>;
        /// The final time.
        end: Option<f64>;
        /// The final iteration.
        steps: Option<u64>;
        /// Ends the run when the box has expanded by so many e-folds, which is a third of those of its proper volume.
        efolds: Option<f64>, above(0.0), at_most(goal::MOST_E_FOLDS);
        /// Ends the run when a comparison of formulas of its variables holds, such as epsilon_D > 1 at the end of
        /// inflation. One of variables on the grid, such as alp < 0.1, need hold at one point only.
        until: Option<Formula>;
        /// The most cells that light, or a faster wave of the gauge, may cross in a step. If it is stated without
        /// `expansion_per_step`, the step is fixed at this share of the least spacing, unless no fixed step suits the
        /// run: with lcdm, klein_gordon or `efolds`, or where the first step would be too long for the background.
        courant: Auto<f64> = "auto", above(0.0);
        /// A fixed step, in place of all that limits one.
        step: Option<f64>, above(0.0);
        /// Makes each step the largest that keeps α|K|Δt/3 below this everywhere, and keeps to `courant`. The step is
        /// also kept within the damping time of any dissipation or gauge, and short at a turnaround and where the lapse
        /// changes fast. The variable time_step holds it.
        expansion_per_step: Auto<Option<f64>> = "auto", above(0.0), at_most(1.0);
        /// The most radians that a field may turn by in such a step.
        phase_per_step: Auto<Option<f64>> = "auto", above(0.0);
        /// Shortens such a step until the false density contrast that finer boxes seed in an e-fold is this share of
        /// the true one.
        false_contrast: Auto<Option<f64>> = "auto", above(0.0);
        /// Times that a step lands on, as it does on those of any output. A run from Python records here where it
        /// paused.
        landings: Option<Vec<f64>>;
    }
    provides: [CLOCK, E_FOLDS, STEP_LIMITS];
    requires: [GRID];
    uses: [COSMOLOGY, ORIGIN, SCALAR_FIELD];
    default_priority: { || Some(0) };
    may_change: [end, steps, efolds, until, landings];
}

impl Thorn for Time {
    fn set_up(self, setup: &mut Setup) -> Result<()> {
        let cosmology = setup.get(COSMOLOGY);
        let stored = setup.get(ORIGIN).flatten().map(|origin| origin.time);
        if let Some((start, stored)) = self.start.zip(stored).filter(|&(start, stored)| !agrees(start, stored)) {
            let message = format!("the initial data are those of t = {stored}, not of {start}: leave `start` out");
            return Err(setup.error("start", message));
        }
        let start = match (cosmology.filter(|_| stored.is_none()), stored.or(self.start)) {
            (Some(_), Some(_)) => return Err(setup.error("start", "leave `start` out: the starting redshift sets it")),
            (Some(cosmology), None) => cosmology.start,
            (None, start) => {
                setup.record_default("start", &start.unwrap_or(0.0));
                start.unwrap_or(0.0)
            }
        };
        let mut clock = Clock::new(start, self.end, self.steps, self.rule(setup)?);
        clock.goal = goal::schedule(setup, self.efolds, self.until.clone());
        if clock.goal.is_some() || setup.get(SCALAR_FIELD).is_some() {
            setup.later(goal::watch_the_range);
        }
        setup.provide(E_FOLDS, self.efolds);
        setup.provide(CLOCK, clock.clone());
        // The time of a final redshift is known only once the gauge is.
        if cosmology.is_some() {
            setup.later(move |setup| self.settle_end(setup, clock));
            return Ok(());
        }
        self.settle_end(setup, clock)
    }
}

impl Time {
    fn rule(&self, setup: &mut Setup) -> Result<StepRule> {
        setup.provide(STEP_LIMITS, None);
        let limits = [
            ("expansion_per_step", self.expansion_per_step),
            ("phase_per_step", self.phase_per_step),
            ("false_contrast", self.false_contrast),
        ];
        let of_adaptive = limits.into_iter().find(|(_, limit)| limit.stated().is_some()).map(|(name, _)| name);
        let given = Given {
            courant: self.courant.stated().copied(),
            asks_to_adapt: of_adaptive.is_some(),
            counts_steps: self.end.is_none() && self.until.is_none() && self.steps != Some(0),
            has_e_folds: self.efolds.is_some(),
        };
        let spacing = setup.require(GRID)?.least_spacing();
        if let Some(courant) = given.courant.or(self.step.map(|step| step / spacing)) {
            setup.hint(GIVEN_COURANT, courant, "the stated step would be unstable at a higher one");
        }
        if let Some(step) = self.step {
            return match given.courant.map(|_| "courant").or(of_adaptive) {
                Some(other) => Err(setup.error("step", format!("give `step` or `{other}`, not both"))),
                None => Ok(StepRule::Fixed(step)),
            };
        }
        let courant = setup.choose("courant", self.courant, CAUTIOUS, move |setup| given.courant(setup))?;
        let expansion =
            setup.choose("expansion_per_step", self.expansion_per_step, None, move |it| given.expansion(it))?;
        let Some(expansion) = expansion else { return Ok(StepRule::Fixed(courant * spacing)) };
        setup.provide(STEP_LIMITS, Some(StepLimits { courant, expansion }));
        let phase = setup.choose("phase_per_step", self.phase_per_step, None, move |setup| given.phase(setup))?;
        let false_contrast = setup.choose("false_contrast", self.false_contrast, None, choice::false_contrast)?;
        let step = setup.declare_global("time_step", "The length of the next step, unless the end shortens it.");
        // The speeds of the gauge are known only later.
        setup.later(move |setup| {
            let length = limits::adaptive_step(setup, Bounds { courant, expansion, phase, false_contrast })?;
            setup.equations(Bin::Analysis, "choose_step", Equations::default().with(step, length));
            Ok(())
        });
        Ok(StepRule::Adaptive(step.value()))
    }

    /// Completes the clock, and checks that the run can get to its end.
    fn settle_end(&self, setup: &mut Setup, mut clock: Clock) -> Result<()> {
        let cosmology = setup.get(COSMOLOGY);
        if let Some(end) = cosmology.and_then(|cosmology| cosmology.end)
            && clock.end.replace(end).is_some()
        {
            return Err(setup.error("end", "give `end` or a final redshift, not both"));
        }
        let Clock { start, end, steps, rule, .. } = clock;
        if end.is_none() && steps.is_none() && clock.goal.is_none() {
            let other = if cosmology.is_some() { " or a final redshift" } else { "" };
            let error = setup.error("end", format!("give `end` or `steps`{other}, or the run would never stop"));
            return Err(error.with_help("`efolds` and `until` end it too"));
        }
        if let Some(end) = end.filter(|&end| end < start) {
            return Err(setup.error("end", format!("end ({end}) is before start ({start})")));
        }
        if let StepRule::Fixed(step) = rule {
            if step < 1e-14 * start.abs().max(end.filter(|_| steps.is_none()).unwrap_or(0.0).abs()) {
                let parameter = if self.step.is_some() { "step" } else { "courant" };
                return Err(setup.error(
                    parameter,
                    format!("a step of {step:e} is too short to advance the time in double precision"),
                ));
            }
            setup.later(move |setup| limits::watch_fixed_step(setup, step));
        }
        if let Some(early) = self.landings.iter().flatten().find(|&&time| Clock::is_before(time, start)) {
            return Err(setup.error("landings", format!("t = {early} is before the run starts, at t = {start}")));
        }
        setup.provide(CLOCK, clock.landing_on(self.landings.iter().flatten().copied()));
        Ok(())
    }
}
