//! When a thorn writes: every so many iterations, and at chosen times and redshifts.

use std::rc::Rc;

use cereus_framework::{Bin, CLOCK, Capability, Clock, Expr, Located, Result, Routine, Setup};

/// The link between a run's times and its redshifts. It depends on the slicing, so it is set only for `Setup::later`.
pub const REDSHIFTS: Capability<Option<Redshifts>> = Capability::new("redshifts", "the time of each redshift");

/// The e-folds of expansion after which the run ends, or `None` if no amount of expansion ends it.
pub const E_FOLDS: Capability<Option<f64>> = Capability::new("e_folds", "the expansion that ends the run");

/// The limits of the time step, or `None` if the step is fixed.
pub const STEP_LIMITS: Capability<Option<StepLimits>> = Capability::new("step_limits", "what limits an adaptive step");

/// The main limits of an adaptive step.
#[derive(Clone, Copy, Debug)]
pub struct StepLimits {
    /// The most cells that light may cross in a step.
    pub courant: f64,
    /// The most e-folds that lengths may change by in a step.
    pub expansion: f64,
}

/// The redshifts of a run.
#[derive(Clone)]
pub struct Redshifts {
    /// The redshift of the initial data.
    pub start: f64,
    /// The global variable that holds the present redshift.
    pub present: Expr,
    /// The global variable that holds the background's present lapse.
    pub lapse: Expr,
    /// The time of a later redshift, if the run's slicing ever reaches it. At that time `present` is exactly that
    /// redshift.
    pub time_at: Rc<dyn Fn(f64) -> Option<f64>>,
}

/// A thorn's parameter `times` or `redshifts`.
pub type Moments = Option<Vec<Located<f64>>>;

/// When a thorn writes, as its parameters `every`, `times` and `redshifts` state it.
#[derive(Clone)]
pub struct Cadence {
    /// The iterations between two outputs, if they go by iterations at all.
    pub every: Option<u64>,
    times: Vec<f64>,
}

impl Cadence {
    /// Checks a thorn's `every`, `times` and `redshifts`. `usual` stands for `every` if none of the three is given.
    ///
    /// Call this once, in [`Setup::later`], from a thorn that requires [`CLOCK`]: only then is the run's end known.
    pub fn new(
        setup: &mut Setup,
        every: Option<u64>,
        usual: u64,
        times: &Moments,
        redshifts: &Moments,
    ) -> Result<Cadence> {
        let every = every.or((times.is_none() && redshifts.is_none()).then_some(usual));
        every.inspect(|every| setup.record_default("every", every));
        let clock = setup.require(CLOCK)?;
        let mut moments = Vec::new();
        for time in times.iter().flatten() {
            if Clock::is_before(**time, clock.start) {
                return Err(time.error(format!("t = {} is before the run starts, at t = {}", **time, clock.start)));
            }
            moments.push((**time, format!("t = {}", **time)));
        }
        for redshift in redshifts.iter().flatten() {
            moments.push((time_of(setup, redshift)?, format!("z = {}", **redshift)));
        }
        let times = moments.iter().map(|&(time, _)| time).collect();
        watch_the_end(setup, &clock, moments);
        Ok(Cadence { every, times })
    }

    /// Makes a routine run at this cadence, and at the first and last iterations.
    pub fn apply(&self, routine: &mut Routine) {
        if let Some(every) = self.every {
            routine.every(every);
        }
        routine.at_times(self.times.iter().copied());
    }
}

fn time_of(setup: &Setup, redshift: &Located<f64>) -> Result<f64> {
    let z = **redshift;
    let Some(Redshifts { start, time_at, .. }) = setup.get(REDSHIFTS).flatten() else {
        let error = redshift.error("`redshifts` needs the thorn `lcdm`, without which a run has no redshift");
        return Err(error.with_help("list `lcdm`, or give `times`"));
    };
    if z > start {
        return Err(redshift.error(format!("z = {z} is before the run starts, at z = {start}")));
    }
    time_at(z).ok_or_else(|| redshift.error(format!("in this slicing the background never gets to a redshift of {z}")))
}

/// Warns of the moments that lie after the run's end. They are no error, since it may be resumed with a later end.
fn watch_the_end(setup: &mut Setup, clock: &Clock, mut moments: Vec<(f64, String)>) {
    let thorn = setup.thorn_name();
    let mut warn_of_those_after = move |end: f64| {
        let missed: Vec<String> =
            moments.extract_if(.., |(time, _)| Clock::is_before(end, *time)).map(|(_, label)| label).collect();
        if !missed.is_empty() {
            tracing::warn!(
                target: cereus_framework::UPKEEP,
                "{thorn}: the run ends at t = {end}, before {}; nothing is written there unless it is resumed with a \
                 later end",
                missed.join(", ")
            );
        }
        !moments.is_empty()
    };
    // A run that ends after a number of steps, or at a goal, knows its final time only when it gets there.
    if warn_of_those_after(clock.end.unwrap_or(f64::INFINITY)) && (clock.steps.is_some() || clock.goal.is_some()) {
        setup.routine(Bin::Shutdown, "name_missed_moments", move |context| {
            warn_of_those_after(context.time());
            Ok(())
        });
    }
}
