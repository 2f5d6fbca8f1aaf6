//! What `formula` accepts, warns of and refuses.

use super::{assert_close, check, quiet, spacetime};
use crate::support::{example, run};

/// Flat space, whose formula stands on line 7.
fn flat() -> String {
    spacetime(&[
        "grid: {lower: -1, upper: 1, cells: 8, boundary: exact}",
        "time: {start: 1, end: 2}",
        "ideal_fluid: {gamma: 4/3}",
        "formula: {metric: {tt: -1, xx: 1, yy: 1, zz: 1}}",
    ])
}

#[test]
fn mistakes_are_refused_with_their_place() {
    // Each replaces `xx: 1`, which starts in column 30.
    for (text, place, cause) in [
        ("xx: 1 + * t", ":7:38:", "expected a number"),
        ("xx: 1 + sin(t", ":7:41:", "never closed"),
        ("xx: 1 + 2*q", ":7:40:", "unknown name `q`"),
        ("xx: 1 + sine(t)", ":7:38:", "no function `sine`"),
        ("xx: -1", ":7:34:", "signature"),
        ("xx: x + 0.5", ":7:34:", "g_xx = -5.000e-1 at t = 1, (x, y, z) = (-1, -1, -1)"),
        ("xx: 1/x^2", ":7:34:", "singular or undefined"),
        ("xx: 1, xy: 2", ":7:48:", "g_yy = 1.000e0 is too small"),
        ("xx: 1, yx: 0", ":7:37:", "unknown parameter `yx`"),
    ] {
        check(&flat().replace("xx: 1", text), &[]).failed(2, &[&format!("sim.yaml{place}"), cause]);
    }
    check(&flat().replace("tt: -1", "tt: 1"), &[]).failed(2, &["sim.yaml:7:26:", "signature", "α² = -1"]);
    check(&flat().replace("tt: -1, ", ""), &[]).failed(2, &["sim.yaml:7:", "signature", "g_tt = 0"]);
}

#[test]
fn definitions_may_come_in_any_order_but_not_in_a_circle() {
    let with =
        |define: &str| flat().replace("{metric", &format!("{{define: {{{define}}}, metric")).replace("xx: 1", "xx: a");
    let sandbox =
        run(&with("a: b*c, c: b + 1, b: 2"), &["time.steps=0", "series={variables: [gxx], reductions: [maximum]}"]);
    assert_close(sandbox.last("gxx.maximum.asc"), 6.0, 1e-15);

    check(&with("a: b, b: c, c: 1 + b"), &[]).failed(2, &["sim.yaml:7:41:", "circular: b → c → b"]);
    check(&with("a: 1, unused: 2*unused"), &[]).failed(2, &["circular: unused → unused"]);
    check(&with("a: scal, scale: 1"), &[]).failed(2, &["sim.yaml:7:25:", "did you mean `scale`"]);
    for name in ["t", "PI", "2a", "a b"] {
        check(&with(&format!("a: 1, {name}: 1")), &[])
            .failed(2, &["sim.yaml:7:28:", &format!("`{name}`"), "cannot be"]);
    }
    let chain: Vec<String> = (0..20_000).map(|n| format!("a{n}: a{}", n + 1)).collect();
    quiet(check(&with(&format!("a: a0, {}, a20000: 1", chain.join(", "))), &[]));
}

#[test]
fn an_impossible_fluid_is_refused() {
    for (changes, cause) in [
        (&["formula.rho=x"][..], "density must be finite and not negative"),
        (&["formula.rho=1", "formula.eps=-0.1"], "ε must be finite and not negative"),
        (&["formula.rho=1", "formula.velocity=[0.8, 0.8, 0]"], "not below that of light"),
        (&["formula.rho=1", "formula.velocity=[0, 0]"], "three formulas"),
        (&["formula.eps=1"], "`eps` means nothing in a vacuum"),
        (&["formula.velocity=[0, 0.1, 0]"], "`velocity` means nothing in a vacuum"),
        (&["ideal_fluid.gamma=1"], "out of range"),
    ] {
        check(&flat(), changes).failed(2, &[cause]);
    }
}

#[test]
fn a_formula_that_is_no_solution_draws_a_warning_with_its_residual() {
    // In flat space the residual of dust at rest is 4πρ, and nothing balances it.
    check(&flat(), &["formula.rho=1/pi"])
        .failed(0, &["does not solve Einstein's equation", "is 4.00e0, which is 1.00e0"]);
    check(&flat(), &["cosmological_constant.value=0.25"]).failed(0, &["with Λ = 0.25", "residual is 2.50e-1"]);
    check(&example("dust_and_radiation"), &["ideal_fluid.gamma=1.333"]).failed(0, &["does not solve", "Γ = 1.333"]);
    check(&example("kasner"), &["formula.define.p1=-0.285714"]).failed(0, &["does not solve"]);
    for length in ["1e-9", "1e9"] {
        let (grid, wrong) =
            (format!("grid={{lower: 0, upper: {length}, cells: 4}}"), format!("formula.metric.xx=(t/{length})^4"));
        let time = format!("time={{start: {length}, steps: 4}}");
        check(&flat(), &[&grid, &time, &wrong]).failed(0, &["does not solve"]);
    }
}

#[test]
fn rest_mass_must_be_conserved_too() {
    // This solves Einstein's equation: a = t^(3/5) has p = e/9. But a third of that e is heat for ever.
    let universe = "formula={metric: {tt: -1, xx: t^1.2, yy: t^1.2, zz: t^1.2}, rho: 0.09/(pi*t^2), eps: 1/2}";
    check(&flat(), &[universe]).failed(0, &["does not conserve rest mass"]);
}

#[test]
fn true_solutions_draw_no_warning() {
    let kerr_schild = "formula={define: {r: sqrt((x - 3)^2 + y^2 + z^2), f: 1/r, l: (x - 3)/r, m: y/r, n: z/r}, \
        metric: {tt: f - 1, tx: f*l, ty: f*m, tz: f*n, xx: 1 + f*l*l, xy: f*l*m, xz: f*l*n, yy: 1 + f*m*m, \
        yz: f*m*n, zz: 1 + f*n*n}}";
    let null = ["formula.metric={tx: -1/2, yy: 1, zz: 1}", "coordinates={t: t - x, x: t + x}"];
    for changes in [&[kerr_schild, "exact_gauge={}"][..], &null, &["formula.metric.xx=sin(x*t)^2 + cos(x*t)^2"]] {
        quiet(check(&flat(), changes));
    }
}

#[test]
fn a_vacuum_has_no_error_in_its_fluid() {
    // The coordinates glide faster than light, so nothing could be at rest in them.
    let series = "series={variables: [w_lorentz_error], reductions: [norm_inf]}";
    let changes = ["formula.metric.tt=3", "formula.metric.tx=2", "exact_gauge={}", "errors={}", "time.steps=1", series];
    assert_eq!(run(&flat(), &changes).last("w_lorentz_error.norm_inf.asc"), 0.0);
}
