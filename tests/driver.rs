//! The threads driver.

pub(crate) mod contract;
mod passive;

use std::collections::BTreeMap;

use cereus_compiler::InstructionSet;

use crate::support::{Sandbox, WARPED, example, run};

const ALL_VALUES: [&str; 4] = [
    "series.variables=[metric, curv, rho, vel, H, M1, mass]",
    "series.reductions=[minimum, maximum, sum, norm2]",
    "hdf5.variables=[gxy, kzz, rho, M2]",
    "time.steps=3",
];

/// Every text and HDF5 file of a run.
fn bits(parameters: &str, changes: &[&str], threads: &str) -> BTreeMap<String, Vec<u8>> {
    let sandbox = Sandbox::new(parameters);
    sandbox.with("run", &[&ALL_VALUES, changes].concat(), &["--threads", threads]).succeeded();
    let names =
        std::fs::read_dir(sandbox.output("")).unwrap().map(|entry| entry.unwrap().file_name().into_string().unwrap());
    let files: BTreeMap<_, _> = names
        .filter(|name| name.ends_with(".asc") || name.ends_with(".h5"))
        .map(|name| (name.clone(), std::fs::read(sandbox.output(&name)).unwrap()))
        .collect();
    assert!(files.contains_key("rho.xyz.h5") && files.contains_key("H.sum.asc"));
    files
}

#[track_caller]
fn assert_same(a: &BTreeMap<String, Vec<u8>>, b: &BTreeMap<String, Vec<u8>>) {
    assert_eq!(a.iter().find(|(name, bytes)| b.get(*name) != Some(bytes)).map(|pair| pair.0), None);
}

#[test]
fn output_is_the_same_to_the_bit_on_one_two_and_three_threads() {
    for (parameters, cells) in
        [(WARPED.to_owned(), "grid.cells=[37, 30, 41]"), (example("ltb_quick"), "grid.cells=[33, 28, 35]")]
    {
        let one = bits(&parameters, &[cells], "1");
        for threads in ["2", "3"] {
            assert_same(&one, &bits(&parameters, &[cells], threads));
        }
    }
}

#[test]
fn all_instruction_sets_give_the_same_bits() {
    let with = |set: &str| {
        bits(WARPED, &["grid.cells=[11, 9, 10]", "bssn.dissipation=0.1", &format!("threads.instructions={set}")], "1")
    };
    let portable = with("portable");
    InstructionSet::available().into_iter().for_each(|set| assert_same(&portable, &with(set.name())));
}

#[test]
fn nothing_reads_storage_that_holds_no_valid_value() {
    let cases = [
        (WARPED.to_owned(), ["grid.cells=[9, 7, 30]", "bssn.order=6"]),
        (
            format!("{WARPED}  gamma_driver:\n").replace("exact_gauge", "bona_masso"),
            ["grid.cells=[9, 3, 44]", "bssn.order=8"],
        ),
        (WARPED.to_owned(), ["grid.cells=[8, 9, 7]", "grid.boundary=exact"]),
        (example("ltb_quick"), ["grid.cells=[15, 6, 28]", "bssn.order=4"]),
        (example("ltb_quick"), ["grid.cells=[1, 2, 1]", "bssn.order=2"]),
    ];
    for (parameters, changes) in cases {
        let changes = [changes[0], changes[1], "time.courant=0.05"];
        assert_same(
            &bits(&parameters, &changes, "1"),
            &bits(&parameters, &[&changes[..], &["threads.poison=yes"]].concat(), "1"),
        );
    }
}

/// The layout treats x, y and z quite differently, and an axis may have fewer points than a stencil is wide.
#[test]
fn a_plane_wave_is_the_same_along_each_axis_however_thin_the_others_are() {
    let base = &WARPED[..WARPED.find("  coordinates:").unwrap()];
    let errors = [("x", "[21, 1, 2]"), ("y", "[3, 21, 1]"), ("z", "[1, 5, 21]")].map(|(axis, cells)| {
        let changes = [
            format!("coordinates.t=t + 0.05*sin(pi*{axis})"),
            format!("coordinates.{axis}={axis} + 0.05*cos(pi*{axis} + t)"),
            format!("grid.cells={cells}"),
            "errors={}".into(),
            "series.variables=rho_relative_error".into(),
        ];
        run(base, &changes.each_ref().map(String::as_str)).last("rho_relative_error.norm2.asc")
    });
    assert!(errors[0] < 1e-3 && errors.iter().all(|error| (error / errors[0] - 1.0).abs() < 1e-8), "{errors:?}");
}

#[test]
fn asking_for_more_output_changes_no_bit_of_the_rest() {
    let with = |variables: &str| run(WARPED, &["grid.cells=8", "time.steps=2", variables]).text_output();
    let (few, many) =
        (with("series.variables=[H, rho]"), with("series.variables=[M, ricci_scalar, rho_error, H, curv, rho]"));
    assert!(few.len() == 8 && few.iter().all(|(name, text)| many[name] == *text));
}
