//! The background's expansion against coordinate time, in the run's own slicing.

use std::cell::RefCell;
use std::f64::consts::PI;
use std::rc::Rc;

use cereus_framework::{Setup, variables};

use crate::cosmology::{Background, PERTURBED, Perturbed};
use crate::gauge::LAPSE;
use crate::origin::ORIGIN;
use crate::spacetime::{K, alpha};

variables! {
    /// The redshift 1/a − 1 of the background, in the run's slicing.
    pub redshift: global, label("z"), redshift_file("lcdm-redshift");
    /// The lapse of the background, which a run that starts from this one's state needs for its redshifts.
    pub background_lapse: named("lcdm_background_lapse"), global;
}

/// The name of the file, in each segment of a run, that lists the iteration, the time and the [`redshift`].
pub const REDSHIFT_SERIES: &str = "lcdm-redshift..asc";

/// No history is followed for more e-folds than this. Some would have no end, since their time tends to a limit.
const MOST_E_FOLDS: f64 = 200.0;
/// In a step ln α may change by this many times as much as ln a may.
const LAPSE_MARGIN: f64 = 4.0;

/// The run's slicing condition in a homogeneous universe.
#[derive(Clone)]
pub struct Slicing {
    /// The background's lapse at the start.
    pub first_lapse: f64,
    /// ∂_t α as a function of α and K, unless the lapse is 1.
    rate: Option<Rc<dyn Fn([f64; 2]) -> f64>>,
    /// Whether the mean is taken from K before it drives the lapse.
    subtracts_mean: bool,
}

impl Slicing {
    /// The slicing of a run that starts from this `background`, or `None` if its lapse is neither 1 nor evolved. Call
    /// it in [`Setup::later`].
    pub fn of(setup: &Setup, background: &Background) -> Option<Slicing> {
        let lapse = alpha.components()[0];
        let gauge = setup.get(LAPSE);
        let Some(rate) = setup.homogeneous_rate(lapse, [lapse, K.components()[0]]) else {
            return gauge.is_none().then_some(Slicing { first_lapse: 1.0, rate: None, subtracts_mean: false });
        };
        let first_lapse = match (setup.get(ORIGIN).flatten(), setup.get(PERTURBED)) {
            (Some(origin), _) => origin.lapse,
            (None, Some(Perturbed::Potential)) => background.scale_factor,
            (None, _) => 1.0,
        };
        let subtracts_mean = gauge.is_some_and(|gauge| gauge.mean.is_some());
        Some(Slicing { first_lapse, rate: Some(Rc::new(rate)), subtracts_mean })
    }

    /// Whether the lapse is evolved. Otherwise it is 1.
    pub fn is_evolved(&self) -> bool {
        self.rate.is_some()
    }

    /// ∂_t α at a place whose K is above that of a background with the rate `hubble` by `excess`.
    pub fn lapse_rate(&self, lapse: f64, hubble: f64, excess: f64) -> f64 {
        let trace = if self.subtracts_mean { 0.0 } else { -3.0 * hubble };
        self.rate.as_ref().map_or(0.0, |rate| rate([lapse, trace + excess]))
    }
}

/// The background at one time.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub struct Epoch {
    /// The coordinate time.
    pub time: f64,
    /// The scale factor and the expansion rate.
    pub background: Background,
    /// The lapse α.
    pub lapse: f64,
    /// The distance that light has gone since the start.
    pub conformal_time: f64,
}

impl Epoch {
    /// The rate at which the universe changes in proper time. It is H, except near a turnaround.
    pub fn pace(&self) -> f64 {
        self.background.hubble.abs().max((4.0 * PI / 3.0 * self.background.density()).sqrt())
    }
}

/// ln a, t, α, H and the conformal time.
type State = [f64; 5];

/// A background of a fluid and Λ, followed by RK4 in steps that are e-folds at its [`pace`](Epoch::pace).
#[derive(Clone)]
pub struct History {
    /// The run's slicing.
    pub slicing: Slicing,
    /// The background at the start.
    pub start: Epoch,
    longest_step: f64,
    /// The whole steps so far, which all clones share. They do not depend on what was asked, so a resumed run gets the
    /// same bits.
    steps: Rc<RefCell<Vec<State>>>,
}

impl History {
    /// The history of a universe that is `background` at a `time`, in steps of at most `longest_step` e-folds.
    pub fn new(slicing: Slicing, background: Background, time: f64, longest_step: f64) -> History {
        let lapse = slicing.first_lapse;
        let first = [background.scale_factor.ln(), time, lapse, background.hubble, 0.0];
        let start = Epoch { time, background, lapse, conformal_time: 0.0 };
        History { slicing, start, longest_step, steps: Rc::new(RefCell::new(vec![first])) }
    }

    /// The epoch after `count` whole steps, if the history is followed that far.
    pub fn after(&self, count: usize) -> Option<Epoch> {
        while self.steps.borrow().len() <= count && self.extend() {}
        self.steps.borrow().get(count).map(|&state| self.epoch(state))
    }

    /// The start, and the epoch after each whole step.
    pub fn epochs(&self) -> impl Iterator<Item = Epoch> {
        (0..).map_while(|count| self.after(count))
    }

    /// The epoch at a time, if the universe gets there.
    pub fn at(&self, time: f64) -> Option<Epoch> {
        let reached = self.last_step(|&[_, then, ..]| then <= time)?;
        // Newton's method finds the rest of a step, over which t is all but linear.
        let rest = (0..4).fold(0.0, |rest: f64, _| {
            let state = self.advanced(reached, rest);
            (rest + (time - state[1]) / self.slope(state)[1]).min(self.longest_step)
        });
        Some(Epoch { time, ..self.epoch(self.advanced(reached, rest)) })
    }

    /// The time at which a universe that expands for ever reaches a later `scale_factor`. It is `None` if the lapse
    /// blows up first.
    pub fn time_at(&self, scale_factor: f64) -> Option<f64> {
        let target = scale_factor.ln();
        let reached = self.last_step(|&[log_a, ..]| log_a < target)?;
        let [_, time, lapse, ..] = self.advanced(reached, target - reached[0]);
        (time.is_finite() && lapse.is_finite() && lapse > 0.0).then_some(time)
    }

    fn epoch(&self, [log_a, time, lapse, hubble, conformal_time]: State) -> Epoch {
        let start = self.start.background;
        let mut background = start.evolved(log_a.exp());
        // Friedmann's equation gives no sign, and so cannot take H through a turnaround.
        if start.lambda < 0.0 || start.hubble < 0.0 {
            background.hubble = hubble;
        }
        Epoch { time, background, lapse, conformal_time }
    }

    /// The derivatives with respect to the e-folds.
    fn slope(&self, state: State) -> State {
        let now = self.epoch(state);
        let Background { scale_factor, hubble, w, .. } = now.background;
        let pace = now.pace();
        let time = 1.0 / (now.lapse * pace);
        let lapse = time * self.slicing.lapse_rate(now.lapse, hubble, 0.0);
        let braking = -4.0 * PI * (1.0 + w) * now.background.density() / pace;
        [hubble / pace, time, lapse, braking, 1.0 / (scale_factor * pace)]
    }

    fn advanced(&self, from: State, step: f64) -> State {
        let along = |slope: State, share: f64| -> State { std::array::from_fn(|n| from[n] + share * step * slope[n]) };
        let k1 = self.slope(from);
        let k2 = self.slope(along(k1, 0.5));
        let k3 = self.slope(along(k2, 0.5));
        let k4 = self.slope(along(k3, 1.0));
        along(std::array::from_fn(|n| (k1[n] + 2.0 * (k2[n] + k3[n]) + k4[n]) / 6.0), 1.0)
    }

    /// Takes one more whole step, unless the history has been followed far enough or has broken down.
    fn extend(&self) -> bool {
        let mut steps = self.steps.borrow_mut();
        let last = steps[steps.len() - 1];
        if steps.len() as f64 * self.longest_step > MOST_E_FOLDS {
            return false;
        }
        // A small lapse can grow far faster than a does.
        let for_lapse = LAPSE_MARGIN * self.longest_step * (last[2] / self.slope(last)[2]).abs();
        let next = self.advanced(last, self.longest_step.min(for_lapse));
        let is_sound = next.iter().all(|value| value.is_finite());
        steps.extend(is_sound.then_some(next));
        is_sound
    }

    /// The last whole step that `is_early`, or else the start. It is `None` if all steps are early.
    fn last_step(&self, is_early: impl Fn(&State) -> bool) -> Option<State> {
        while self.steps.borrow().last().is_some_and(&is_early) {
            self.extend().then_some(())?;
        }
        let steps = self.steps.borrow();
        Some(steps[steps.partition_point(is_early).saturating_sub(1)])
    }
}
