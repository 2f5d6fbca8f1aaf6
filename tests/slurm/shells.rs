//! What is typed in the shells of `salloc` and `srun --pty`, under a real Slurm.

use std::fs::{self, Permissions};
use std::os::unix::fs::PermissionsExt;
use std::process::{Command, Stdio};

use super::cluster::Cluster;
use super::{TEN_STEPS, assert_says, history, segment_file, slow_disk};
use crate::mpi::launch::{MPIRUN, plugin};
use crate::support::{CEREUS, Sandbox, in_clone};

/// Runs a command line at a terminal, with an interactive `$SHELL` that runs `typed` and ends.
fn at_terminal(cluster: &Cluster, sandbox: &Sandbox, line: &str, typed: &str) {
    sandbox.write("typed", format!("exec >>said 2>&1\nset -ex\n{typed}\ntouch done\nexit\n"));
    sandbox.write("shell", "#!/bin/sh\nexec bash --rcfile typed\n");
    fs::set_permissions(sandbox.path("shell"), Permissions::from_mode(0o755)).unwrap();
    let mut script = Command::new("script");
    cluster.attach(&mut script).current_dir(sandbox.path("")).env("SHELL", "/bin/sh").env("HISTFILE", "/dev/null");
    script.envs([("CEREUS", CEREUS), ("PLUGIN", plugin())]).env("MPIRUN", in_clone(MPIRUN));
    script.args(["-qec", &format!("export SHELL=$PWD/shell; {line}"), "screen"]);
    let mut script = script.stdin(Stdio::piped()).stdout(Stdio::null()).spawn().unwrap();
    cluster.wait_until("the terminal is closed", || script.try_wait().unwrap().is_some());
    let [said, screen] = ["said", "screen"].map(|name| fs::read_to_string(sandbox.path(name)).unwrap_or_default());
    assert!(script.wait().unwrap().success() && sandbox.path("done").exists(), "{said}\n{screen}");
}

#[track_caller]
fn assert_finished_on(sandbox: &Sandbox, run: &str, ranks: usize) {
    let directory = sandbox.path(run);
    let history = history(&directory);
    assert!(history.last().is_some_and(|last| last.starts_with("finished")), "{run}: {history:?}");
    for segment in 0..history.len() {
        let log = segment_file(&directory, segment, "log.txt");
        assert_eq!(log.contains(", mpi\n") && log.contains(" 2 = "), ranks == 2, "{run}: {log}");
    }
}

const TYPED: &str = r#"test -n "$SLURM_PTY_PORT"
example=$("$CEREUS" example ltb_quick)
run="run sim.yaml --threads 1 --output"
"$CEREUS" $run plain
nohup "$CEREUS" $run detached </dev/null
srun --overlap --mpi=$PLUGIN -n 2 "$CEREUS" $run step
srun --overlap --mpi=$PLUGIN -n 2 sh -c '"$@" </dev/null; exit' sh "$CEREUS" $run wrapped
SLURM_OVERLAP=1 "$MPIRUN" -n 2 "$CEREUS" $run launched
sbatch -n 2 --wrap "'$CEREUS' $run script && srun --mpi=$PLUGIN -n 2 '$CEREUS' $run batch && exec '$CEREUS' $run last"
"$CEREUS" submit sim.yaml --machine machine.yaml --ranks-per-node 2 --output chain
"$CEREUS" submit sim.yaml --output single"#;

fn each_command_gets_the_ranks_that_it_asks_for(shell: &str) {
    let sandbox = Sandbox::new(&TEN_STEPS.replace("steps: 10", "steps: 6"));
    let cluster = Cluster::start();
    // With the shell's --mem-per-cpu, this would be fatal to the srun of a job.
    sandbox.write("machine.yaml", format!("memory_per_node: 4000M\n{}", slow_disk(&sandbox.path(""))));
    at_terminal(&cluster, &sandbox, shell, TYPED);
    cluster.wait_for_empty_queue();
    ["plain", "detached", "script", "last", "single"].iter().for_each(|run| assert_finished_on(&sandbox, run, 1));
    ["step", "wrapped", "launched", "batch", "chain"].iter().for_each(|run| assert_finished_on(&sandbox, run, 2));
    assert_eq!(history(&sandbox.path("chain")), ["stopped 0-4", "finished 4-6"]);
}

#[test]
fn in_a_shell_of_salloc() {
    each_command_gets_the_ranks_that_it_asks_for("salloc -n 2 --mem-per-cpu=500");
}

#[test]
fn in_a_shell_of_srun_with_pmi() {
    each_command_gets_the_ranks_that_it_asks_for("srun -n 2 --mem-per-cpu=500 --label --mpi=pmi2 --pty $SHELL");
}

#[test]
fn in_a_shell_of_srun_with_pmix() {
    each_command_gets_the_ranks_that_it_asks_for("srun -n 2 --mpi=pmix --pty $SHELL");
}

#[test]
fn a_run_that_is_itself_given_the_terminal_has_ranks() {
    let (sandbox, cluster) = (Sandbox::new(TEN_STEPS), Cluster::start());
    at_terminal(
        &cluster,
        &sandbox,
        "srun -n 2 --mpi=$PLUGIN --pty \"$CEREUS\" run sim.yaml --threads 1 && touch done",
        "",
    );
    assert_finished_on(&sandbox, "sim", 2);
    assert_says(&fs::read_to_string(sandbox.path("screen")).unwrap(), &["finished at"]);
}
