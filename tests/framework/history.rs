//! Thorns from elsewhere that work after the run, or keep what differs among the ranks.

use std::fs;
use std::rc::Rc;

use cereus::framework::functions::maximum;
use cereus::framework::{AfterRun, Bin, Error, Expr, History, Kept, Outcome, Result, Setup, Thorn, thorn, variables};
use cereus::interfaces::matter::rho;

use crate::mpi::launch::{Launch, warped};
use crate::support::{Sandbox, columns};

thorn! {
    /// Writes the greatest density of every iteration once the run has ended, from the last to the first.
    test_hindsight: Hindsight {}
}

struct Backward(Expr);

impl AfterRun for Backward {
    fn run(&self, history: &History) -> Result<Outcome> {
        let mut text = String::new();
        for iteration in (0..=history.last_iteration()).rev() {
            let mut replay = history.replay(iteration)?;
            while replay.iteration() < iteration {
                replay.step()?;
            }
            let densest = replay.inspect(|context| context.scalars(&[self.0]))?[0];
            text += &format!("{iteration} {:e} {densest:e}\n", replay.time());
        }
        if history.ranks().rank() == 0 {
            let path = history.file("hindsight.txt")?;
            fs::write(&path, text).map_err(|cause| Error::writing(&path, cause))?;
        }
        Ok(Outcome::Finished)
    }
}

impl Thorn for Hindsight {
    fn set_up(self, setup: &mut Setup) -> Result<()> {
        let densest = maximum(rho.value());
        setup.routine(Bin::Checkpoint, "leave_waypoints", |context| context.leave_waypoint()).every(2);
        setup.after_run("look_back", Rc::new(Backward(densest))).reads([densest]);
        Ok(())
    }
}

#[test]
fn work_after_the_run_meets_the_very_states_that_the_run_had() {
    let sandbox = Sandbox::new(&(warped("{start: 1, steps: 5}") + "  test_hindsight:\n"));
    let launch = Launch::new(&sandbox, "--set series.every=1").with_own_thorns();
    if cfg!(feature = "mpi") { launch.on(2) } else { launch }.run().succeeded();
    let mut backward = columns(&sandbox.output("hindsight.txt"));
    backward.reverse();
    assert_eq!(backward, columns(&sandbox.output("rho.maximum.asc")));
    assert!(sandbox.path("sim/replay/waypoint.it_4.h5").exists());
}

thorn! {
    /// Keeps the number of its own process.
    test_discord: Discord {}
}

impl Thorn for Discord {
    fn set_up(self, setup: &mut Setup) -> Result<()> {
        let rank = Kept::<usize>::new("test_discord::rank");
        setup.routine(Bin::PostStep, "keep", move |context| context.store(rank, &context.ranks().rank())).keeps(rank);
        Ok(())
    }
}

#[test]
#[cfg(feature = "mpi")]
fn a_kept_value_that_differs_among_the_ranks_is_refused() {
    let sandbox = Sandbox::new(&(warped("{start: 1, steps: 1}") + "  test_discord:\n"));
    Launch::new(&sandbox, "").with_own_thorns().on(2).run().failed(1, &["a different `test_discord::rank`"]);
}

variables! {
    /// What the watch has seen.
    seen: global;
}

thorn! {
    /// Looks back at what only the watch writes.
    test_hearsay: Hearsay {}
    variables: [seen];
}

impl Thorn for Hearsay {
    fn set_up(self, setup: &mut Setup) -> Result<()> {
        setup.routine(Bin::Watch, "see", |context| context.set(seen.components()[0], 1.0)).writes(seen.components());
        setup.after_run("look_back", Rc::new(Backward(seen.value()))).reads([seen.value()]);
        Ok(())
    }
}

#[test]
fn work_after_the_run_cannot_read_what_a_replay_leaves_out() {
    let sandbox = Sandbox::new(&(warped("{start: 1, steps: 1}") + "  test_hearsay:\n"));
    Launch::new(&sandbox, "").with_own_thorns().run().failed(2, &["depends on `seen`", "test_hearsay::see"]);
}
