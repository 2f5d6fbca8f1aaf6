//! Where the verdict is told, and what it outlasts.

use cereus::framework::{Bin, Result, Setup, Thorn, equations, thorn, variables};
use cereus_core::host::Legend;

use super::{PANCAKE, attempt, first_warning, status, warnings};
use crate::mpi::launch::Launch;
use crate::support::{Sandbox, run};

const UNRESOLVED: [&str; 2] = ["lcdm.end_redshift=1.8", "checkpoint={}"];

#[test]
fn the_summary_the_status_and_the_report_all_carry_it() {
    let (sandbox, outcome) = attempt(PANCAKE, &UNRESOLVED);
    let warning = first_warning(&sandbox, &["the flow"]);
    assert!(outcome.succeeded().err.lines().last().unwrap().starts_with("verdict: doubtful (1 warning, on the flow)"));
    let words = |text: &str| text.split_whitespace().collect::<Vec<_>>().join(" ");
    let told = words(&sandbox.cereus(&["status", "sim"]).succeeded().out);
    assert!(told.contains("verdict doubtful") && told.contains(&words(&warning)), "{told}");
    let page = std::fs::read_to_string(sandbox.path(sandbox.cereus(&["report", "sim"]).out.trim_end())).unwrap();
    assert!(page.contains(">doubtful</span>") && !page.contains(">sound</span>") && page.contains(&warning[..60]));
}

#[test]
fn a_resumed_run_keeps_it_and_still_knows_the_cause() {
    let sandbox = run(PANCAKE, &UNRESOLVED);
    let resume = |end: &str| sandbox.with("run", &[end, "checkpoint={}"], &["--resume", "--threads", "1"]);
    resume("lcdm.end_redshift=1.79").succeeded();
    assert_eq!(status(&sandbox, 1)["warnings"], status(&sandbox, 0)["warnings"]);
    resume("lcdm.end_redshift=0").failed(1, &["likeliest cause", "piling up"]);
}

#[test]
fn what_is_no_doubt_of_the_numbers_does_not_count() {
    let (sandbox, outcome) = attempt(PANCAKE, &["lcdm.end_redshift=900", "series.redshifts=[5]"]);
    assert!(outcome.succeeded().err.contains("warning: series: the run ends"));
    assert!(warnings(&sandbox).is_empty() && status(&sandbox, 0)["verdict"] == "sound");
}

#[test]
fn ranks_come_to_the_same_one() {
    let parameters = PANCAKE.replace("end_redshift: 0", "end_redshift: 1.8");
    let (alone, shared) = (run(&parameters, &[]), Sandbox::new(&parameters));
    let launch = Launch::new(&shared, "");
    let log = if cfg!(feature = "mpi") { launch.on(2) } else { launch }.run().succeeded().err;
    assert_eq!((warnings(&shared), log.matches("warning: ").count()), (warnings(&alone), 1));
}

variables! {
    /// A field with a label.
    charge[i]: label("q_e");
    /// What should be zero.
    gauss: vanishes, label("G");
}

thorn! {
    /// Has labels of its own.
    labelled: Labelled {}
    variables: [charge, gauss];
}

impl Thorn for Labelled {
    fn set_up(self, setup: &mut Setup) -> Result<()> {
        setup.equations(Bin::Analysis, "set", equations! { charge[i] = 0; gauss = 1e-9; });
        Ok(())
    }
}

#[test]
fn a_program_that_lacks_a_users_thorn_still_has_its_labels() {
    assert_eq!(charge.components()[1].legend(), Legend { label: Some("q_ey".into()), ..Legend::default() });
    let sandbox = Sandbox::new(&PANCAKE.replace("[delta]}", "[charge, gauss]}\n  labelled:"));
    Launch::new(&sandbox, "--set time.steps=2").with_own_thorns().run().succeeded();
    let page = std::fs::read_to_string(sandbox.path(sandbox.cereus(&["report", "sim"]).out.trim_end())).unwrap();
    let constraints = page.split_once("<section id=\"constraints\">").unwrap().1.split("</section>").next().unwrap();
    assert!(constraints.contains("<b>gauss</b>") && constraints.contains(">G</text>") && page.contains(">ey</tspan>"));
}
