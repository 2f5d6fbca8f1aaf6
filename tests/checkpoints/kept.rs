//! Format 4, which holds the values that thorns keep.

use std::fs;

use cereus::framework::serde::{Deserialize, Serialize};
use cereus::framework::{Bin, Context, Kept, Result, Setup, Thorn, thorn};

use crate::mpi::launch::Launch;
use crate::support::{Sandbox, columns};

thorn! {
    /// Keeps the time after each step, and writes them all at the end.
    test_logbook: Logbook {}
}

#[derive(Default, Serialize, Deserialize)]
#[serde(crate = "cereus::framework::serde")]
struct Entries {
    times: Vec<f64>,
}

impl Thorn for Logbook {
    fn set_up(self, setup: &mut Setup) -> Result<()> {
        let kept = Kept::<Entries>::new("test_logbook::entries");
        let note = move |context: &mut Context| {
            let mut entries = context.load(kept)?.unwrap_or_default();
            entries.times.push(context.time());
            context.store(kept, &entries)
        };
        setup.routine(Bin::PostStep, "note", note).keeps(kept);
        setup.routine(Bin::Shutdown, "write", move |context| {
            let times = context.load(kept)?.unwrap_or_default().times;
            let text: String = times.iter().map(|time| format!("{time}\n")).collect();
            context.segment().map_or(Ok(()), |segment| segment.append("logbook.asc", "", &text))
        });
        Ok(())
    }
}

const RUN: &str = "
thorns:
  grid: {lower: 0, upper: 1, cells: 1}
  time: {start: 1, step: 0.125, steps: 4}
  flrw: {hubble: 2/3}
  dust:
  test_logbook:
  series: {every: 1, variables: [rho], reductions: [maximum]}
  checkpoint:
";

#[test]
fn a_checkpoint_in_format_4_is_resumed_with_what_its_thorns_kept() {
    let sandbox = Sandbox::new(RUN);
    Launch::new(&sandbox, "").with_own_thorns().run().succeeded();
    let fixture = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/checkpoint-format-4.h5");
    fs::copy(fixture, sandbox.output("checkpoint.chkpt.it_4.h5")).unwrap();
    let resumed = Launch::new(&sandbox, "--resume --set time.steps=8").with_own_thorns().run().succeeded();
    assert!(resumed.err.contains("at iteration 4"), "{}", resumed.err);

    let times: Vec<f64> = (1..=8).map(|step| 1.0 + 0.125 * f64::from(step)).collect();
    assert_eq!(columns(&sandbox.path("sim/output-0001/sim/logbook.asc")).concat(), times);
    let last = columns(&sandbox.path("sim/output-0001/sim/rho.maximum.asc")).pop().unwrap();
    assert!((last[2] * 6.0 * std::f64::consts::PI * 4.0 - 1.0).abs() < 1e-3, "{last:?}");
}
