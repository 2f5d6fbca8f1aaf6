//! `cereus report`.

pub(crate) mod plot;

use std::fmt::Write;
use std::fs;
use std::process::Stdio;
use std::time::Duration;

use cereus_framework::ndarray::{arr0, arr2};
use serde_json::json;

use self::plot::{Plot, between};
use crate::support::{Sandbox, example, run};

/// An LTB cloud whose centre is the point (2, 4, 1) of 7 × 9 × 10.
const OFF_CENTRE: &str = "thorns:
  grid: {lower: [-0.5, -1, -0.25], upper: [1, 1, 2], cells: [6, 8, 9], boundary: exact}
  time: {start: 1, steps: 9, step: 0.05}
  rk4:
  bssn:
  dust:
  ltb:
  constraints:
  errors:
  series: {variables: [rho, H, rho_error, vel, mass], points: {P: [0, 0, 0], far_out: [1, 1, 1]}, lines: [z]}
  hdf5: {every: 1, variables: [rho], planes: [xz]}
";

/// A simulation that has only these files, each given with the number of its segment.
fn made_of(files: &[(usize, &str, &str)]) -> Sandbox {
    let sandbox = Sandbox::new("");
    for (segment, name, content) in files {
        let directory = format!("sim/output-{segment:04}/sim");
        fs::create_dir_all(sandbox.path(&directory)).unwrap();
        sandbox.write(&format!("{directory}/{name}"), content);
    }
    sandbox
}

/// Makes the report, and returns its page.
#[track_caller]
fn report(sandbox: &Sandbox, options: &[&str]) -> String {
    let page = sandbox.cereus(&[&["report", "sim"], options].concat()).succeeded().out;
    fs::read_to_string(sandbox.path(page.trim_end())).unwrap()
}

/// The width and height of a map, and the column and row of its greatest value.
fn size_and_peak(map: &[Vec<u8>]) -> [usize; 4] {
    let pixels = (0..map.len()).flat_map(|row| (0..map[0].len()).map(move |column| (column, row)));
    let (column, row) = pixels.max_by_key(|&(column, row)| map[row][column]).unwrap();
    [map[0].len(), map.len(), column, row]
}

#[test]
fn the_page_holds_all_of_a_run_and_needs_no_other_file() {
    let sandbox = run(OFF_CENTRE, &[]);
    let page = report(&sandbox, &[]);
    let section = |id: &str| between(&page, &format!("<section id=\"{id}\">"), "</section>").collect::<String>();
    for (id, words) in [
        ("slices", &["rho on the xz plane", "at t = 1<", "t = 1.15", "t = 1.3", "t = 1.45"][..]),
        ("series", &["<b>mass</b>", "<b>vel[2]</b>", "at far_out"]),
        ("constraints", &["<b>H</b>", "norm2", "at P"]),
        ("errors", &["<b>rho_error</b>"]),
        ("lines", &["rho along z"]),
        ("timers", &["<td>series::write</td><td>10</td>"]),
        ("parameters", &["crunch_time: 5"]),
        ("schedule", &["bssn::evolve"]),
        ("log", &["finished at t = 1.45"]),
    ] {
        words.iter().for_each(|word| assert!(section(id).contains(word), "`{word}` is missing from {id}"));
    }
    assert!(page.contains(">finished</span>") && !page.contains("_P"));
    assert!(between(&page, "class=\"notice\"><pre>", "</pre>").all(|notice| notice.starts_with("warning: ")));
    assert!(between(&page, "href=\"", "\"").all(|address| address.starts_with(['#']) || address.starts_with("data:")));
    assert!(!page.contains("src=") && !page.contains("<script"));
    let files: Vec<&str> = between(&page, "<code>", ".svg</code>").collect();
    assert_eq!(files.len() + 1, fs::read_dir(sandbox.path("sim/report")).unwrap().count());
    for file in files {
        assert!(page.contains(Plot::read(&sandbox, file).0.split("<!--").next().unwrap()), "{file}");
    }
}

#[test]
fn maps_show_the_plane_that_they_name_the_right_way_round() {
    let sandbox = run(OFF_CENTRE, &[]);
    report(&sandbox, &["--slice", "y=0", "--slice", "x=0.1", "--slice", "z=1", "--times", "3"]);
    let [plane, y, x, z] = ["rho-xz", "rho-y0", "rho-x0", "rho-z1"].map(|stem| Plot::read(&sandbox, stem).maps());
    assert_eq!(plane, y);
    assert_eq!(y.len(), 3);
    assert_eq!([&y[0], &x[0], &z[0]].map(|map| size_and_peak(map)), [[7, 10, 2, 1], [9, 10, 4, 1], [7, 9, 2, 4]]);
    // At t = 1 the density is 1/[6π u² (1 + q r²)], which the shades follow evenly from the least to the greatest.
    let density = |i: usize, k: usize| {
        let r2 = (0.25 * i as f64 - 0.5).powi(2) + (0.25 * k as f64 - 0.25).powi(2);
        let u = 4.0 - 0.1 / (r2 + 0.1);
        1.0 / (u * u + 0.4 / 3.0 * u * r2 / (r2 + 0.1).powi(2))
    };
    let share = (density(3, 2) - density(6, 9)) / (density(2, 1) - density(6, 9));
    assert_eq!(f64::from(y[0][2][3]), (254.0 * share).round());

    sandbox.cereus(&["report", "sim", "--slice", "z=3"]).failed(2, &["z=3", "misses the grid"]);
}

#[test]
fn a_power_law_is_a_straight_line_on_logarithmic_axes() {
    let changes = [
        "grid.cells=4",
        "time.end=200",
        "series.every=50",
        "series.variables=[rho, trK]",
        "series.reductions=[norm2, maximum]",
    ];
    let sandbox = run(&example("eds"), &changes);
    report(&sandbox, &[]);
    // ρ = 1/(6πt²) and −K = 2/t.
    for (name, factor, power) in [("rho", 1.0 / (6.0 * std::f64::consts::PI), -2.0), ("trK", 2.0, -1.0)] {
        let points = Plot::read(&sandbox, name).stretches().concat();
        assert_eq!(points.len(), 41);
        assert!(points.iter().all(|[t, value]| (value - factor.log10() - power * t).abs() < 0.01), "{points:?}");
    }
    assert!(Plot::read(&sandbox, "trK").0.contains(">−maximum</text>"));
}

#[test]
fn averages_are_grouped_by_domain_and_spectra_use_physical_units() {
    let header = "# column format: 1:it 2:time 3:k 4:power 5:modes 6:k_h_per_Mpc 7:power_Mpc3_per_h3";
    let spectrum = format!("{header}\n0 0 7 7 3 1e-4 1e3\n0 0 8 8 9 1e-1 1e0\n\n");
    let names = ["Omega_m", "Omega_R", "Omega_m_void", "H_D", "Q_D_void"].map(|name| format!("{name}..asc"));
    let mut files: Vec<_> = names.iter().map(|name| (0, name.as_str(), "0 0 1\n")).collect();
    files.extend([
        (0, "delta.spectrum.asc", spectrum.as_str()),
        (0, "parameters.yaml", "averages:\npoints: {D: [0, 0, 0]}"),
    ]);
    let sandbox = made_of(&files);
    let page = report(&sandbox, &[]);
    let averages = between(&page, "id=\"averages\"", "</section>").collect::<String>();
    assert_eq!(between(&averages, "<b>", "</b>").collect::<Vec<_>>(), ["H_D", "Omega", "Omega, void", "Q_D_void"]);
    Plot::read(&sandbox, "delta-spectrum").assert_shows(&[&[[-4.0, 3.0], [-1.0, 0.0]]]);
}

#[test]
fn a_run_with_a_redshift_is_dated_by_it() {
    let parameters = "thorns:
  grid: {lower: 0, upper: 1e5, cells: 4}
  lcdm: {h: 0.7, omega_m: 0.3, start_redshift: 99, end_redshift: 0}
  time: {expansion_per_step: 0.05}
  rk4:
  bssn:
  dust:
  series: {every: 20, variables: rho, reductions: maximum, lines: x}
  hdf5: {every: 50, variables: rho}
";
    let sandbox = run(parameters, &[]);
    report(&sandbox, &[]);
    // ρ = 3 H₀² Ω_m/(8π a³)
    let today = (0.9 * (0.7 / 2997.92458_f64).powi(2) / (8.0 * std::f64::consts::PI)).log10();
    let points = Plot::read(&sandbox, "rho").stretches().concat();
    assert!(points.len() > 4 && points.iter().all(|[a, rho]| (rho - today + 3.0 * a).abs() < 0.02), "{points:?}");
    for plot in ["rho-x", "rho-y0"].map(|stem| Plot::read(&sandbox, stem).0) {
        assert!(plot.contains("redshift 99<") && plot.contains("redshift 0<"));
    }
}

#[test]
fn the_record_of_the_variables_gives_the_sections_and_the_redshift() {
    // The second record is that of a release which did not yet declare the file of the redshift.
    let records = [
        ("own-clock", json!({"z": {"redshift_file": "own-clock"}, "heat": {"section": "Warmth"}})),
        ("lcdm-redshift", json!({"redshift": {"label": "z", "plot": null}, "heat": {"section": "Warmth"}})),
    ];
    for (series, record) in records {
        let sandbox = made_of(&[
            (0, "variables.json", &record.to_string()),
            (0, &format!("{series}..asc"), "0 1 3\n1 2 1\n"),
            (0, "heat..asc", "0 1 5\n1 2 7\n"),
        ]);
        assert!(report(&sandbox, &[]).contains("<h2>Warmth</h2>"));
        Plot::read(&sandbox, "heat").assert_shows(&[&[[0.25, 5.0], [0.5, 7.0]]]);
    }
}

#[test]
fn an_error_is_shown_without_the_round_off_of_its_start() {
    let (exact, inexact) = ("0 0 1e-17\n1 1 1e-8\n2 2 1e-4\n", "0 0 1e-9\n1 1 1e-8\n2 2 1e-4\n");
    let sandbox = made_of(&[(0, "a_error.norm2.asc", exact), (0, "b_error.norm2.asc", inexact)]);
    report(&sandbox, &[]);
    Plot::read(&sandbox, "a_error").assert_shows(&[&[[1.0, -8.0], [2.0, -4.0]]]);
    Plot::read(&sandbox, "b_error").assert_shows(&[&[[0.0, -9.0], [1.0, -8.0], [2.0, -4.0]]]);
}

#[test]
fn a_point_that_is_named_d_is_no_average() {
    let page = report(&run(OFF_CENTRE, &["time.steps=1", "series.points={D: [0, 0, 0]}"]), &[]);
    assert!(page.contains("at D") && !page.contains("id=\"averages\"") && !page.contains("rho_D"));
}

#[test]
fn what_overwriting_left_of_a_segment_is_no_part_of_the_run() {
    let sandbox = run(OFF_CENTRE, &["time.steps=1"]);
    sandbox.with("run", &["time.steps=2"], &["--resume"]).succeeded();
    sandbox.write("sim/output-0001/sim/content.txt", "a reader's cache");
    sandbox.with("run", &["time.steps=1"], &["--overwrite"]).succeeded();
    let page = report(&sandbox, &[]);
    assert!(page.contains(">finished</span>") && !page.contains("output-0001"));
}

#[test]
fn a_later_segment_replaces_what_it_repeats() {
    let sandbox = made_of(&[
        (0, "a..asc", "0 0 1\n1 1 2\n2 2 9\n3 3 9\n"),
        (1, "a..asc", "# killed before its first row\n"),
        (2, "a..asc", "2 2 3\n3 3 4\n4 4 5\n"),
        (3, "log.txt", ""),
    ]);
    report(&sandbox, &[]);
    Plot::read(&sandbox, "a").assert_shows(&[&[[0.0, 1.0], [1.0, 2.0], [2.0, 3.0], [3.0, 4.0], [4.0, 5.0]]]);
}

#[test]
fn unfinished_and_damaged_output_is_left_out_and_the_rest_is_shown() {
    let line = |time: u32, x: u32, value: u32| format!("{time} 0 0 0 0 {x} 0 0 {time} {x} 0 0 {value}\n");
    let lines = [line(0, 0, 1), line(0, 1, 2), "\n".into(), line(1, 0, 7)].concat();
    let sandbox = made_of(&[
        (0, "half..asc", "0 0 1\n1 1 2\n2 2 3.5"),
        (0, "gaps..asc", "0 0 1\n1 1 2\n2 2 nan\n3 3 4\n4 4 inf\n"),
        (0, "torn..asc", "0 0 1\n\0\0\0\n2 2\n3 3 4\n"),
        (0, "flat..asc", "0 0 3\n1 1 3\n"),
        (0, "H.norm2.asc", "0 0 0\n1 1 0\n"),
        (0, "M1.norm2.asc", "0 0 0\n1 1 1e-9\n2 2 -1e-5\n"),
        (0, "once..asc", "0 2 5\n"),
        (0, "lost..asc", "0 0 nan\n"),
        (0, "empty..asc", ""),
        (0, "u.x.asc", &lines),
        (0, "rho.xyz.h5", "not HDF5"),
        (0, "status.json", "{"),
        (0, "timers.txt", "half a ta"),
    ]);
    let page = report(&sandbox, &[]);
    let plot = |stem| Plot::read(&sandbox, stem);
    plot("half").assert_shows(&[&[[0.0, 1.0], [1.0, 2.0]]]);
    plot("gaps").assert_shows(&[&[[0.0, 1.0], [1.0, 2.0]], &[[3.0, 4.0]]]);
    plot("torn").assert_shows(&[&[[0.0, 1.0], [3.0, 4.0]]]);
    plot("flat").assert_shows(&[&[[0.0, 3.0], [1.0, 3.0]]]);
    plot("H").assert_shows(&[&[[0.0, 0.0], [1.0, 0.0]]]);
    plot("M1").assert_shows(&[&[[1.0, -9.0], [2.0, -5.0]]]);
    plot("once").assert_shows(&[&[[2.0, 5.0]]]);
    plot("lost").assert_shows(&[]);
    plot("u-x").assert_shows(&[&[[0.0, 1.0], [1.0, 2.0]]]);
    assert!(plot("once").0.contains("<circle") && !plot("u-x").0.contains("t = 1"));
    for words in [
        "2 of 5 values are not finite; the first is at t = 2.",
        "1 of 3 values are zero",
        "torn..asc: rows that could not be read, and are left out: 2",
        "rho.xyz.h5: ",
        "half a ta",
    ] {
        assert!(page.contains(words), "`{words}` is missing");
    }
    assert!(!page.contains("NaN") && !page.contains("half..asc"));
}

#[test]
fn two_million_rows_make_a_small_plot_that_keeps_a_single_spike() {
    let mut rows = String::new();
    for n in 0..2_000_000 {
        writeln!(rows, "{n} {n}e-6 {}", if n == 1_234_567 { 9 } else { n % 3 }).unwrap();
    }
    let sandbox = made_of(&[(0, "a..asc", &rows)]);
    assert!(report(&sandbox, &[]).len() < 100_000);
    let mut points = Plot::read(&sandbox, "a").stretches().concat();
    points.retain(|point| point[1] > 2.1);
    assert!(matches!(points[..], [[t, value]] if (t - 1.2346).abs() < 1e-3 && (value - 9.0).abs() < 0.01));
}

#[test]
fn a_slice_with_both_signs_is_centred_on_zero_and_marks_what_is_not_finite() {
    let sandbox = made_of(&[(0, "log.txt", "")]);
    let file = hdf5::File::create(sandbox.output("u.yz.h5")).unwrap();
    for (it, values) in [(2, [[-1.0, 0.0, 2.0], [f64::NAN, 2.0, f64::INFINITY]]), (10, [[0.25; 3]; 2])] {
        let name = format!("CEREUS::u it={it} tl=0 rl=0");
        let dataset = file.new_dataset_builder().with_data(&arr2(&values)).create(name.as_str()).unwrap();
        for (name, value) in [("origin", 0.0), ("delta", 1.0), ("cctk_nghostzones", 0.0)] {
            dataset.new_attr_builder().with_data(&[value; 2]).create(name).unwrap();
        }
        dataset.new_attr_builder().with_data(&arr0(f64::from(it))).create("time").unwrap();
    }
    file.close().unwrap();
    assert!(report(&sandbox, &[]).contains("At t = 2, 2 of 6 values are not finite"));
    let plot = Plot::read(&sandbox, "u-yz");
    assert_eq!(plot.maps(), [[[63, 127, 253], [254, 253, 254]]]);
    assert!(plot.0.split_once("u at t = 10").unwrap().1.contains("0.25 everywhere"));
}

#[test]
fn the_page_tells_a_running_simulation_from_a_killed_one() {
    let sandbox = Sandbox::new(&example("eds"));
    let endless = ["run", "sim.yaml", "--threads", "1", "--set", "grid.cells=8", "--set", "time.end=1e7"];
    let mut child = sandbox.command(&endless).stderr(Stdio::null()).spawn().unwrap();
    while !sandbox.output("rho.norm2.asc").exists() && child.try_wait().unwrap().is_none() {
        std::thread::sleep(Duration::from_millis(20));
    }
    let outcome = sandbox.cereus(&["report", "sim", "--output", "early"]);
    child.kill().and_then(|()| child.wait()).unwrap();
    outcome.succeeded();
    assert!(fs::read_to_string(sandbox.path("early/index.html")).unwrap().contains(">running</span>"));
    assert!(report(&sandbox, &[]).contains(">killed</span>"));
}

#[test]
fn the_page_of_a_failed_run_says_why_and_shows_what_came_before() {
    let sandbox = Sandbox::new(OFF_CENTRE);
    let failure = sandbox.with("run", &["time.steps=200", "hdf5.every=20"], &["--threads", "1"]).failed(1, &[]);
    let page = report(&sandbox, &[]);
    let reason = between(&page, "<pre>output-0000: ", "</pre>").next().unwrap();
    assert!(page.contains(">failed</span>") && failure.err.contains(reason.split(['&', '\n']).next().unwrap()));
    assert!(reason.contains("the likeliest cause") && page.contains(">doubtful</span>"), "{reason}");
    assert!(Plot::read(&sandbox, "rho-xz").maps().len() >= 2);
}

#[test]
fn a_report_replaces_only_its_own_files() {
    let sandbox = made_of(&[(0, "a..asc", "0 0 1\n"), (0, "b..asc", "0 0 1\n")]);
    report(&sandbox, &[]);
    sandbox.write("sim/report/notes.txt", "mine");
    sandbox.write("sim/output-0000/sim/a..asc", "0 0 1\n1 1 2\n");
    report(&sandbox, &[]);
    Plot::read(&sandbox, "a").assert_shows(&[&[[0.0, 1.0], [1.0, 2.0]]]);

    let retouched = Plot::read(&sandbox, "b").0.replace("#0072b2", "red");
    sandbox.write("sim/report/b.svg", &retouched);
    sandbox.cereus(&["report", "sim"]).failed(2, &["b.svg", "--output"]);
    assert_eq!(Plot::read(&sandbox, "b").0, retouched);

    sandbox.write("index.html", "mine");
    sandbox.cereus(&["report", "sim", "--output", "."]).failed(2, &["index.html"]);
    assert!(!sandbox.path("a.svg").exists());
    assert!(report(&sandbox, &["--output", "new/place"]).contains("a.svg"));
    for file in ["index.html", "sim/report/notes.txt"] {
        assert_eq!(fs::read_to_string(sandbox.path(file)).unwrap(), "mine");
    }
}

#[test]
fn text_from_the_user_stays_text() {
    let text = "<i>\"R&D\"";
    let status = json!({"state": "failed", "message": text, "iteration": 1, "start_iteration": 0, "seconds": 1});
    let status = status.to_string();
    let (series, broken, timers) = (format!("{text}..asc"), format!("{text}.xy.h5"), format!("1 2% 3 {text}"));
    let mut files = vec![(0, &*series, "0 0 1\n"), (0, &broken, ""), (0, "timers.txt", &timers)];
    files.extend(["parameters.yaml", "version.txt", "log.txt", "schedule.txt"].map(|name| (0, name, text)));
    files.push((0, "status.json", &status));
    let sandbox = made_of(&files);
    fs::rename(sandbox.path("sim"), sandbox.path(text)).unwrap();
    sandbox.cereus(&["report", text, "--output", "out"]).succeeded();
    for (file, times) in [("index.html", 13), ("_i__R_D_.svg", 2)] {
        let content = fs::read_to_string(sandbox.path("out").join(file)).unwrap();
        assert!(!content.contains("<i>") && !content.contains("R&D"));
        assert!(content.matches("&lt;i&gt;&quot;R&amp;D&quot;").count() >= times, "{file}");
    }
}

#[test]
fn bad_requests_are_refused_before_anything_is_written() {
    let sandbox = made_of(&[(0, "log.txt", "")]);
    for (args, words) in [
        (&["absent"][..], "cannot read the directory absent"),
        (&["sim.yaml"], "cannot read the directory sim.yaml"),
        (&["sim/output-0000"], "holds no run"),
        (&["sim", "--slice", "w=1"], "z=0.5"),
        (&["sim", "--slice", "z=nan"], "z=0.5"),
        (&["sim", "--slice", "z=0"], "has none"),
        (&["sim", "--times", "0"], "--times"),
        (&["sim", "--output", "sim.yaml"], "cannot write to sim.yaml"),
    ] {
        sandbox.cereus(&[&["report"], args].concat()).failed(2, &[words]);
    }
    assert!(!sandbox.path("sim/report").exists());
    assert!(report(&sandbox, &[]).contains("nothing to plot"));
}

#[test]
fn a_slice_shows_the_boxes_that_it_passes_through() {
    let changes = ["refinement.regions=[{centre: 0, radii: [0.25]}]", "time.steps=0", "hdf5={variables: [rho]}"];
    let sandbox = run(OFF_CENTRE, &changes);
    // Each map has its colour bar, and the box lies from −0.25 to 0.25.
    for (slice, pictures) in [("y=0", 3), ("y=0.25", 3), ("y=0.5", 2)] {
        let page = report(&sandbox, &["--slice", slice]);
        let slices: String = between(&page, "<section id=\"slices\">", "</section>").collect();
        assert_eq!(
            [slices.matches("<image ").count(), slices.matches("mark the boxes").count()],
            [pictures, pictures - 2]
        );
        let widths: Vec<f64> = between(&slices, "<image ", "height")
            .flat_map(|tag| between(tag, "width=\"", "\""))
            .map(|width| width.parse().unwrap())
            .collect();
        // Five points of half the spacing, against seven.
        assert!(pictures == 2 || (widths[1] / widths[0] - 2.5 / 7.0).abs() < 1e-3, "{widths:?}");
    }
}
