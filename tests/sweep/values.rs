//! Each row of a sweep's table is a run of its own, with the values that the row says.

use std::fs;

use crate::support::Sandbox;

const PROFILE: &str = "thorns:
  grid: {lower: 0, upper: 1, cells: [8, 1, 1]}
  time: {steps: 1, step: 0.01}
  rk4:
  bssn: {order: 2}
  dust:
  flrw: {hubble: 0.1}
  profile: {define: {mu: 1e-4, k: 2*pi*n, n: 1, idle: 2*spare, spare: 1}, formula: mu*sin(k*x)}
  conformal_data:
  series: {variables: [rho], reductions: [maximum]}
";

#[test]
fn values_that_no_run_would_use_are_refused() {
    let sandbox = Sandbox::new(PROFILE);
    let whole = |extra: &str| format!("{{mu: 1e-4, k: 2*pi, {extra}}}");
    let with_typo = format!("profile.define=[{}, {}]", whole("muu: 1"), whole("muu: 2"));
    for (varied, words) in [
        (&["profile.define.muu=[1e-3,2e-3]"][..], &["no formula of `profile` uses `muu`", "did you mean `mu`?"][..]),
        (&["profile.define.spare=[2]"], &["uses `spare`"]),
        (&[&with_typo], &["run-0000", "run-0001", "would be the same run"]),
        (&["flrw.hubble=[0.1, 1/10]"], &["would be the same run"]),
        (&["bssn.order=[2,4]", "BSSN=[{order: 6}]"], &["`bssn.order` is varied twice"]),
        (&["profile.define=[{mu: 1}]", "profile.define.mu=[2,3]"], &["`profile.define.mu` is varied twice"]),
    ] {
        let flags: Vec<&str> = varied.iter().flat_map(|&it| ["--vary", it]).collect();
        sandbox.with("sweep", &[], &flags).failed(2, words);
    }
    sandbox.with("sweep", &[], &["--seeds", "1,2", "--vary", "power_spectrum=[{seed: 5}]"]).failed(2, &["not both"]);
    sandbox.with("run", &["profile.define.muu=1"], &[]).failed(2, &["uses `muu`"]);
    assert!(!sandbox.path("sim").exists());
    sandbox.with("sweep", &[], &["--vary", "profile.define.n=[1,2]"]).succeeded();
}

#[test]
fn text_that_a_spreadsheet_would_run_stays_text() {
    let sandbox = Sandbox::new(PROFILE);
    let varied = ["--vary", "profile.define.mu=[-1e-4, -2e-4/n, +3e-4*n]"];
    sandbox.with("sweep", &[], &varied).succeeded();
    let values: Vec<String> =
        super::table(&sandbox, "table.csv").iter().map(|row| row["profile.define.mu"].clone()).collect();
    assert_eq!(values, ["-0.0001", "'-2e-4/n", "'+3e-4*n"]);
    assert!(fs::read_to_string(sandbox.path("sim/means.csv")).unwrap().contains("\n'-2e-4/n,"));
}
