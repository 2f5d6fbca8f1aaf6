//! Tables of k and P(k), as programs and people write them.

use super::{LCDM, with};
use crate::support::{Outcome, Sandbox};

const CLEAN: &str = "0.001 0.0002\n0.01 0.0015\n0.02 0.00125\n0.1 0.0003\n";

/// Gives a command a box that needs k from 0.0063 to 0.025 h/Mpc.
fn give(command: &str, table: impl AsRef<[u8]>, changes: &[&str]) -> (Sandbox, Outcome) {
    let thorns = ["power_spectrum: {file: table.dat}", "longitudinal_data:", "series: {variables: [rho], lines: [x]}"];
    let sandbox = Sandbox::new(&with(&LCDM.replace("cells: 16", "cells: 8"), &thorns));
    sandbox.write("table.dat", table);
    let outcome = sandbox.with(command, changes, &[]);
    (sandbox, outcome)
}

#[test]
fn every_dialect_gives_the_result_of_a_clean_table() {
    let result = |table: &[u8]| {
        let (sandbox, outcome) = give("run", table, &[]);
        outcome.succeeded();
        sandbox.text_output()
    };
    let class =
        "# Matter power spectrum P(k) at redshift z=49\n# for k=0.001 to 0.1 h/Mpc,\n#  1:k (h/Mpc)  2:P (Mpc/h)^3\n";
    let dialects = [
        format!("{class}{}\n# the end\n\n", CLEAN.replace("15\n", "15 # a remark\n\n")),
        format!("\u{feff}\"k (h/Mpc)\",\"P\"\r\n{}", CLEAN.replace(' ', ",").replace('\n', "\r\n")),
        format!("2024 run\n4\nk/h\tP\tP_nl\n{}", CLEAN.replace(' ', "\t").replace('\n', "\t-7\tlinear\n")),
        CLEAN.replace(' ', ", ").replace('\n', ",,3\n"),
        CLEAN.replace(' ', ";"),
        "0 0\n 0.10000D-02  0.2d-3\n 1.E-2 0.15-002\n +2e-2 .125E-02\n 0.1D+00 3D-4".to_owned(),
    ];
    let expected = result(CLEAN.as_bytes());
    assert_ne!(result(CLEAN.replace("125", "126").as_bytes()), expected);
    for table in &dialects {
        assert_eq!(result(table.as_bytes()), expected, "{table}");
    }
    let utf16: Vec<u8> = dialects[1].encode_utf16().flat_map(u16::to_le_bytes).collect();
    assert_eq!(result(&utf16), expected);
}

#[test]
fn a_bad_table_is_refused_with_its_line_and_the_cause() {
    let cases: [(String, &[&str]); 15] = [
        (CLEAN.replace("0.02 ", "0.005 "), &["line 3", "not sorted"]),
        (CLEAN.replace("0.02 ", "0.01 "), &["line 3", "not sorted"]),
        (CLEAN.replace(" 0.0015", " -0.0015"), &["line 2", "P(k) is negative"]),
        (CLEAN.replace(" 0.0002", " nan"), &["line 1", "not finite"]),
        (CLEAN.replace(" 0.0002", " 0.0002x"), &["line 1", "not a number"]),
        (CLEAN.replace(" 0.00125", ",,7"), &["line 3", "missing"]),
        (CLEAN.replace('.', ","), &["line 1", "decimal point"]),
        (CLEAN.replace("0.1 ", "0.022 "), &["too short", "2.5133e-2", "cutoff"]),
        (CLEAN.replace("0.001 ", "0.007 "), &["too short", "6.2832e-3"]),
        ("k P\n0.01 1\n".into(), &["too short"]),
        (",k,P\n0,0.001,1\n1,0.1,1\n".into(), &["line 2", "row number"]),
        (format!("# k [1/Mpc]  P [Mpc^3]\n{CLEAN}"), &["line 1", "h/Mpc"]),
        (format!("P,k\n{CLEAN}"), &["line 1", "k must come first"]),
        ("0.001 0.003 0.01 0.03 0.1\n2 5 15 12 3\n".into(), &["line 1", "must be columns"]),
        (format!("{CLEAN}{}", "1,".repeat(1 << 20)), &["line 5", "longer than the limit"]),
    ];
    for (table, words) in cases {
        give("check", table, &[]).1.failed(2, &[words, &["table.dat"]].concat());
    }
    give("check", CLEAN, &["power_spectrum.file=missing.dat"]).1.failed(2, &["missing.dat"]);
    give("check", CLEAN.replace("0.1 ", "0.022 "), &["power_spectrum.cutoff=0.022"]).1.succeeded();
}

#[test]
fn a_table_that_states_another_redshift_is_not_taken_for_the_start() {
    let table = format!("# Matter power spectrum P(k) at redshift z=0\n{CLEAN}");
    give("check", &table, &[]).1.failed(2, &["z = 0", "z = 49", "`redshift: 0`"]);
    give("check", &table, &["power_spectrum.redshift=0"]).1.succeeded();
}
