//! Runs on several ranks.

pub(crate) mod launch;
#[cfg(feature = "mpi")]
mod shares;
mod thorns;

use self::launch::{Launch, warped};
use crate::support::{Outcome, Sandbox};

const SHORT: &str = "{start: 1, steps: 5}";

fn assert_one_message(outcome: &Outcome) {
    assert_eq!(outcome.err.matches("error: ").count(), 1, "{}", outcome.err);
}

#[cfg(feature = "mpi")]
pub(crate) mod with_mpi {
    use super::launch::{OUTPUT, assert_same, results, status};
    use super::*;

    /// Runs alone, and then with each number of ranks and its options.
    pub fn assert_same_on_ranks(parameters: &str, cases: &[(usize, &str)]) {
        let sandbox = Sandbox::new(parameters);
        let alone = Launch::new(&sandbox, "--output alone").run().succeeded();
        assert!(alone.err.contains(", threads\n"), "{}", alone.err);
        for &(ranks, options) in cases {
            let outcome = Launch::new(&sandbox, &format!("--overwrite {options}")).on(ranks).run().succeeded();
            assert_same(&results(&sandbox, "sim"), &results(&sandbox, "alone"), &format!("{ranks} ranks {options}"));
            assert_eq!(outcome.out, alone.out);
            assert_eq!(outcome.err.matches(", mpi").count(), 1, "{}", outcome.err);
            assert_eq!(outcome.err.contains(&format!(" {ranks} = ")), ranks > 1, "{}", outcome.err);
        }
    }

    /// Cargo cannot tell when the library that `mpicc` stands for has changed.
    #[test]
    fn the_program_is_built_with_the_library_under_test() {
        assert_eq!(cereus_drivers::processes::slurm_plugin(), super::launch::plugin());
    }

    /// The driver's own choices, and then cuts along each axis and along all.
    const CASES: [(usize, &str); 7] = [
        (1, ""),
        (2, "--threads 2"),
        (3, "--set mpi.poison=true"),
        (4, ""),
        (3, "--set mpi.ranks=[3,1,1] --set mpi.poison=true"),
        (2, "--set mpi.ranks=[1,0,1]"),
        (8, "--set mpi.ranks=[2,2,2] --set mpi.poison=true"),
    ];

    #[test]
    fn ranks_give_the_same_bits_in_a_periodic_box_with_shift_and_adaptive_steps() {
        assert_same_on_ranks(&warped("{start: 1, steps: 5, expansion_per_step: 0.01}"), &CASES);
    }

    #[test]
    fn ranks_give_the_same_bits_within_an_exact_boundary() {
        let ltb = "thorns:
  grid: {lower: -1, upper: 1, cells: [12, 10, 22], boundary: exact}
  time: {start: 1, steps: 5}
  rk4:
  bssn:
  dust:
  ltb:
  constraints:
  errors:
";
        assert_same_on_ranks(&format!("{ltb}{OUTPUT}"), &CASES);
    }

    #[test]
    fn blocks_may_be_as_thin_as_their_ghost_zones() {
        let thin = warped(SHORT).replace("[13, 11, 17]", "[8, 12, 16]").replace("rk4", "rk3");
        let thin = thin.replace("bssn:", "bssn: {order: 6, dissipation: 0.1}");
        assert_same_on_ranks(&thin, &[(4, "--set mpi.ranks=[1,1,4]"), (6, "--set mpi.ranks=[2,3,1]")]);
        let widest = thin.replace("order: 6", "order: 8").replace("[8, 12, 16]", "[8, 10, 15]");
        assert_same_on_ranks(&widest, &[(6, "--set mpi.ranks=[1,2,3]")]);
        let exact = thin.replace("[8, 12, 16]", "[7, 7, 12], boundary: exact");
        assert_same_on_ranks(&exact, &[(6, "--set mpi.ranks=[2,1,3] --set mpi.poison=true")]);
    }

    #[test]
    fn bad_input_gives_one_message_and_no_files() {
        let sandbox = Sandbox::new(&warped(SHORT));
        for (options, words) in [
            ("--set grid.cells=5", &["too many ranks for the grid", "5 × 5 × 5", "3 blocks"][..]),
            ("--set mpi.ranks=[2,0,0]", &["mpi: ranks: [2, 0, 0]", "there are 3", "[1, 1, 3] would"]),
            ("--set threads.poison=true", &["threads: ", "started as 3 ranks"]),
            ("--set bssn.ordr=4", &["did you mean `order`"]),
            ("--walltime soon", &["such as 2h"]),
            ("--output sim.yaml", &["sim.yaml is a file"]),
        ] {
            assert_one_message(&Launch::new(&sandbox, options).on(3).run().failed(2, words));
            assert!(!sandbox.path("sim").exists());
        }
    }

    #[test]
    fn trouble_on_one_rank_ends_all_with_one_message() {
        let sandbox = Sandbox::new(&warped(SHORT));
        for (kind, rank, words) in [
            ("nan", 2, &["`doomed` is NaN", "in step 3", "grid point [0, 0, 16]"][..]),
            ("panic", 0, &["panicked at tests/mpi/thorns.rs", "the thorn gave up"]),
            ("panic_in_thread", 2, &["on rank 2: ", "the thorn gave up"]),
            ("write", 0, &["cannot write no/file"]),
            ("write", 1, &["on rank 1: cannot write no/file"]),
        ] {
            let options = format!("--overwrite --threads 2 --set mishap.kind={kind} --set mishap.rank={rank}");
            let outcome = Launch::new(&sandbox, &options).on(3).with_own_thorns().run().failed(1, words);
            assert_one_message(&outcome);
            // Only rank 0 can have written this, so no rank has had to give up waiting for it.
            let status = status(&sandbox, "sim");
            assert_eq!(status["state"], "failed");
            assert!(status["message"].as_str().unwrap().contains(words[0]), "{status}");
        }
    }

    #[test]
    fn a_file_that_cannot_grow_ends_all_ranks() {
        let sandbox = Sandbox::new(&warped(SHORT));
        // Shared memory is a file too, so these ranks talk through loopback.
        let prelude = "export OMPI_MCA_btl=self,tcp OMPI_MCA_btl_tcp_if_include=lo PMIX_MCA_gds=hash
export UCX_TLS=self,tcp UCX_NET_DEVICES=lo MPIR_CVAR_NOLOCAL=1
ulimit -f 64";
        let outcome = Launch::new(&sandbox, "").on(2).after(prelude).run();
        assert_one_message(&outcome.failed(1, &["cannot write", ".xyz.h5", "File too large"]));
    }
}

#[cfg(not(feature = "mpi"))]
#[test]
fn a_build_without_mpi_refuses_ranks() {
    let sandbox = Sandbox::new(&warped(SHORT));
    let words = ["built without MPI", "--features mpi"];
    for launcher in ["OMPI_COMM_WORLD_SIZE=2", "PMI_SIZE=2", "PMIX_RANK=0", "SLURM_STEP_NUM_TASKS=2"] {
        assert_one_message(&Launch::new(&sandbox, "").after(&format!("export {launcher}")).run().failed(2, &words));
    }
    Launch::new(&sandbox, "--set mpi.poison=true").run().failed(2, &words);
    assert!(!sandbox.path("sim").exists());
}

#[test]
fn a_batch_script_is_no_launcher() {
    let sandbox = Sandbox::new(&warped(SHORT));
    let outcome = Launch::new(&sandbox, "").after("export SLURM_PROCID=0 SLURM_NTASKS=4").run().succeeded();
    assert!(outcome.err.contains(", threads\n"), "{}", outcome.err);
}

#[test]
fn check_divides_a_grid_that_no_machine_holds() {
    let sandbox = Sandbox::new(&warped(SHORT));
    sandbox.with("check", &["grid.cells=20000"], &[]).failed(2, &["of memory"]);
    let out = sandbox.with("check", &["grid.cells=20000"], &["--ranks", "1000"]).succeeded().out;
    let line = |name: &str| out.lines().find_map(|line| line.strip_prefix(name)).unwrap().trim();
    let numbers = |name: &str| line(name).split([' ', ',']).filter_map(|word| word.parse().ok()).collect::<Vec<f64>>();
    let [1000.0, x, y, z, nx, ny, nz] = numbers("ranks")[..] else { panic!("{out}") };
    assert_eq!([x * y * z, x * nx, y * ny, z * nz], [1000.0, 20000.0, 20000.0, 20000.0]);

    // Four stages send three layers on each face, of somewhere between 21 and 40 variables.
    let variables = |bytes: f64, points: f64| bytes / 8.0 / points;
    assert!(line("ghost traffic").contains(" GB ") && line("memory").contains(" TB a rank"), "{out}");
    let sent = variables(numbers("ghost traffic")[0] * 1e9, 4.0 * 3.0 * 2.0 * (nx * ny + ny * nz + nz * nx));
    let held = variables(numbers("memory")[0] * 1e12, nx * ny * nz);
    assert!((20.0..40.0).contains(&sent) && (20.0..40.0).contains(&held), "{sent} and {held} from\n{out}");

    assert_one_message(&sandbox.with("check", &[], &["--ranks", "7"]).failed(2, &["too many ranks for the grid"]));
    sandbox.with("check", &["threads.poison=true"], &["--ranks", "2"]).failed(2, &["lists `threads`"]);
}
