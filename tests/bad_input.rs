//! Input that is refused, and input that only looks unusual.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::support::{Sandbox, run};

const GOOD: &str = "thorns:
  grid: {lower: -1, upper: 1, cells: 4, boundary: exact}
  time:
    start: 1
    end: 1.002
    step: 0.001
  rk4:
  bssn:
  dust:
  ltb:
  threads: {poison: false}
  series: {variables: [rho], reductions: [maximum], lines: [y]}
";

#[track_caller]
fn refused(text: impl AsRef<[u8]>, words: &[&str]) {
    let sandbox = Sandbox::new("");
    sandbox.write("sim.yaml", text);
    for command in ["check", "run"] {
        sandbox.with(command, &[], &[]).failed(2, words);
    }
    assert!(!sandbox.path("sim").exists());
}

#[track_caller]
fn edit(old: &str, new: &str) -> String {
    assert!(GOOD.contains(old));
    GOOD.replace(old, new)
}

#[test]
fn unknown_names_get_the_nearest_known_one() {
    refused(edit("bssn:", "bsnn:"), &["sim.yaml:8:3", "unknown thorn `bsnn`", "`bssn`"]);
    refused(edit("cells", "cels"), &["sim.yaml:2:31", "unknown parameter `cels`", "`cells`"]);
    refused(edit("[rho]", "[rho, kxxx]"), &["sim.yaml:12:29", "unknown variable `kxxx`", "`kxx`"]);
    refused(edit("[rho]", "[phi]"), &["sim.yaml:12:24", "unknown variable `phi`", "`klein_gordon`"]);
    refused(edit("[maximum]", "[maximun]"), &["sim.yaml:12:43", "did you mean `maximum`"]);
    refused(edit("thorns:", "thorn:"), &["sim.yaml:1:1", "did you mean `thorns`"]);
}

#[test]
fn doubled_keys_are_refused_in_any_case() {
    refused(edit("  dust:\n", "  dust:\n  dust:\n"), &["sim.yaml:10:3", "`dust` is given twice", "line 9"]);
    refused(edit("    end:", "    START: 2\n    end:"), &["sim.yaml:5:5", "`START` is given twice", "line 4"]);
}

#[test]
fn values_are_checked() {
    refused(edit("bssn:", "bssn: {order: 3}"), &["sim.yaml:8:17", "order", "one of 2, 4, 6"]);
    refused(edit("cells: 4", "cells: [4, 0, 4]"), &["sim.yaml:2:42", "at least 1"]);
    refused(edit("cells: 4", "cells: 4.5"), &["sim.yaml:2:38", "a whole number"]);
    refused(edit("cells: 4", "cells: [4, 4]"), &["sim.yaml:2:38", "three values"]);
    refused(edit("cells: 4, ", ""), &["sim.yaml:2:3", "cells", "missing"]);
    refused(edit("upper: 1", "upper: -2"), &["sim.yaml:2:28", "must be above lower"]);
    refused(edit("0.001", "-0.001"), &["sim.yaml:6:11", "above 0"]);
    refused(edit("0.001", "1/0"), &["sim.yaml:6:11", "not a finite number"]);
    refused(edit("0.001", "2*(1 + x)"), &["sim.yaml:6:18", "the name `x`"]);
    refused(edit("1.002", "0.5"), &["sim.yaml:5:10", "before start"]);
    refused(edit("    end:", "    courant: 0.1\n    end:"), &["sim.yaml:7:11", "not both"]);
    refused(edit("false", "n"), &["sim.yaml:11:21", "true or false"]);
}

#[test]
fn capabilities_are_checked() {
    refused(edit("  dust:\n", "  dust:\n  rk3:\n"), &["sim.yaml:10:3", "`rk4` and `rk3`", "integrator"]);
    refused(edit("  dust:\n", "  dust:\n  flrw: {hubble: 1}\n"), &["sim.yaml:11:3", "`flrw` and `ltb`"]);
    refused(edit("  rk4:\n", "  rk4: false\n"), &["sim.yaml:1:1", "integrator", "`rk3` or `rk4`"]);
    refused(edit("  ltb:\n", ""), &["sim.yaml:8:3", "initial_data", "`ltb`", "`szekeres`"]);
    refused(edit("  dust:\n", "  dust: false\n"), &["sim.yaml:10:3", "fluid", "`dust`"]);
    let perturbed = "  flrw: {hubble: 1}\n  modes: {terms: [{amplitude: 1e-3, wave: [1, 0, 0]}]}\n  comoving_data:\n";
    refused(edit("  ltb:\n", perturbed), &["sim.yaml:2:", "exact"]);
    refused(edit("  ltb:\n", "  ltb:\n  multigrid:\n"), &["sim.yaml:11:3", "no active thorn has equations"]);
    let empty = perturbed.replace("hubble: 1", "hubble: 0").replace("comoving", "conformal");
    refused(edit("  ltb:\n", &empty).replace("exact", "periodic"), &["sim.yaml:12:3", "no dust"]);
}

#[test]
fn a_grid_that_cannot_fit_is_refused() {
    refused(edit("cells: 4", "cells: 20000"), &["sim.yaml:2:3", "20001 × 20001 × 20001", "PB of memory"]);
    refused(edit("cells: 4", "cells: 1000000"), &["sim.yaml:2:3", "memory"]);
}

#[test]
fn slips_in_typing_are_named() {
    refused(edit("    end", "\tend"), &["sim.yaml:5:", "tab"]);
    refused(edit("0.001", "0,001"), &["sim.yaml:6:12", "decimals are written with a point"]);
    refused(edit("upper: 1", "upper: 1,5"), &["sim.yaml:2:30", "decimal comma"]);
    refused(edit("    end", "     end"), &["sim.yaml:5:", "indent"]);
    refused(edit("    end", "   end"), &["sim.yaml:5:", "indent"]);
    refused(edit("    step", "  step"), &["sim.yaml:6:3", "a parameter of `time`", "indent"]);
    refused(edit("  rk4", "    rk4"), &["sim.yaml:7:5", "a thorn", "indent"]);
    refused(edit("  series", "series"), &["sim.yaml:12:1", "indent"]);
    refused(edit("exact}", "exact"), &["sim.yaml:", "bracket"]);
    refused(edit("cells: 4", "cells=4"), &["sim.yaml:2:31", "with a colon"]);
    refused("", &["sim.yaml:1:1", "no thorns"]);
    refused("ActiveThorns = \"Time\"\nTime::dtfac = 0.1\n", &["cereus import"]);
    refused(edit("[rho]", "[rho\u{1}]"), &["sim.yaml:12:24", "control character"]);
    refused([GOOD.as_bytes(), b"  formula: {rho: 1\xb2}\n"].concat(), &["sim.yaml", "line 13", "UTF-8"]);
    refused(GOOD.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<u8>>(), &["line 1", "byte-order mark"]);
    refused(b"\x89HDF\r\n\x1a\n\0\0", &["sim.yaml", "text"]);
}

#[test]
fn files_past_the_limits_are_refused() {
    refused(format!("{GOOD}#{}", " ".repeat(1 << 20)), &["sim.yaml", "1048576 bytes"]);
    refused(edit("[rho]", &format!("{}rho{}", "[".repeat(40), "]".repeat(40))), &["sim.yaml:12:", "32 levels"]);
    let levels = (1..30).map(|n| format!("a{n}: &a{n} [{}]\n", format!("*a{}, ", n - 1).repeat(9)));
    refused(format!("a0: &a0 [x]\n{}", levels.collect::<String>()), &["sim.yaml:", "aliases"]);
}

#[test]
fn changes_on_the_command_line_are_checked_too() {
    let sandbox = Sandbox::new(GOOD);
    sandbox.with("run", &["grid.cels=8"], &[]).failed(2, &["--set grid.cels=8", "`cells`"]);
    sandbox.with("run", &["grid.cells"], &[]).failed(2, &["thorn.key=value"]);
    sandbox.with("run", &["grid.cells.x=1"], &[]).failed(2, &["among which to set `x`"]);
    sandbox.with("run", &[], &["--threads", "0"]).failed(2, &["--threads", "at least 1"]);
    sandbox.cereus(&["run", "absent.yaml"]).failed(2, &["absent.yaml", "No such file"]);
    assert!(!sandbox.path("sim").exists());
}

#[test]
fn files_as_people_save_them_give_the_same_run() {
    let utf16 = |unit: fn(u16) -> [u8; 2]| format!("\u{feff}{GOOD}").encode_utf16().flat_map(unit).collect::<Vec<u8>>();
    let mut lines: Vec<&str> = GOOD.lines().collect();
    lines[6..].reverse();
    let texts = [
        format!("\u{feff}{GOOD}"),
        edit("\n", "\r\n"),
        format!("---\n{}", GOOD.trim_end()),
        lines.join("\n"),
        GOOD.to_uppercase(),
        edit("0.001", "1e-3"),
        edit("0.001", "1.e-3"),
        edit("0.001", "'0.001'").replace("4,", "\"4\","),
        edit("0.001", "1/10^3"),
        edit("false", "no"),
        edit(": ", ":\u{a0}").replace("\n  ", "\n\u{a0}\u{a0}"),
        edit("[rho], reductions: [maximum], lines: [y]", "rho, reductions: maximum, lines: y"),
    ];
    let expected = run(GOOD, &[]).text_output();
    assert_eq!(expected.keys().collect::<Vec<_>>(), ["rho.maximum.asc", "rho.y.asc"]);
    let latin1 = [b"# Lema\xeetre\n", GOOD.as_bytes()].concat();
    for bytes in
        texts.map(String::into_bytes).into_iter().chain([utf16(u16::to_le_bytes), utf16(u16::to_be_bytes), latin1])
    {
        let sandbox = Sandbox::new("");
        sandbox.write("sim.yaml", &bytes);
        sandbox.with("run", &[], &[]).succeeded();
        assert_eq!(sandbox.text_output(), expected, "{}", String::from_utf8_lossy(&bytes));
    }
}

#[test]
fn a_component_with_an_index_needs_no_quotes() {
    assert_eq!(run(&edit("[rho]", "[vel[1], rho]"), &[]).last("vel[1].maximum.asc"), 0.0);
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 300, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default()
    })]

    #[test]
    fn a_damaged_file_is_read_or_refused_with_a_place(
        damage in prop::collection::vec((0..GOOD.len(), 0..4_usize, "[-{}\\[\\]:,&*!|>#'\"?% \t\n0-9a-zπ]{0,3}"), 1..4)
    ) {
        use cereus_core::host::{ParameterFile, Simulation};
        // Linking the library is what registers its thorns.
        use cereus as _;
        let mut characters: Vec<char> = GOOD.chars().collect();
        for (at, length, new) in damage {
            let at = at.min(characters.len());
            characters.splice(at..characters.len().min(at + length), new.chars());
        }
        let text: String = characters.into_iter().collect();
        if let Err(error) = ParameterFile::from_text("sim.yaml", &text).and_then(|file| Simulation::new(&file)) {
            prop_assert!(error.exit_status() == 2 && error.to_string().starts_with("sim.yaml:"), "{error}");
        }
    }
}
