//! A sweep that is submitted as an array, and extended while that is in the queue.

use std::fs;

use super::fake::Fake;
use crate::sweep::RANDOM;

/// A sweep of two seeds, whose tasks are waiting.
fn queued() -> Fake {
    let fake = Fake::new("");
    fake.write("sim.yaml", RANDOM);
    fake.submit(&["--seeds", "1..2"]).succeeded();
    fake.forget(1);
    ["1_0", "1_1"].iter().for_each(|task| fake.write(&format!("fake/state{task}"), "PENDING|1:00:00|Priority\n"));
    fake
}

#[test]
fn more_seeds_join_those_in_the_queue_with_one_question_to_slurm() {
    let fake = queued();
    let questions = || fake.read("fake/calls").lines().filter(|call| call.starts_with("squeue")).count();
    fake.submit(&["--seeds", "3..4", "--resume"]).failed(0, &["the queue has 2 runs"]);
    assert_eq!((fake.queued(), questions()), (2, 1));
    let script = fake.read("fake/script2");
    assert!(
        script.contains("--array=0-1\n") && script.contains("run-0003") && !script.contains("run-0001"),
        "{script}"
    );
    assert!(fake.read("sim/run-0003.yaml").contains("seed: 4\n"));
    assert_eq!((fake.status().matches("queued").count(), questions()), (2, 2));

    fake.submit(&["--seeds", "5", "--overwrite"]).failed(2, &["run-0000 is in the queue already"]);
    let other = ["--seeds", "5", "--resume", "--set", "power_spectrum.formula=1e-3"];
    fake.submit(&other).failed(2, &["run-0000", "must keep its grid and physics"]);
}

#[test]
fn what_slurm_says_of_a_task_reaches_the_log_of_its_run() {
    let fake = queued();
    let script = fake.read("fake/script1");
    let pattern = script.lines().find_map(|line| line.strip_prefix("#SBATCH --output=")).unwrap().trim_matches('"');
    fs::write(fake.path("sim").join(pattern.replace("%a", "1")), "out of memory").unwrap();
    assert_eq!(fake.read("sim/run-0001/submit-0000/slurm.log"), "out of memory");
}

#[test]
fn a_table_of_the_users_is_not_replaced() {
    let fake = queued();
    fake.write("sim/table.csv", "mine");
    fake.cereus(&["report", "sim"]).failed(2, &["table.csv is in the way"]);
    assert_eq!(fake.read("sim/table.csv"), "mine");
}
