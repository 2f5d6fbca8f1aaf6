//! The file systems of clusters: those without locks, and those that will not give a file.

use std::fs::{self, Permissions};
use std::os::unix::fs::PermissionsExt;
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::Command;

use super::fake::Fake;
use super::{TEN_STEPS, assert_says, history, library, slow_disk};
use crate::support::{Outcome, Sandbox, run};

const RESUME: [&str; 7] = ["run", "sim.yaml", "--threads", "1", "--resume", "--set", "time.steps=11"];
const NEWEST: &str = "checkpoint.chkpt.it_10.h5";
const FROM_FILE: &str = "thorns:
  grid: {lower: 0, upper: 1, cells: 4}
  time: {steps: 1}
  rk4:
  bssn:
  file_data: {file: data.h5, axes: xyz}
";

fn write_flat_space(path: &Path) {
    let file = hdf5::File::create(path).unwrap();
    for pair in ["xx", "xy", "xz", "yy", "yz", "zz"] {
        for (letter, value) in [("g", f64::from(pair[..1] == pair[1..])), ("k", 0.0)] {
            file.new_dataset::<f64>().create(&*format!("{letter}{pair}")).unwrap().write_scalar(&value).unwrap();
        }
    }
}

#[test]
fn everything_works_where_nothing_can_be_locked() {
    // NFS without its lock daemon, Cray's DVS, and Lustre without its option for locks. A module may ask for them.
    for (error, wish) in [(libc::ENOLCK, None), (524, Some("BEST_EFFORT")), (libc::ENOSYS, Some("TRUE"))] {
        let fake = Fake::new("");
        fake.write("machine.yaml", slow_disk(&fake.path("")));
        let disk = library("faulty_disk", &fake.path(""));
        let without_locks = |mut command: Command| {
            command.env("LD_PRELOAD", &disk).env("LOCK_ERROR", error.to_string()).env_remove("HDF5_USE_FILE_LOCKING");
            command.envs(wish.map(|wish| ("HDF5_USE_FILE_LOCKING", wish)));
            Outcome::from(command.output().unwrap()).succeeded()
        };
        let cereus = |line: &str| without_locks(fake.attach(fake.command(&line.split(' ').collect::<Vec<_>>())));

        cereus("submit sim.yaml --machine machine.yaml --set hdf5.variables=[rho,gxx] --set hdf5.every=5");
        for job in 1..=3 {
            let err = without_locks(fake.job(job)).err;
            assert!(err.contains("nothing keeps a second run out") && !err.contains("damaged"), "{err}");
            fake.forget(job);
        }
        assert_eq!(history(&fake.path("sim")), ["stopped 0-4", "stopped 4-8", "finished 8-10"]);
        assert_says(&cereus("status sim").out, &["state finished"]);
        let report = cereus("report sim").err;
        assert!(!report.contains(".h5"), "{report}");

        write_flat_space(&fake.path("data.h5"));
        fake.write("data.yaml", FROM_FILE);
        cereus("run data.yaml --threads 1");
    }
}

/// Asserts that a run was not resumed, for a cause that it does not blame on the checkpoint.
#[track_caller]
fn assert_blameless(sandbox: &Sandbox, outcome: Outcome, status: i32, words: &[&str]) {
    let err = outcome.failed(status, words).err;
    assert!(
        ["damaged", "remove", "from its initial data", "not written by"].iter().all(|word| !err.contains(word)),
        "{err}"
    );
    assert!(sandbox.output(NEWEST).exists());
}

#[test]
#[allow(unsafe_code)]
fn a_denied_permission_is_no_damage() {
    let sandbox = run(TEN_STEPS, &[]);
    let resume = || {
        let mut command = sandbox.command(&RESUME);
        // SAFETY: the closure makes two system calls, by which even root gives up its right to every file.
        unsafe {
            command.pre_exec(|| {
                for capability in [1_u64, 2] {
                    libc::prctl(libc::PR_CAPBSET_DROP, capability);
                }
                Ok(())
            })
        };
        Outcome::from(command.output().unwrap())
    };
    for (name, named) in [(NEWEST, NEWEST), ("", NEWEST), ("../.manifest", "output-0000")] {
        let path = sandbox.output(name);
        let before = fs::metadata(&path).unwrap().permissions();
        fs::set_permissions(&path, Permissions::from_mode(0o0)).unwrap();
        let outcome = resume();
        fs::set_permissions(&path, before).unwrap();
        assert_blameless(&sandbox, outcome, 2, &["cannot read", &format!("{named}: Permission denied")]);
        assert_eq!(history(&sandbox.path("sim")), ["finished 0-10"]);
    }
    assert_says(&resume().succeeded().err, &["resuming at iteration 10"]);
}

#[test]
fn a_failed_read_is_no_damage_wherever_it_falls() {
    let stopped = || run(TEN_STEPS, &["grid.cells=4"]);
    let (tools, mut sandbox) = (Sandbox::new(""), stopped());
    let disk = library("faulty_disk", &tools.path(""));
    let resume = |sandbox: &Sandbox, read: Option<usize>| {
        let mut command = sandbox.command(&[&RESUME[..], &["--set", "grid.cells=4"]].concat());
        command.env("LD_PRELOAD", &disk).env("BAD_FILE", NEWEST).envs(read.map(|read| ("BAD_READ", read.to_string())));
        Outcome::from(command.output().unwrap())
    };
    let (words, mut failures) = (["cannot read", "it_10.h5: Input/output error"], 0);
    assert_blameless(&sandbox, resume(&sandbox, None), 1, &words);
    for read in 1..500 {
        let outcome = resume(&sandbox, Some(read));
        if outcome.status != Some(0) {
            failures += 1;
            assert_blameless(&sandbox, outcome, 1, &words);
            continue;
        }
        assert!(outcome.err.contains("resuming at iteration 10"), "read {read}: {}", outcome.err);
        if failures > 0 {
            break;
        }
        // The first reads only look for the run's choices, which its segment records too.
        sandbox = stopped();
    }
    assert!(failures >= 20, "{failures}");
}
