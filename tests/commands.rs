//! The commands that inspect a run, and what `run` does with its directory.

use std::fs;
use std::io::Write;
use std::path::Path;
use std::process::Stdio;

use serde_json::{Value, json};

use crate::support::{Outcome, Sandbox, example, run};

const TINY: [&str; 2] = ["grid.cells=8", "time.steps=2"];

fn schedule(parameters: &str) -> Value {
    serde_json::from_str(&Sandbox::new(parameters).with("schedule", &[], &["--format", "json"]).succeeded().out)
        .unwrap()
}

/// The routines of one bin that run, in order.
fn running(schedule: &Value, bin: &str) -> Vec<String> {
    let bin = schedule["bins"].as_array().unwrap().iter().find(|known| known["name"] == bin).unwrap();
    let routines = bin["routines"].as_array().unwrap().iter().filter(|routine| routine["runs"] == true);
    routines.map(|routine| routine["name"].as_str().unwrap().to_owned()).collect()
}

#[test]
fn thorns_are_swapped_in_the_file_alone_and_the_schedule_shows_it() {
    let ltb = example("ltb_quick");
    let base = schedule(&ltb);
    assert_eq!(running(&base, "initial_data")[0], "ltb::set");
    assert_eq!((&base["integrator"], base["stages"].as_array().unwrap().len()), (&json!("rk4"), 4));
    assert!(running(&base, "analysis").contains(&"constraints::hamiltonian".to_owned()));
    assert!(!running(&base, "analysis").contains(&"constraints::momentum".to_owned()));

    let line = ltb.lines().find(|line| line.starts_with("  ltb:")).unwrap();
    let szekeres = ltb.replace(line, "  szekeres:\n  cosmological_constant: {value: 2.25}");
    assert_eq!(running(&schedule(&szekeres), "initial_data")[0], "szekeres::set");
    let rk3 = ltb.replace("rk4:", "rk3:");
    assert_eq!(schedule(&rk3)["stages"].as_array().unwrap().len(), 3);
    let unconstrained = ltb.replace("  constraints:\n", "").replace(", H", "");
    assert!(!schedule(&unconstrained).to_string().contains("constraints::"));

    let density = |parameters: &str| run(parameters, &TINY).last("rho.maximum.asc");
    assert_eq!(density(&ltb), density(&unconstrained));
    assert!(density(&ltb) != density(&rk3) && density(&ltb) != density(&szekeres));
}

#[test]
fn storage_and_ghost_exchanges_follow_from_the_equations() {
    let has = |list: &Value, name: &str| list.as_array().unwrap().contains(&json!(name));
    let plain = schedule(&example("eds"));
    assert_eq!(
        (plain["storage"]["evolved"].as_array().unwrap().len(), &plain["ghost_exchanges"]["width"]),
        (21, &json!(2))
    );
    // Without a shift, only the watch and the momentum constraint differentiate Ā_ij, between steps.
    assert!(
        has(&plain["ghost_exchanges"]["after_stage"], "gtxy") && !has(&plain["ghost_exchanges"]["after_stage"], "Atxy")
    );
    assert!(has(&plain["ghost_exchanges"]["after_step"], "Atxy"));
    let shifted = schedule(&example("eds").replace("geodesic_gauge:", "gamma_driver:"));
    assert!(has(&shifted["storage"]["evolved"], "betax") && has(&shifted["ghost_exchanges"]["after_stage"], "Atxy"));
    assert_eq!(shifted["ghost_exchanges"]["width"], 3);
}

#[test]
fn the_schedule_prints_as_text_and_as_a_graph() {
    let sandbox = Sandbox::new(&example("ltb"));
    let text = sandbox.with("schedule", &[], &[]).succeeded().out;
    assert!(text.find("dust::stress_energy").unwrap() < text.find("bssn::evolve").unwrap() && text.contains("fused"));
    let graph = sandbox.with("schedule", &[], &["--format", "dot"]).succeeded().out;
    assert!(graph.starts_with("digraph") && graph.contains("\"rhs dust::stress_energy\" -> \"rhs bssn::evolve\""));
}

#[test]
fn check_counts_the_steps_and_writes_nothing() {
    let sandbox = Sandbox::new(&example("ltb"));
    let out = sandbox.with("check", &[], &[]).succeeded().out;
    assert!(
        out.contains("400 steps of 0.005") && out.contains("81 × 81 × 81") && out.contains("bytes a point"),
        "{out}"
    );
    assert!(!sandbox.path("sim").exists());
}

#[test]
fn check_divides_a_file_from_a_pipe_among_ranks() {
    let sandbox = Sandbox::new("");
    let mut check = sandbox.command(&["check", "/dev/stdin", "--ranks", "8"]);
    let mut check = check.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    check.stdin.take().unwrap().write_all(example("ltb").as_bytes()).unwrap();
    let out = Outcome::from(check.wait_with_output().unwrap()).succeeded().out;
    assert!([", mpi\n", "8 = ", "MB a rank", "sent by a rank"].iter().all(|fact| out.contains(fact)), "{out}");
}

#[test]
fn the_closing_errors_have_none_relative_to_zero() {
    let sandbox = Sandbox::new(&example("gauge_wave"));
    let table = sandbox.with("run", &["time.end=0.25"], &["--threads", "1"]).succeeded().out;
    let rows: Vec<Vec<&str>> = table.lines().skip(1).map(|line| line.split_whitespace().collect()).collect();
    // There is no matter, and K changes its sign along the wave.
    assert_eq!(
        rows.iter().map(|row| (row[0], row[1] == "-")).collect::<Vec<_>>(),
        [("gxx", false), ("gzz", false), ("trK", true)]
    );
    assert_eq!(rows[0][2], format!("{:.2e}", sandbox.last("gxx_error.norm2.asc")));
}

#[test]
fn the_level_of_the_log_holds_for_the_screen_and_not_for_the_file() {
    let sandbox = Sandbox::new(&example("eds"));
    let screen = |level: &str| {
        let mut run = sandbox.command(&["run", "sim.yaml", "--overwrite", "--set", TINY[0], "--set", TINY[1]]);
        Outcome::from(run.env("CEREUS_LOG", level).output().unwrap()).succeeded().err
    };
    assert_eq!(screen("warn"), "");
    assert!(fs::read_to_string(sandbox.output("log.txt")).unwrap().contains("finished at"));
    assert!(screen("").contains("finished at"));
    assert!(screen("quiet").starts_with("warning: CEREUS_LOG is `quiet`"));
}

#[test]
fn a_part_of_a_run_given_for_the_whole_gets_the_right_path() {
    let sandbox = run(&example("ltb_quick"), &TINY);
    for command in ["status", "report"] {
        for (path, whole) in [("sim.yaml", "sim"), ("sim/output-0000", "sim"), ("./sim/output-0000/sim/", "./sim")] {
            sandbox.cereus(&[command, path]).failed(2, &[path, &format!("did you mean `{whole}`?")]);
        }
    }
}

#[test]
fn a_renamed_run_is_found_beside_a_folder_of_the_users_own() {
    let sandbox = run(&example("kasner"), &["time.steps=1"]);
    fs::rename(sandbox.path("sim"), sandbox.path("moved")).unwrap();
    fs::create_dir(sandbox.path("moved/output-0000/analysis")).unwrap();
    sandbox.write("moved/output-0000/analysis/smoothed.asc", "1 2\n");
    assert!(sandbox.cereus(&["status", "moved"]).succeeded().out.contains("finished"));
}

#[test]
fn every_example_is_built_in_and_runs() {
    let sandbox = Sandbox::new("");
    let list = sandbox.cereus(&["example"]).succeeded().out;
    let names: Vec<&str> = list.lines().filter_map(|line| line.split_whitespace().next()).collect();
    // Whoever runs an example where it lies leaves its output there.
    let entries = fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("parfiles")).unwrap().flatten();
    assert_eq!(names.len(), entries.filter(|entry| entry.path().extension() == Some("yaml".as_ref())).count());
    for name in names {
        let text = sandbox.cereus(&["example", name]).succeeded().out;
        assert_eq!(text, example(name));
        Sandbox::new(&text).with("check", &[], &[]).succeeded();
        run(&text, &["grid.cells=16", "time.steps=2"]);
    }
    sandbox.cereus(&["example", "szekres"]).failed(2, &["`szekeres`"]);
}

#[test]
fn the_thorn_reference_is_current() {
    let sandbox = Sandbox::new("");
    let page = fs::read_to_string(Path::new(env!("CARGO_MANIFEST_DIR")).join("docs/thorns.md")).unwrap();
    assert!(sandbox.cereus(&["thorns", "--markdown"]).out == page, "run `cereus thorns --markdown > docs/thorns.md`");
    let bssn = sandbox.cereus(&["thorns", "BSSN"]).succeeded().out;
    assert!(
        ["order: integer, or auto; one of 2, 4, 6, 8; default auto", "gxx gxy", "requires initial_data"]
            .iter()
            .all(|fact| bssn.contains(fact))
    );
    sandbox.cereus(&["thorns", "dist"]).failed(2, &["`dust`"]);
}

#[test]
fn bash_completes_commands_and_thorns() {
    let sandbox = Sandbox::new("");
    sandbox.write("script", sandbox.cereus(&["completions", "bash"]).succeeded().out);
    let complete = |words: &[&str]| {
        let line = r#"source "$0"; COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1))
            _cereus cereus "${@: -1}" ""; echo "${COMPREPLY[@]}""#;
        let output =
            std::process::Command::new("bash").args(["-c", line]).arg(sandbox.path("script")).args(words).output();
        String::from_utf8(output.unwrap().stdout).unwrap()
    };
    assert_eq!(complete(&["cereus", "conv"]), "converge\n");
    assert_eq!(complete(&["cereus", "thorns", "szek"]), "szekeres\n");
}

#[test]
fn a_run_keeps_parameters_that_repeat_it() {
    let first = run(&example("ltb_quick"), &TINY);
    let kept = fs::read_to_string(first.output("parameters.yaml")).unwrap();
    assert!(kept.contains("order: 4") && kept.contains("courant: 0.2"), "{kept}");
    assert_eq!(run(&kept, &[]).text_output(), first.text_output());
    for (file, fact) in
        [("version.txt", env!("CARGO_PKG_VERSION")), ("log.txt", "updates a second"), ("timers.txt", "series::write")]
    {
        assert!(fs::read_to_string(first.output(file)).unwrap().contains(fact), "{file}");
    }
}

#[test]
fn an_output_that_cannot_be_written_is_refused_before_the_initial_data_are_made() {
    let sandbox = Sandbox::new(&example("lcdm_spectrum"));
    let too_strong = ["grid.cells=16", "power_spectrum.formula=1e9"];
    // Not even root can make a directory in /proc.
    for output in ["sim.yaml/run", "/proc/runs/sim", &"long".repeat(100)] {
        sandbox.with("run", &too_strong, &["--output", output]).failed(2, &["cannot write to"]);
    }
    sandbox.with("run", &too_strong, &["--output", "new/place"]).failed(2, &["lower the amplitude"]);
    assert_eq!(fs::read_dir(sandbox.path("")).unwrap().count(), 1);
}

#[test]
fn an_earlier_run_is_replaced_only_when_asked_and_only_its_own_files() {
    let sandbox = run(&example("ltb_quick"), &TINY);
    let before = sandbox.text_output();
    let mine = ["sim/notes.txt", "sim/output-0000/plot.py", "sim/output-0000/sim/rho.mine.dat"];
    mine.iter().for_each(|file| sandbox.write(file, "mine"));
    sandbox.with("run", &TINY, &[]).failed(2, &["already holds a run", "--overwrite"]);
    sandbox.with("run", &["grid.cells=0"], &["--overwrite"]).failed(2, &["cells"]);
    // This is found to be bad only once the field is made.
    sandbox.write("random.yaml", example("lcdm_spectrum"));
    let too_strong =
        ["--set", "grid.cells=16", "--set", "power_spectrum.formula=1e9", "--output", "sim", "--overwrite"];
    sandbox.cereus(&[&["run", "random.yaml"], &too_strong[..]].concat()).failed(2, &["lower the amplitude"]);
    assert_eq!(sandbox.text_output(), before);

    sandbox.with("run", &[TINY[0], TINY[1], "series.variables=gxx"], &["--overwrite"]).succeeded();
    assert!(sandbox.output("gxx.maximum.asc").exists() && !sandbox.output("rho.maximum.asc").exists());
    assert!(mine.iter().all(|file| fs::read(sandbox.path(file)).unwrap() == b"mine"));

    fs::create_dir_all(sandbox.path("other/output-0000")).unwrap();
    sandbox.write("other/output-0000/rho.maximum.asc", "theirs");
    sandbox.with("run", &TINY, &["--output", "other", "--overwrite"]).failed(2, &["not written by Cereus"]);
    assert!(sandbox.path("other/output-0000/rho.maximum.asc").exists());
}
