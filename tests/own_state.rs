//! A user's own thorn with typed state, moving points and a doubt, built as a crate outside the workspace.

use std::f64::consts::PI;
use std::fs;
use std::path::Path;

use crate::mpi::launch::MPIRUN;
use crate::outside::{OutsideCrate, block_of_page};
use crate::support::{Outcome, Sandbox, columns, in_clone, order};

const PAGE: &str = "docs/state-and-points.md";

/// Runs `sim.yaml` on so many ranks, or without MPI on as many threads. `options` are split at spaces.
fn run(sandbox: &Sandbox, program: &Path, ranks: usize, options: &str) -> Outcome {
    let count = ranks.to_string();
    let mut command = std::process::Command::new(program);
    let mut threads = count.as_str();
    if ranks > 1 && cfg!(feature = "mpi") {
        command = std::process::Command::new(in_clone(MPIRUN));
        command.args(["-n", &count]).arg(program);
        threads = "1";
    }
    command.args(["run", "sim.yaml", "--threads", threads]).args(options.split_whitespace());
    Outcome::from(command.current_dir(sandbox.path("")).output().unwrap()).succeeded()
}

/// The greatest change of any probe's comoving coordinate by the end of a run with four probes.
fn drift(sandbox: &Sandbox, run: &str) -> f64 {
    let rows = columns(&sandbox.path(&format!("{run}/output-0000/{run}/probes.asc")));
    let comoving = |row: &Vec<f64>| row[3] + 0.1 * (PI * row[4] + row[1]).sin();
    let changes = rows[..4].iter().zip(&rows[rows.len() - 4..]).map(|(first, last)| comoving(last) - comoving(first));
    changes.map(f64::abs).fold(0.0, f64::max)
}

#[test]
fn the_manuals_probes_follow_the_fluid_with_the_same_bits_on_ranks_and_across_a_resume() {
    let code = block_of_page(PAGE, "# ", "rust");
    assert!(code.lines().count() < 80);
    let probes = OutsideCrate::new("probes");
    assert_eq!(probes.build_with(&code).succeeded().err, "");
    let program = probes.program();
    let sandbox = Sandbox::new(&block_of_page(PAGE, "# ", "yaml"));

    assert!(!run(&sandbox, &program, 1, "--output alone").err.contains("a probe has left"));
    run(&sandbox, &program, 1, "--output finer --set time.step=1/64");
    let [coarse, fine] = ["alone", "finer"].map(|run| drift(&sandbox, run));
    assert!(fine < 2e-5 && (order(coarse, fine, 2.0) - 2.0).abs() < 0.2, "{coarse} {fine}");
    // The density of Einstein–de Sitter is highest at the start.
    let highest = columns(&sandbox.path("alone/output-0000/alone/probes.asc")).last().unwrap()[6];
    assert!((6.0 * PI * highest - 1.0).abs() < 1e-6, "{highest}");

    run(&sandbox, &program, 3, "--set time.steps=3 --set checkpoint.at_end=always");
    run(&sandbox, &program, 2, "--resume --set time.steps=5 --set checkpoint.at_end=always");
    run(&sandbox, &program, 3, "--resume");
    let lines = |path: String| {
        let text = fs::read_to_string(sandbox.path(&path)).unwrap();
        text.lines().skip(1).map(str::to_owned).collect::<Vec<_>>()
    };
    let in_pieces: Vec<String> = (0..3).flat_map(|n| lines(format!("sim/output-000{n}/sim/probes.asc"))).collect();
    assert_eq!(in_pieces, lines("alone/output-0000/alone/probes.asc".into()));

    // The second probe is on another rank than the first, whose log is kept.
    let open = "--output open --set grid.boundary=exact --set probes.positions=[[0,0,0],[-0.999,-0.3,0]]";
    assert!(run(&sandbox, &program, 3, open).err.contains("a probe has left the grid"));
    let status = fs::read_to_string(sandbox.path("open/output-0000/open/status.json")).unwrap();
    assert!(status.contains("doubtful") && status.contains("a probe has left the grid"), "{status}");
}
