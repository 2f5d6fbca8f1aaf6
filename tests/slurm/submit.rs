//! What `cereus submit` checks, writes and asks for.

use std::ffi::OsStr;
use std::fs;
use std::os::unix::ffi::OsStrExt;

use super::fake::Fake;
use super::{AWKWARD, TEN_STEPS, assert_says, history, segment_file};
use crate::support::{Outcome, example};

const MACHINE: &str = "partition: compute
account: my project
cores_per_node: 8
memory_per_node: 64 GB
max_walltime: 1d6h
modules: [gcc/13, openmpi]
setup: ulimit -c 0
launcher: mpirun --bind-to none
options: [--qos=long, '--comment=#1 \"a\\b\"', --exclusive]
";

#[test]
fn a_dry_run_prints_the_script_and_touches_nothing() {
    let fake = Fake::new(MACHINE);
    let script = fake.submit(&["--dry-run", "--nodes", "2", "--threads", "4"]).succeeded().out;
    let options: Vec<&str> = script.lines().filter_map(|line| line.strip_prefix("#SBATCH --")).collect();
    let expected = [
        "partition=compute",
        "account=\"my project\"",
        "nodes=2",
        "ntasks-per-node=2",
        "cpus-per-task=4",
        "time=30:00:00",
        "requeue",
        "qos=long",
        r##"comment="#1 \"a\\b\"""##,
        "exclusive",
    ];
    assert!(expected.iter().all(|option| options.contains(option)), "{script}");
    assert_says(&script, &["module load gcc/13 || exit\nmodule load openmpi || exit\nulimit -c 0\n", "--mem="]);
    assert_says(&script, &["mpirun --bind-to none /", "--threads 4 --resume"]);

    let flags = ["--dry-run", "--ranks-per-node", "4", "--partition", "debug", "--walltime", "90m"];
    let script = fake.submit(&flags).succeeded().out;
    assert_says(&script, &["--partition=debug\n", "--cpus-per-task=2\n", "--time=01:30:00\n"]);

    let bare = fake.cereus(&["submit", "sim.yaml", "--dry-run", "--nodes", "2"]).succeeded();
    assert_says(&bare.out, &["--ntasks=2\n", "--cpus-per-task=1\n", "--time=01:00:00\n", " srun /"]);
    assert_says(&bare.err, &["not checked without `memory_per_node`"]);
    assert!(!fake.path("sim").exists() && !fake.path("fake/calls").exists());
}

#[test]
fn a_run_on_gpus_asks_for_one_a_rank_and_must_fit_them() {
    let cluster = "cores_per_node: 64\ngpus_per_node: 4\nmemory_per_gpu: 80 GB\n";
    let submit = |machine: &str, more: &[&str]| Fake::new(machine).submit(&[&["--dry-run", "--gpu"], more].concat());
    let script = submit(cluster, &["--nodes", "2"]).succeeded().out;
    assert_says(&script, &["--ntasks=8\n", "--cpus-per-task=16\n", "--gpus-per-node=4\n"]);
    assert_says(&submit("", &[]).succeeded().out, &["--gpus-per-node=1\n"]);
    let own_way = submit("options: [--gres=gpu:h100:2]", &["--ranks-per-node", "2"]).succeeded().out;
    let on_host = Fake::new(cluster).submit(&["--dry-run"]).succeeded().out;
    assert!(!own_way.contains("--gpus") && !on_host.contains("--gpus"), "{own_way}{on_host}");
    submit(cluster, &["--ranks-per-node", "8"]).failed(2, &["machine.yaml:2:16", "4 GPUs, too few for 8 ranks"]);
    submit(cluster, &["--set", "grid.cells=1000"]).failed(2, &["machine.yaml:3:17", "a GPU has 80.0 GB"]);
}

#[test]
fn a_warning_about_the_parameters_comes_once() {
    let err = Fake::new("").submit(&["--dry-run", "--set", "time={start: 1, end: 4.5}"]).succeeded().err;
    assert_eq!(err.matches("does not last to the end").count(), 1, "{err}");
}

#[test]
fn faults_in_a_machine_file_are_named_with_their_place() {
    let cases: [(&str, &[&str]); 11] = [
        ("partiton: a", &["machine.yaml:1:1", "did you mean `partition`?"]),
        ("account: a\naccount: b", &["machine.yaml:2:1", "`account`"]),
        ("account: \"a\\n#SBATCH --hold\"", &["machine.yaml:1:10", "one line"]),
        ("cores_per_node: 0", &["machine.yaml:1:17", "at least 1"]),
        ("cores_per_node: 2", &["machine.yaml:1:17", "2 cores", "4 threads"]),
        ("memory_per_node: 256", &["machine.yaml:1:18", "256 GB"]),
        ("memory_per_node: -1 GB", &["machine.yaml:1:18", "`-1 GB`"]),
        ("max_walltime: 12", &["machine.yaml:1:15", "2h"]),
        ("max_walltime: 1h", &["machine.yaml:1:15", "1 h 0 min", "2 h 0 min"]),
        ("options: [--exclusive, -C cpu]", &["machine.yaml:1:24", "--name=value"]),
        ("options: --array=1-4", &["machine.yaml:1:10", "--array"]),
    ];
    for (machine, words) in cases {
        let fake = Fake::new(machine);
        fake.submit(&["--threads", "4", "--walltime", "2h"]).failed(2, words);
        assert!(!fake.path("sim").exists() && fake.queued() == 0);
    }
}

#[test]
fn a_run_that_could_not_start_is_not_queued() {
    let fake = Fake::new("");
    fake.submit(&["--set", "bssn.ordre=4"]).failed(2, &["did you mean `order`?"]);
    fake.submit(&["--nodes", "2", "--set", "threads.poison=true"]).failed(2, &["`threads`", "2 ranks"]);
    fake.submit(&["--nodes", "100000", "--dry-run"]).failed(2, &["too many ranks"]);
    fake.submit(&["--nodes", "0"]).failed(2, &["--nodes"]);
    fake.submit(&["--output", "sim.yaml"]).failed(2, &["is a file"]);
    let mut not_unicode = fake.attach(fake.command(&["submit", "sim.yaml", "--output"]));
    Outcome::from(not_unicode.arg(OsStr::from_bytes(b"\xff")).output().unwrap()).failed(2, &["not Unicode"]);
    fake.cereus(&["submit", "sim.yaml", "--machine", "none.yaml"]).failed(2, &["none.yaml"]);
    assert!(!fake.path("sim").exists() && fake.queued() == 0);
}

#[test]
fn memory_is_checked_against_a_compute_node_and_not_this_one() {
    // 8000³ points of at least 17 doubles are over 69 TB, which no login node has.
    let huge = ["--set", "grid.cells=8000"];
    Fake::new("memory_per_node: 1000 TB").submit(&huge).succeeded();
    let fake = Fake::new("memory_per_node: 256 GB");
    let spread = |nodes| fake.submit(&[huge[0], huge[1], "--dry-run", "--ranks-per-node", "8", "--nodes", nodes]);
    spread("250").failed(2, &["machine.yaml:1:18", "256 GB", "--nodes"]);
    spread("8000").succeeded();

    let fake = Fake::new("");
    fake.write("fake/sinfo.answer", "short*|1000|30:00\nshort*|2000|30:00\nlong|1|2-00:00:00\n");
    fake.submit(&huge).failed(2, &["partition `short`", "2.1 GB"]);
    fake.submit(&[]).failed(2, &["partition `short`", "30 min 0 s"]);
    fake.submit(&["--partition", "long", "--walltime", "49h"]).failed(2, &["48 h 0 min"]);
    fake.submit(&["--partition", "long", "--walltime", "48h"]).succeeded();
}

#[test]
fn nothing_is_left_or_lost_when_sbatch_is_missing_or_refuses() {
    let fake = Fake::new("");
    let mut without_slurm = fake.attach(fake.command(&["submit", "sim.yaml"]));
    Outcome::from(without_slurm.env("PATH", fake.path("fake")).output().unwrap()).failed(1, &["cannot find sbatch"]);
    fake.write("fake/sbatch.error", "sbatch: error: Invalid account");
    fake.submit(&[]).failed(1, &["Invalid account"]);
    assert!(!fake.path("sim").exists());

    fake.with("run", &[], &["--threads", "1"]).succeeded();
    fake.submit(&["--overwrite"]).failed(1, &["Invalid account"]);
    assert_eq!(history(&fake.path("sim")), ["finished 0-10"]);

    fs::remove_file(fake.path("fake/sbatch.error")).unwrap();
    fake.submit(&["--overwrite"]).succeeded();
    assert!(history(&fake.path("sim")).is_empty() && fake.queued() == 1);
}

#[test]
fn a_run_is_in_the_queue_only_once() {
    let fake = Fake::new("");
    let racers = [(); 3].map(|()| fake.attach(fake.command(&["submit", "sim.yaml"])));
    let outcomes: Vec<Outcome> = std::thread::scope(|scope| {
        racers.map(|mut racer| scope.spawn(move || racer.output().unwrap().into())).map(|t| t.join().unwrap()).into()
    });
    assert_eq!(outcomes.iter().filter(|outcome| outcome.out == "Submitted batch job 1\n").count(), 1);
    assert_says(&fake.status(), &["state queued", "job 1 is pending (Priority)"]);
    for flag in ["--resume", "--overwrite"] {
        fake.submit(&[flag]).failed(2, &["job 1 is pending", "scancel 1"]);
    }
    fake.write("fake/squeue.error", "Unable to contact slurm controller");
    fake.submit(&["--resume"]).failed(1, &["cannot tell whether sim is queued", "Unable to contact"]);
    assert_says(&fake.status(), &["nothing is known of job 1"]);
    assert_eq!(fake.queued(), 1);

    fs::remove_file(fake.path("fake/squeue.error")).unwrap();
    fake.set_state(1, "CANCELLED|1:00:00|None");
    assert_says(&fake.status(), &["state not started", "job 1 has left the queue"]);
    assert_eq!(fake.submit(&[]).succeeded().out, "Submitted batch job 2\n");
}

#[test]
fn a_finished_run_is_queued_again_only_with_a_later_end_and_the_same_physics() {
    let fake = Fake::new("");
    fake.with("run", &[], &["--threads", "1"]).succeeded();
    fake.submit(&[]).failed(2, &["already holds a run", "--resume"]);
    assert_says(&fake.submit(&["--resume"]).succeeded().err, &["finished already"]);
    let later = ["--resume", "--set", "time.steps=12"];
    fake.submit(&[&later[..], &["--set", "bssn.order=2"]].concat()).failed(2, &["`bssn.order` was 4 and is 2"]);
    assert_eq!(fake.queued(), 0);
    fake.submit(&later).succeeded();
    fake.run(1).succeeded();
    assert_eq!(history(&fake.path("sim")), ["finished 0-10", "finished 10-12"]);
}

#[test]
fn the_job_runs_the_parameters_as_they_were_submitted() {
    let fake = Fake::new("partition: compute");
    let mut submit = fake.attach(fake.command(&["submit", "sim.yaml", "--machine", "machine.yaml"]));
    submit.args(["--set", "time.steps=3"]).envs([("SBATCH_PARTITION", "other"), ("SBATCH_ACCOUNT", "usual")]);
    Outcome::from(submit.output().unwrap()).succeeded();
    let environment = fake.read("fake/environment1");
    assert!(!environment.contains("SBATCH_PARTITION") && environment.contains("SBATCH_ACCOUNT=usual"));

    fake.write("sim.yaml", "edited");
    fake.run(1).succeeded();
    assert_eq!(history(&fake.path("sim")), ["finished 0-3"]);
    assert_eq!(fake.read("sim/submit-0000/original.yaml"), TEN_STEPS);
}

#[test]
fn files_that_the_parameters_name_are_found_from_the_job() {
    let fake = Fake::new("");
    let parameters = example("lcdm_spectrum").replace("formula: 2*pi", "file: pk.txt\n#");
    let folder = AWKWARD.replace('\r', "\u{85}");
    fs::create_dir(fake.path(&folder)).unwrap();
    fake.write(&format!("{folder}/sim.yaml"), parameters);
    fake.write(&format!("{folder}/pk.txt"), "1e-4 1e4\n1e-3 10\n1e-2 1e-2\n1e-1 1e-5\n");
    fake.cereus(&["submit", &format!("{folder}/sim.yaml"), "--set", "grid.cells=16", "--set", "time.steps=1"])
        .succeeded();
    fake.run(1).succeeded();
    assert_eq!(history(&fake.path("sim")), ["finished 0-1"]);
}

#[test]
fn names_stay_text_whatever_they_hold() {
    let names = [AWKWARD, AWKWARD.split('\r').next().unwrap(), "-\t\\", "'"];
    for name in names {
        let fake = Fake::new("");
        let directory = fake.path("").join(name).join("sim");
        let mut submit = fake.attach(fake.command(&["submit", "sim.yaml", "--set", "time.steps=1", "--output"]));
        Outcome::from(submit.arg(&directory).output().unwrap()).succeeded();
        fake.run(1).succeeded();
        assert!(!segment_file(&directory, 0, "rho.norm2.asc").is_empty(), "{name:?}");
        assert!(!fake.path("fake/hit").exists() && !directory.join("submit-0000/hit").exists());
    }
}

#[test]
fn sinfo_is_asked_about_the_cluster_and_the_partition_that_sbatch_will_use() {
    let submit = |machine: &str, variables: &[(&str, &str)]| {
        let fake = Fake::new(machine);
        fake.write("fake/sinfo.answer", "short*|4000|30:00|1|2\nlong|4000|45:00|1|2\nlong|2000|2:00:00|1|2\n");
        let mut submit = fake.attach(fake.command(&["submit", "sim.yaml", "--machine", "machine.yaml"]));
        (Outcome::from(submit.envs(variables.iter().copied()).output().unwrap()), fake)
    };
    let (outcome, fake) = submit("", &[("SBATCH_CLUSTERS", "far")]);
    outcome.failed(2, &["partition `short`"]);
    assert_says(&fake.read("fake/calls"), &["sinfo --clusters=far "]);

    let variables = [("SBATCH_CLUSTERS", "far"), ("SLURM_CLUSTERS", "far"), ("SBATCH_PARTITION", "long")];
    let (outcome, fake) = submit("options: --cluster=near", &variables);
    outcome.succeeded();
    assert_says(&fake.read("fake/calls"), &["sinfo --clusters=near "]);
    assert!(!fake.read("fake/environment1").contains("_CLUSTERS"));
}

#[test]
fn a_job_inherits_the_settings_of_a_shell_but_not_its_allocation() {
    let fake = Fake::new("");
    let kept = ["SLURM_HINT", "PMIX_MCA_gds", "OMPI_MCA_pml", "PMI_NO_FORK", "SBATCH_QOS"];
    let dropped = ["SLURM_JOB_ID", "SLURM_PTY_PORT", "SLURM_CPU_BIND", "SLURM_MPI_TYPE", "PMI_SIZE", "PMIX_RANK"];
    let mut submit = fake.attach(fake.command(&["submit", "sim.yaml"]));
    Outcome::from(submit.envs(kept.iter().chain(&dropped).map(|name| (name, "2"))).output().unwrap()).succeeded();
    let environment = fake.read("fake/environment1");
    let has = |name: &&str| environment.lines().any(|line| line.starts_with(&format!("{name}=")));
    assert!(kept.iter().all(has) && has(&"SLURM_CONF") && !dropped.iter().any(has), "{environment}");
}
