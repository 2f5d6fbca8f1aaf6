//! When one job queues the next and when it does not, and what `cereus status` then says.

use std::fs;
use std::process::{Child, Command, Stdio};

use serde_json::Value as Json;

use super::fake::Fake;
use super::{TEN_STEPS, assert_says, eventually, history, slow_disk, statuses};
use crate::support::Outcome;

/// Stays behind when the run has ended, like a launcher that hangs, until a file tells it to go.
const LINGER: &str = r#"trap '' USR1; "$@"; touch "$FAKE/ran"
while [ -d "$FAKE" ] && [ ! -e "$FAKE/go" ]; do sleep 0.1; done"#;

/// Submits a run whose jobs stop at iterations 4 and 8, and whose launcher is a shell script.
fn submitted(launcher: &str, flags: &[&str]) -> Fake {
    let fake = Fake::new("");
    fake.write("launcher", launcher);
    let machine = format!("launcher: sh {}\n{}", fake.path("launcher").display(), slow_disk(&fake.path("")));
    fake.write("machine.yaml", machine);
    fake.submit(flags).succeeded();
    fake
}

/// Starts the first job behind [`LINGER`], and waits until its run has stopped.
fn lingering() -> (Fake, Child) {
    let fake = submitted(LINGER, &[]);
    let job = fake.job(1).stderr(Stdio::piped()).spawn().unwrap();
    assert!(eventually(|| fake.path("fake/ran").exists()));
    (fake, job)
}

fn release(fake: &Fake, job: Child) -> Outcome {
    fake.write("fake/go", "");
    let outcome = job.wait_with_output().unwrap().into();
    fake.forget(1);
    outcome
}

fn signal(name: &str, process: &Child) {
    assert!(Command::new("sh").args(["-c", &format!("kill -{name} {}", process.id())]).status().unwrap().success());
}

#[test]
fn each_job_queues_the_next_until_the_run_is_finished() {
    let fake = submitted(r#"exec "$@""#, &[]);
    fake.run(1).succeeded();
    assert_says(&fake.read("fake/calls"), &["--dependency=afterany:1 "]);
    assert_says(&fake.status(), &["state queued", "40%, at iteration 4", "of running left", "job 2 is pending"]);
    fake.run(2).succeeded();
    fake.run(3).succeeded();
    assert_eq!(history(&fake.path("sim")), ["stopped 0-4", "stopped 4-8", "finished 8-10"]);
    assert_eq!(fake.queued(), 3);
    assert_says(&fake.status(), &["state finished", "100%", "segments 3", "3 so far; the run finished in job 3"]);
}

#[test]
fn progress_counts_the_steps_that_are_left_though_they_grow() {
    let fake = Fake::new("");
    fake.write("machine.yaml", slow_disk(&fake.path("")));
    // Each step takes t to 1.3 t, so four are a quarter of the steps, and a thirtieth of the time.
    let time = "time={start: 1, end: 1.3^15.7, expansion_per_step: 0.2, courant: 1}";
    fake.write("sim.yaml", TEN_STEPS.replace("ltb:", "flrw: {hubble: 2/3}"));
    fake.submit(&["--set", time, "--set", "grid={lower: 0, upper: 1000, cells: 4}"]).succeeded();
    fake.run(1).succeeded();
    assert_says(&fake.status(), &["25%, at iteration 4"]);
}

#[test]
fn the_run_gets_no_more_time_than_the_job_has_left() {
    let fake = submitted(r#"echo "$@""#, &["--walltime", "2h"]);
    assert!(fake.run(1).out.ends_with("--resume --walltime 3600s\n"));
}

#[test]
fn modules_are_loaded_first_and_a_missing_one_ends_the_job() {
    let fake = Fake::new("modules: [gcc/13, $(exit) b, missing]\nsetup: echo too far");
    fake.submit(&[]).succeeded();
    let module = r#"() { echo "$1 [$2]"; [ "$2" != missing ]; }"#;
    let outcome = Outcome::from(fake.job(1).env("BASH_FUNC_module%%", module).output().unwrap()).failed(1, &[]);
    assert_eq!(outcome.out, "load [gcc/13]\nload [$(exit) b]\nload [missing]\n");
}

#[test]
fn a_run_that_fails_or_stands_still_is_not_queued_again() {
    // The dust of this collapse reaches infinite density after several checkpoints.
    let fake = Fake::new("");
    fake.submit(&["--set", "time.steps=1000", "--set", "checkpoint.every=20"]).succeeded();
    fake.run(1).failed(1, &["job 1 queued no other, since the run failed"]);
    assert!(statuses(&fake.path("sim"))[0]["checkpoint_iteration"].as_u64() > Some(0));
    assert_says(&fake.status(), &["state failed", "\nmessage "]);
    assert_eq!(fake.queued(), 1);

    let cases = [
        (r#"exec "$@""#, "0.001s", "made no progress", "state stopped"),
        ("exit 3", "1h", "did not start (exit status: 3)", "state not started"),
    ];
    for (launcher, walltime, why, state) in cases {
        let fake = submitted(launcher, &["--walltime", walltime]);
        fake.run(1).failed(1, &[why]);
        assert_says(&fake.status(), &[state, why]);
        assert_eq!(fake.queued(), 1);
    }
}

#[test]
fn a_killed_run_is_queued_again_if_it_has_saved_progress() {
    for (wanted, every, jobs) in [(": [1-9]", "4", 2), (": [0n]", "1e9", 1)] {
        let fake = Fake::new("launcher: sh ../../launcher");
        let has_come = format!("grep -qs '\"checkpoint_iteration\"{wanted}' ../output-0000/sim/status.json");
        fake.write(
            "launcher",
            format!("\"$@\" & until {has_come} || ! kill -0 $!; do sleep 0.1; done; kill -9 $!; wait $!"),
        );
        let every = format!("checkpoint.every={every}");
        fake.submit(&["--set", "time={start: 1, steps: 1e9, step: 1e-9}", "--set", &every]).succeeded();
        fake.run(1);
        assert_eq!(fake.queued(), jobs);
        assert_says(&fake.status(), &[if jobs == 2 { "state queued" } else { "state killed" }]);
    }
}

#[test]
fn at_the_time_limit_the_next_job_is_queued_before_the_kill() {
    let (fake, mut job) = lingering();
    fake.set_state(1, "COMPLETING|0:00|TimeLimit");
    signal("TERM", &job);
    assert!(eventually(|| fake.read("sim/submit-0000/jobs.txt") == "1\n2\n"));
    job.kill().unwrap();
    release(&fake, job);
    fake.run(2).succeeded();
    assert_eq!(history(&fake.path("sim")), ["stopped 0-4", "stopped 4-8"]);
}

#[test]
fn a_cancelled_job_ends_the_chain_whether_slurm_or_the_signal_says_so_first() {
    let cancellations: [fn(&Fake, &Child); 2] =
        [|fake, _| fake.set_state(1, "COMPLETING|59:00|None"), |_, job| signal("TERM", job)];
    for cancel in cancellations {
        let (fake, job) = lingering();
        cancel(&fake, &job);
        release(&fake, job).succeeded();
        assert_eq!(fake.queued(), 1);
        assert_says(&fake.status(), &["state stopped", "job 1 was cancelled"]);
    }
}

#[test]
fn a_job_that_is_requeued_does_not_fork_the_chain() {
    let fake = submitted(r#"exec "$@""#, &[]);
    fake.run(1).succeeded();
    fake.run(1).succeeded();
    assert_eq!(history(&fake.path("sim")), ["stopped 0-4", "stopped 4-8"]);
    assert_eq!(fake.queued(), 2);
}

#[test]
fn a_chain_that_sbatch_has_broken_says_so_and_can_be_resumed() {
    let fake = submitted(r#"exec "$@""#, &[]);
    fake.write("fake/sbatch.error", "Job violates accounting policy");
    fake.run(1).failed(1, &["accounting policy", "--resume"]);
    assert_says(&fake.status(), &["state stopped", "checkpoint at iteration 4", "accounting policy"]);
    fs::remove_file(fake.path("fake/sbatch.error")).unwrap();
    fake.submit(&["--resume"]).succeeded();
    fake.run(2).succeeded();
    assert_eq!(history(&fake.path("sim")), ["stopped 0-4", "stopped 4-8"]);
}

#[test]
fn status_tells_a_live_run_from_a_killed_one_without_slurm() {
    let fake = Fake::new("");
    fake.cereus(&["status", "sim"]).failed(2, &["cannot read the directory sim"]);
    fake.cereus(&["status", "."]).failed(2, &["holds no run"]);
    let mut run =
        fake.command(&["run", "sim.yaml", "--threads", "1", "--set", "time={start: 1, steps: 1e9, step: 1e-9}"]);
    let mut run = run.stderr(Stdio::null()).spawn().unwrap();
    eventually(|| !statuses(&fake.path("sim")).is_empty());
    let (status, submit) = (fake.cereus(&["status", "sim"]), fake.submit(&["--overwrite"]));
    run.kill().and_then(|()| run.wait()).unwrap();
    assert_says(&status.out, &["state running"]);
    submit.failed(2, &["another run is using sim"]);
    assert_says(&fake.status(), &["state killed"]);
    assert!(!fake.path("fake/calls").exists());
}

#[test]
fn a_signal_to_a_job_stops_its_run_behind_any_launcher_and_the_stop_file_ends_the_chain() {
    // This shell would die of any signal, and pass none on.
    let fake = Fake::new("launcher: sh ../../launcher");
    fake.write("launcher", "\"$@\"\nexit");
    fake.submit(&["--set", "time={start: 1, steps: 1e9, step: 1e-9}"]).succeeded();
    for (segment, name) in ["USR1", "USR2", "HUP", "XCPU", ""].into_iter().enumerate() {
        let job = fake.job(segment + 1).stderr(Stdio::piped()).stdout(Stdio::null()).spawn().unwrap();
        let has_moved = |status: &Json| status["iteration"] != status["start_iteration"];
        assert!(eventually(|| statuses(&fake.path("sim")).get(segment).is_some_and(has_moved)));
        if name.is_empty() {
            fake.write("sim/cereus.stop", "")
        } else {
            signal(name, &job)
        }
        let reason = if name.is_empty() { "cereus.stop".to_owned() } else { format!("SIG{name}") };
        let err = Outcome::from(job.wait_with_output().unwrap()).succeeded().err;
        fake.forget(segment + 1);
        assert_says(&err, &[&format!("stopped by {reason} at")]);
        assert!(!fake.path("sim/cereus.stop").exists());
    }
    assert_eq!(fake.queued(), 5);
    assert_says(&fake.status(), &["state stopped", "job 5 was stopped by cereus.stop, and queued no other"]);
}

#[test]
fn a_signal_that_comes_before_the_run_has_started_is_not_lost() {
    let fake = Fake::new("launcher: sh ../../launcher");
    fake.write("launcher", "touch started\nuntil [ -e ../cereus.stop ]; do sleep 0.1; done\nexec \"$@\"");
    fake.submit(&["--set", "time={start: 1, steps: 1e9, step: 1e-9}"]).succeeded();
    let mut job = fake.job(1).stderr(Stdio::null()).stdout(Stdio::null()).spawn().unwrap();
    assert!(eventually(|| fake.path("sim/submit-0000/started").exists()));
    signal("USR1", &job);
    job.wait().unwrap();
    assert_eq!(statuses(&fake.path("sim"))[0]["message"], "stopped by SIGUSR1");
}

#[test]
fn a_chain_stays_on_the_cluster_that_took_its_first_job() {
    let fake = Fake::new("");
    fake.write("machine.yaml", format!("options: ['--clusters=near,far']\n{}", slow_disk(&fake.path(""))));
    fake.write("fake/cluster", ";far");
    fake.submit(&[]).succeeded();
    fake.run(1).succeeded();
    assert_says(&fake.status(), &["job 2 is pending"]);
    let calls = fake.read("fake/calls");
    assert_says(&calls, &["sinfo --clusters=near,far ", "sbatch --clusters=far --dependency=afterany:1 "]);
    assert!(calls.lines().filter(|call| call.starts_with("squeue")).all(|call| call.contains(" --clusters=far ")));
}

#[test]
fn a_chain_carries_a_run_through_the_trace_of_its_rays() {
    let fake = submitted(r#"exec "$@""#, &["--set", "rays={observers: {O: [0, 0, 0]}, nside: 1, memory: 0.003}"]);
    let is_finished = || history(&fake.path("sim")).last().is_some_and(|last| last.starts_with("finished"));
    let jobs = (1..20).find(|&job| fake.run(job).succeeded().status.is_some() && is_finished()).unwrap();
    assert!(jobs > 3, "no job was stopped in the trace: {:?}", history(&fake.path("sim")));
    assert!(fake.path(&format!("sim/output-{:04}/sim/rays.h5", jobs - 1)).exists());
}
