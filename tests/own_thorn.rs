//! A user's own thorn, built as a crate outside the workspace.

use std::f64::consts::PI;
use std::fs;
use std::path::Path;

use crate::gpu::on_gpu;
use crate::mpi::launch::MPIRUN;
use crate::outside::{OutsideCrate, block_of_page, cargo};
use crate::support::{Outcome, Sandbox, in_clone, order};

const PAGE: &str = "docs/writing-a-thorn.md";

/// The first block of code in that language in the tutorial.
fn tutorial(language: &str) -> String {
    block_of_page(PAGE, "# ", language)
}

/// A sandbox after `program` has run in it, with `--set` for each of `changes`.
fn run_with(program: &Path, parameters: &str, changes: &[&str]) -> Sandbox {
    let sandbox = Sandbox::new(parameters).running(program);
    sandbox.with("run", changes, &["--threads", "1"]).succeeded();
    sandbox
}

/// φ at t = 1 for a uniform field of mass 3 that starts at rest at 0.2, by the midpoint rule on Friedmann's equations.
fn massive_field() -> f64 {
    let slope = |[phi, rate]: [f64; 2]| {
        [rate, -3.0 * (4.0 * PI / 3.0 * (rate * rate + 9.0 * phi * phi)).sqrt() * rate - 9.0 * phi]
    };
    let along = |from: [f64; 2], slope: [f64; 2], step: f64| [from[0] + step * slope[0], from[1] + step * slope[1]];
    (0..100_000).fold([0.2, 0.0], |state, _| along(state, slope(along(state, slope(state), 0.5e-5)), 1e-5))[0]
}

/// The other tests build on a stand-in, so this one checks what the crate takes from the real checkout.
#[test]
fn a_new_crate_depends_on_the_checkout_with_its_versions_and_passes_on_the_feature_mpi() {
    let sandbox = Sandbox::new("");
    sandbox.cereus(&["new-thorn", "mine"]).succeeded();
    let packages = |directory: &Path| {
        let mut tree = cargo("tree", directory);
        tree.args(["--edges=normal,build", "--prefix=none", "--format={p} {f}"]);
        Outcome::from(tree.output().unwrap()).succeeded().out
    };
    let of_crate = packages(&sandbox.path("mine"));
    let (itself, dependencies) = of_crate.split_once('\n').unwrap();
    assert!(itself.starts_with("mine v0.1.0"), "{itself}");
    assert_eq!(dependencies, packages(&in_clone("")));
    assert_eq!(dependencies.contains("\nmpi-sys "), cfg!(feature = "mpi"));
}

#[test]
fn the_template_and_the_tutorial_build_and_are_right() {
    let thorn = OutsideCrate::new("scalar_field");
    assert_eq!(thorn.build().succeeded().err, "");
    let program = thorn.program();
    let parameters = fs::read_to_string(thorn.path("scalar_field.yaml")).unwrap();
    let template = run_with(&program, &parameters, &["time.courant=0.2"]);
    assert!((template.last("tracer.average.asc") - (-1.0_f64).exp()).abs() < 1e-8);
    // Its tracer starts from a constant, which no exact boundary can follow. That matters once a stencil reads it.
    for (dissipation, matters) in [("bssn.dissipation=0", false), ("bssn.dissipation=0.1", true)] {
        let warnings = template.with("check", &["grid.boundary=exact", dissipation], &[]).succeeded().err;
        assert_eq!(warnings.contains("`tracer` changes at the exact boundary"), matters, "{warnings}");
        assert_eq!(warnings.is_empty(), !matters, "{warnings}");
    }

    // A mistake in the indices is a compile error at the term, whether the macro or the type checker finds it.
    let code = tutorial("rust");
    assert!(code.lines().count() < 100);
    let line = code.lines().position(|line| line.contains("grad[^k] * d[k](alpha)")).unwrap() + 1;
    for (wrong, message) in
        [("grad[^k] * alpha", "free indices [^k]"), ("dphi[^k] * d[k](alpha)", "not a tensor with the indices")]
    {
        let mistaken = code.replace("grad[^k] * d[k](alpha)", wrong);
        thorn.build_with(&mistaken).failed(101, &[message, &format!("src/lib.rs:{line}:58")]);
    }

    let with_function = code + &block_of_page(PAGE, "## On a GPU", "rust");
    assert_eq!(thorn.build_with(&with_function).succeeded().err, "");
    let idle = Sandbox::new(&tutorial("yaml")).running(&program).with("check", &["scalar_field.ripple=0.1"], &[]);
    idle.failed(2, &["`ripple: 0.1` needs", "bona_masso"]);
    follows_the_homogeneous_solutions(&program);
    keeps_the_constraints_on_bent_slices(&program);
    gets_threads_ranks_checkpoints_and_gpus(&program);
}

fn follows_the_homogeneous_solutions(program: &Path) {
    let hubble = 0.25 * (4.0 * PI / 3.0).sqrt();
    let volume = 1.0 + 3.0 * hubble;
    let errors = ["time.step=0.05", "time.step=0.025"].map(|step| {
        let massless = run_with(program, &tutorial("yaml"), &["grid.cells=2", step]);
        let massive =
            run_with(program, &tutorial("yaml"), &["grid.cells=2", step, "scalar_field={mass: 3, value: 0.2}"]);
        [
            massless.last("phi.maximum.asc") - 0.25 * volume.ln() / (3.0 * hubble),
            massless.last("gxx.maximum.asc") - volume.powf(2.0 / 3.0),
            massive.last("phi.maximum.asc") - massive_field(),
        ]
    });
    for (coarse, fine) in errors[0].into_iter().zip(errors[1]) {
        assert!(fine.abs() < 1e-6 && (order(coarse, fine, 2.0) - 4.0).abs() < 0.4, "{errors:?}");
    }
}

const BENT: [&str; 5] = [
    "scalar_field={mass: 2, value: 0.1, rate: 0.25, ripple: 0.1}",
    "bona_masso={f: 1/3}",
    "gamma_driver.eta=1",
    "time.courant=0.2",
    "bssn.dissipation=0",
];

fn keeps_the_constraints_on_bent_slices(program: &Path) {
    let runs = ["grid.cells=[32, 1, 1]", "grid.cells=[64, 1, 1]"]
        .map(|cells| run_with(program, &tutorial("yaml"), &[&BENT[..], &[cells]].concat()));
    for file in ["H.norm2.asc", "M1.norm2.asc"] {
        let [coarse, fine] = runs.each_ref().map(|run| run.last(file));
        assert!(fine < 1e-4 && (order(coarse, fine, 2.0) - 4.0).abs() < 0.3, "{file}: {coarse} {fine}");
    }
}

fn gets_threads_ranks_checkpoints_and_gpus(program: &Path) {
    let changes = [&BENT[..], &["time.steps=6", "checkpoint.every=3"]].concat();
    let whole = run_with(program, &tutorial("yaml"), &changes);
    let halves = run_with(program, &tutorial("yaml"), &[&changes[..], &["time.steps=3"]].concat());
    halves.with("run", &changes, &["--resume", "--threads", "3"]).succeeded();
    let resumed = crate::support::columns(&halves.path("sim/output-0001/sim/Pi.norm2.asc"));
    assert_eq!(
        resumed.last().unwrap()[..],
        [6.0, whole.series("Pi.norm2.asc").last().unwrap().0, whole.last("Pi.norm2.asc")]
    );
    let gpu = on_gpu();
    let on_device = [&changes[..], &[&gpu]].concat();
    assert_eq!(run_with(program, &tutorial("yaml"), &on_device).text_output(), whole.text_output());
    for (count, changes) in [("3", changes), ("2", on_device)].into_iter().filter(|_| cfg!(feature = "mpi")) {
        let ranks = Sandbox::new(&tutorial("yaml")).running(&in_clone(MPIRUN));
        let mut command = ranks.command(&["-n", count, program.to_str().unwrap(), "run", "sim.yaml", "--threads", "1"]);
        Outcome::from(command.args(changes.iter().flat_map(|change| ["--set", change])).output().unwrap()).succeeded();
        assert_eq!(ranks.text_output(), whole.text_output());
    }
}

#[test]
fn a_bad_name_or_place_is_refused() {
    let sandbox = Sandbox::new("");
    sandbox.cereus(&["new-thorn", "My-Thorn"]).failed(2, &["lower-case"]);
    sandbox.cereus(&["new-thorn", "dust"]).failed(2, &["already"]);
    sandbox.cereus(&["new-thorn", "match"]).failed(2, &["another use"]);
    sandbox.cereus(&["new-thorn", "mine", "--output", "sim.yaml"]).failed(2, &["exists already"]);
    sandbox.cereus(&["new-thorn", "mine", "--path", "."]).failed(2, &["source of Cereus"]);
    assert!(!sandbox.path("mine").exists());
}
