//! Chains of jobs on two ranks under a real Slurm.

use std::collections::BTreeSet;
use std::fs;

use super::cluster::Cluster;
use super::{AWKWARD, TEN_STEPS, assert_says, history, library, segment_file, slow_disk, statuses};
use crate::mpi::launch::{MPIRUN, plugin};
use crate::support::{Outcome, Sandbox, in_clone, run};

fn cereus(cluster: &Cluster, sandbox: &Sandbox, args: &[&str]) -> Outcome {
    cluster.attach(&mut sandbox.command(args)).output().unwrap().into()
}

fn submit(cluster: &Cluster, sandbox: &Sandbox, more: &[&str]) -> Outcome {
    let args = ["submit", "sim.yaml", "--machine", "machine.yaml", "--ranks-per-node", "2"];
    cereus(cluster, sandbox, &[&args, more].concat())
}

#[test]
fn three_chained_jobs_give_the_bits_of_one_run() {
    let sandbox = Sandbox::new(TEN_STEPS);
    let cluster = Cluster::start();
    let machine = "partition: main\ncores_per_node: 2\nmemory_per_node: 4000M\n";
    sandbox.write("machine.yaml", format!("{machine}{}", slow_disk(&sandbox.path(""))));
    submit(&cluster, &sandbox, &["--partition", "none"]).failed(1, &["nvalid partition"]);
    submit(&cluster, &sandbox, &["--walltime", "3h"]).failed(2, &["partition `main`", "2 h 0 min"]);
    submit(&cluster, &sandbox, &["--output", AWKWARD]).succeeded();
    cluster.wait_for_empty_queue();

    let directory = sandbox.path(AWKWARD);
    let log = fs::read_to_string(directory.join("submit-0000/slurm.log")).unwrap();
    assert_eq!(history(&directory), ["stopped 0-4", "stopped 4-8", "finished 8-10"], "{log}");
    assert_eq!(cluster.jobs("%T %j"), vec![format!("COMPLETED {}", AWKWARD.replace(['\r', '\n'], "_")); 3]);
    assert_says(&cereus(&cluster, &sandbox, &["status", AWKWARD]).out, &["state finished", "3 so far"]);

    let rows = |text: &str| text.lines().filter(|row| !row.starts_with('#')).map(str::to_owned).collect::<Vec<_>>();
    let mut chained = BTreeSet::new();
    for segment in 0..3 {
        assert_says(&segment_file(&directory, segment, "log.txt"), &["ranks 2 = "]);
        chained.extend(rows(&segment_file(&directory, segment, "rho.norm2.asc")));
    }
    let whole = rows(&run(TEN_STEPS, &[]).text_output()["rho.norm2.asc"]);
    assert_eq!(whole.len(), 11);
    assert_eq!(chained, whole.into_iter().collect());
}

#[test]
fn a_chain_outlives_a_signal_and_a_requeue_and_ends_with_scancel() {
    let sandbox = Sandbox::new(&TEN_STEPS.replace("steps: 10", "steps: 1e9, step: 1e-9"));
    let cluster = Cluster::start();
    sandbox.write("machine.yaml", format!("launcher: {} -n 2", in_clone(MPIRUN).display()));
    let has_saved = |segment: usize| {
        let statuses = statuses(&sandbox.path("sim"));
        statuses.get(segment).is_some_and(|s| s["checkpoint_iteration"].as_u64() > s["start_iteration"].as_u64())
    };
    submit(&cluster, &sandbox, &[]).succeeded();
    cluster.wait_until("the first job has a checkpoint", || has_saved(0));
    assert!(cluster.listeners().iter().any(|name| name.starts_with("mpirun")));
    submit(&cluster, &sandbox, &["--resume"]).failed(2, &["job 1 is running"]);

    cluster.ask("scancel", &["--batch", "--signal=USR1", "1"]).succeeded();
    cluster.wait_until("the second job has a checkpoint", || has_saved(1));
    assert_says(&cereus(&cluster, &sandbox, &["status", "sim"]).out, &["state running", "job 2 is running"]);

    // This is what Slurm does by itself when a node fails. It would then hold the job back for two minutes.
    cluster.ask("scontrol", &["requeue", "2"]).succeeded();
    // slurmd refuses a job that comes back within the second in which it was killed.
    cluster.wait_until("the second job is queued again", || cluster.jobs("%T").contains(&"PENDING".into()));
    std::thread::sleep(std::time::Duration::from_secs(2));
    cluster.wait_until("the second job has run again", || {
        cluster.ask("scontrol", &["update", "JobId=2", "StartTime=now"]);
        has_saved(2)
    });

    cluster.ask("scancel", &["2"]).succeeded();
    cluster.wait_for_empty_queue();
    assert_eq!(cluster.jobs("%T"), ["COMPLETED", "CANCELLED"]);
    let log = fs::read_to_string(sandbox.path("sim/submit-0000/slurm.log")).unwrap();
    assert_says(&log, &["job 1 starts", "stopped by SIGUSR1", "job 2 was cancelled"]);
    let statuses = statuses(&sandbox.path("sim"));
    assert!(statuses.len() == 3 && statuses.windows(2).all(|s| s[0]["start_iteration"] != s[1]["start_iteration"]));
}

#[test]
fn a_chain_outlives_a_job_that_is_killed_at_its_time_limit() {
    let sandbox = Sandbox::new(TEN_STEPS);
    let cluster = Cluster::start();
    let hang = "[ -e hung ] && exit\ntrap '' TERM USR1\ntouch hung\nsleep 3600\n";
    sandbox.write("launcher", format!("srun --mpi={} \"$@\"\n{hang}", plugin()));
    sandbox.write("machine.yaml", format!("launcher: sh ../../launcher\n{}", slow_disk(&sandbox.path(""))));
    submit(&cluster, &sandbox, &["--set", "time.steps=6"]).succeeded();
    cluster.wait_until("the first job hangs", || sandbox.path("sim/submit-0000/hung").exists());
    cluster.ask("scontrol", &["update", "JobId=1", "EndTime=now+1"]).succeeded();
    cluster.wait_for_empty_queue();
    assert_eq!(cluster.jobs("%T"), ["TIMEOUT", "COMPLETED"]);
    assert_eq!(history(&sandbox.path("sim")), ["stopped 0-4", "finished 4-6"]);
}

#[test]
fn the_setup_reaches_the_ranks_of_jobs_that_inherit_nothing() {
    let cluster = Cluster::start();
    for (options, export) in [("[--export=NONE]", None), ("[]", Some("NONE"))] {
        let sandbox = Sandbox::new(&TEN_STEPS.replace("steps: 10", "steps: 6"));
        // A rank that lacked this would never start MPI, which it would not keep to loopback.
        sandbox.write("guard", "[ \"$MODULE\" = loaded ] && exec \"$@\"");
        let disk = library("slow_disk", &sandbox.path(""));
        let setup = format!("export MODULE=loaded {}; LD_PRELOAD+=:{}", cluster.settings(), disk.display());
        sandbox
            .write("machine.yaml", format!("options: {options}\nsetup: '{setup}'\nlauncher: srun /bin/sh ../../guard"));
        let mut submit = sandbox.command(&["submit", "sim.yaml", "--machine", "machine.yaml", "--ranks-per-node", "2"]);
        cluster.attach(&mut submit).env("SBATCH_ACCOUNT", "usual");
        Outcome::from(submit.envs(export.map(|kept| ("SBATCH_EXPORT", kept))).output().unwrap()).succeeded();
        cluster.wait_for_empty_queue();
        let log = fs::read_to_string(sandbox.path("sim/submit-0000/slurm.log")).unwrap();
        assert_eq!(history(&sandbox.path("sim")), ["stopped 0-4", "finished 4-6"], "{log}");
        assert_says(&segment_file(&sandbox.path("sim"), 1, "log.txt"), &["ranks 2 = "]);
    }
    assert_eq!(cluster.jobs("%a"), ["usual"; 4]);
}

#[test]
fn each_thread_gets_a_whole_core_where_a_core_has_two() {
    let cluster = Cluster::with_cores("Sockets=1 CoresPerSocket=2 ThreadsPerCore=2", "CR_Core_Memory");
    // Processors 0 and 1 are the first core.
    for (flags, options, processors, is_short) in [
        (["1", "2"], "", "0-3", false),
        (["2", "1"], "", "0-3", false),
        (["1", "1"], "", "0-1", false),
        (["1", "2"], "--hint=multithread", "0-1", false),
        (["2", "2"], "", "0-3", true),
    ] {
        let sandbox = Sandbox::new(&TEN_STEPS.replace("steps: 10", "steps: 1"));
        sandbox.write("machine.yaml", format!("options: [{options}]\nsetup: scontrol -d show job $SLURM_JOB_ID"));
        let args =
            ["submit", "sim.yaml", "--machine", "machine.yaml", "--ranks-per-node", flags[0], "--threads", flags[1]];
        let err = cereus(&cluster, &sandbox, &args).succeeded().err;
        assert_eq!(err.contains("has 2 cores, so its 4 threads"), is_short, "{err}");
        cluster.wait_for_empty_queue();
        let log = fs::read_to_string(sandbox.path("sim/submit-0000/slurm.log")).unwrap();
        assert_says(&log, &[&format!("CPU_IDs={processors} "), "the run finished"]);
    }
}

#[test]
fn each_task_of_an_array_goes_on_as_a_chain() {
    let sandbox = Sandbox::new(TEN_STEPS);
    let cluster = Cluster::start();
    sandbox.write("machine.yaml", slow_disk(&sandbox.path("")));
    let submit = |more: &[&str]| {
        let args = ["submit", "sim.yaml", "--machine", "machine.yaml", "--vary", "time.steps=[3, 6]"];
        cereus(&cluster, &sandbox, &[&args, more].concat())
    };
    submit(&["--partition", "none"]).failed(1, &["nvalid partition"]);
    assert!(!sandbox.path("sim").exists());
    submit(&["--jobs", "1"]).succeeded();
    submit(&["--resume"]).failed(2, &["is in the queue already"]);
    cluster.wait_for_empty_queue();

    let log = fs::read_to_string(sandbox.path("sim/run-0001/submit-0000/slurm.log")).unwrap();
    assert_eq!(history(&sandbox.path("sim/run-0000")), ["finished 0-3"]);
    assert_eq!(history(&sandbox.path("sim/run-0001")), ["stopped 0-4", "finished 4-6"], "{log}");
    assert_says(&cereus(&cluster, &sandbox, &["status", "sim/run-0001"]).out, &["2 so far"]);
    cereus(&cluster, &sandbox, &["report", "sim"]).succeeded();
    let last: f64 = crate::sweep::table(&sandbox, "table.csv")[1]["rho.norm2"].parse().unwrap();
    assert_eq!(last, run(TEN_STEPS, &["time.steps=6"]).last("rho.norm2.asc"));
    submit(&["--resume"]).failed(0, &["finished already"]);
}
