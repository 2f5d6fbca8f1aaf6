//! Cactus's syntax as people write it, and files that are damaged.

use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::{Config, RngSeed};

use super::{COMOVING, LONGITUDINAL, edited, import, imported};
use crate::support::Sandbox;

#[test]
fn other_spellings_give_the_same_run() {
    let plain = imported(LONGITUDINAL, &[]);
    let by_other_names = [
        ("CartGrid3D::", "grid::"),
        ("Carpet::", "Driver::"),
        ("MoL::", "MethodOfLines::"),
        ("IOScalar::", "CarpetIOScalar::"),
        ("IO::", "IOUtil::"),
    ]
    .iter()
    .fold(LONGITUDINAL.to_owned(), |file, (from, to)| file.replace(from, to));
    for file in [
        by_other_names,
        LONGITUDINAL.to_lowercase(),
        LONGITUDINAL.to_uppercase(),
        LONGITUDINAL.replace(" = ", "=").replace('\n', " # a \"remark\" = 1\n"),
        LONGITUDINAL.replace(" = ", "\t=\n\t").replace('"', "'"),
        format!("!DESC \"a test\"\n{LONGITUDINAL}\ntime :: dtfac = 1e-1"),
    ] {
        assert_eq!(imported(&file, &[]), plain, "{file}");
    }
    for changes in [
        &["IOScalar::outScalar_vars = \"\n  HydroBase::rho  # the density\n# ADMBase::shift \\\n  ADMBase::alp \\\n\""]
            [..],
        &[
            "CoordBase::xmax = CoordBase::xmin + 2",
            "CoordBase::dz = \"2*CoordBase::dy\"",
            "Periodic::periodic = \"True\"",
        ],
        &[
            "$cells = 2**4",
            "$method = \"RK\"",
            "CoordBase::dx = (1.5 - -0.5)/\n  $cells",
            "MoL::ODE_Method = \"${method}4\"",
        ],
        &[
            "FLRWSolver::phi_amplitude = 1.d-6",
            "Time::dtfac = .1",
            "FLRWSolver::FLRW_init_HL = sqrt(64) * sin($pi/2) + 6 % 2",
        ],
        // As in Cactus, `int` rounds, a sign binds more tightly than a power, and a power is real.
        &["FLRWSolver::FLRW_init_HL = int(7.6)", "FLRWSolver::FLRW_init_a = -2**2/2", "CoordBase::dz = 1/2**2"],
        &["$L = 8", "$l = 2", "$pi = 0.1", "FLRWSolver::FLRW_init_HL = $L", "Time::dtfac = $pi"],
        &["IOScalar::outScalar_vars = \"HydroBase::rho\n  ADMBase::alp # ADMBase::shift\""],
    ] {
        assert_eq!(imported(LONGITUDINAL, changes), plain, "{changes:?}");
    }
    let as_list = ["ICPertFLRW::ICPertFLRW_Amp_y[", "ICPertFLRW::ICPertFLRW_Amp_y = [3e-5,\n 0]"];
    assert_eq!(imported(&edited(COMOVING, &as_list).replace("[19]", "[ 019 ]"), &[]), imported(COMOVING, &[]));

    let windows = format!("\u{feff}{}", LONGITUDINAL.replace('\n', "\r\n"));
    let utf16: Vec<u8> = windows.encode_utf16().flat_map(u16::to_le_bytes).collect();
    for bytes in [windows.into_bytes(), utf16] {
        assert_eq!(import(bytes).succeeded().out, import(LONGITUDINAL).out);
    }
}

#[test]
fn mistakes_are_named_with_their_line() {
    let deep = format!("Time::dtfac = {}1{}", "(".repeat(100_000), ")".repeat(100_000));
    let doubling = (0..60).fold("$a = \"xy\"".to_owned(), |text, _| text + "\n$a = \"$a$a\"");
    for (line, cause) in [
        ("Time::dtfac 0.1", "expected `ActiveThorns"),
        ("Time:dtfac = 0.1", "expected `ActiveThorns"),
        ("Time::dtfac =", "expected one value"),
        ("Time::dtfac = 0,1", "with a point"),
        ("Time::dtfac = 1/10", "would take 0.1 for 0"),
        ("Time::dtfac = 1/1e1", "would take 0.1 for 0"),
        ("Time::dtfac = 1./0", "not finite"),
        ("Time::dtfac = 0.1.2", "not a number"),
        ("Time::dtfac = $factor", "`$factor` is not set above"),
        ("Time::dtfac = @DTFAC@", "expected a number"),
        ("Time::dtfac = 0.1\nTime::DTFAC = 0.2", "something else on line 1"),
        ("IO::out_dir = \"run", "never closed"),
        ("ML_BSSN::fdOrder = 4.5\nTime::dtfac = 0.1", "whole number"),
        ("MoL::adaptive_stepsize = maybe\nTime::dtfac = 0.1", "yes or no"),
        (&deep, "nests more than"),
    ] {
        let place = if line.contains("DTFAC = ") { "old.par:2:1" } else { "old.par:1:" };
        import(format!("{line}\n{}", edited(LONGITUDINAL, &["Time::dtfac"]))).failed(2, &[place, cause]);
    }
    import(doubling).failed(2, &["expand to more than"]);
    import(format!("IO::{} = [{}]", "x".repeat(200), "1,".repeat(500_000))).failed(2, &["more than 20000 settings"]);
    import(format!("ActiveThorns = \"{}\"", "A ".repeat(500_000))).failed(2, &["more than 20000 active thorns"]);
    import("# nothing\n").failed(2, &["holds no settings"]);
    import(crate::support::example("eds")).failed(2, &["a Cereus parameter file already"]);
    import(" ".repeat(2 << 20)).failed(2, &["larger than the limit"]);
    Sandbox::new("").cereus(&["import", "absent.par"]).failed(2, &["cannot read absent.par"]);
}

const FRAGMENTS: &[&str] = &[
    "", "\"", "'", "#", "\n", "\\", "\\\n", "=", "::", "[", "]", "[0]", "(", ")", "{", "}", "$", "${", "$parfile", "-",
    "**", "/0", ",", "é", "\u{85}", "\u{2028}", "\u{1b}", "\0",
];
const VALUES: &[&str] = &[
    "0",
    "1",
    "-1",
    "2",
    "0.5",
    "-2",
    "1e308",
    "-1e308",
    "1e-308",
    "5e-324",
    "2147483648",
    "1e6",
    "yes",
    "no",
    "\"\"",
    "[]",
    "[1, 2]",
    "nan",
    "\"a\u{7}\n: b\"",
    "$pi",
];
/// Settings that the two files leave at their defaults.
const KEYS: &[&str] = &[
    "CoordBase::ymin",
    "CoordBase::boundary_shiftout_x_upper",
    "CoordBase::boundary_internal_y_lower",
    "Cactus::cctk_itlast",
    "ML_BSSN::harmonicN",
    "ML_BSSN::epsDiss",
    "EOS_Omni::poly_gamma",
    "FLRWSolver::single_perturb_wavelength",
    "ICPertFLRW::ICPertFLRW_h",
    "ICPertFLRW::ICPertFLRW_Omega_matter0",
    "CT_Dust::Lambda",
    "IOASCII::out1D_xline_y",
    "IOHDF5::out_vars",
    "IO::out_dir",
];

/// One of the files with a few values replaced and a few pieces of text put in or cut out.
fn damaged_file() -> impl Strategy<Value = Vec<u8>> {
    let values = prop::collection::vec((any::<Index>(), select(VALUES)), 0..3);
    let splices = prop::collection::vec((any::<Index>(), 0..4_usize, select(FRAGMENTS)), 0..2);
    (select(&[LONGITUDINAL, COMOVING][..]), values, splices).prop_map(|(file, values, splices)| {
        let keys: Vec<&str> =
            file.lines().filter_map(|line| Some(line.split_once(" = ")?.0)).chain(KEYS.iter().copied()).collect();
        let changes: Vec<String> = values.iter().map(|(key, value)| format!("{} = {value}", key.get(&keys))).collect();
        let mut bytes = edited(file, &changes.iter().map(String::as_str).collect::<Vec<_>>()).into_bytes();
        for (place, length, fragment) in splices {
            let start = place.index(bytes.len());
            bytes.splice(start..bytes.len().min(start + length), fragment.bytes());
        }
        bytes
    })
}

proptest! {
    #![proptest_config(Config { rng_seed: RngSeed::Fixed(7), failure_persistence: None, ..Config::default() })]

    #[test]
    fn a_damaged_file_is_refused_or_gives_a_valid_one(bytes in damaged_file()) {
        let outcome = import(&bytes);
        if outcome.status == Some(0) {
            // Only this machine's memory may stand in the way of what was imported.
            let checked = Sandbox::new(&outcome.out).with("check", &[], &[]);
            let passes = checked.status == Some(0) || checked.err.contains("memory");
            prop_assert!(passes, "{}\n{}", outcome.out, checked.err);
        } else {
            let is_refused = outcome.status == Some(2) && outcome.err.contains("old.par") && outcome.out.is_empty();
            prop_assert!(is_refused, "{outcome:?}");
        }
    }
}
