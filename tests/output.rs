//! The `series` and `hdf5` thorns. tests/python opens the same files with kuibit, aurel and VTK.

mod continued;
mod files;
mod moments;
mod superseded;
mod survival;

use std::f64::consts::PI;

use crate::support::{Sandbox, columns, order, run};

/// Einstein–de Sitter on tilted slices, so that the density depends on each axis in another way.
const TILTED: &str = "thorns:
  grid: {lower: [-1, 0.5, -2], upper: [1, 3.5, 2], cells: [16, 12, 10]}
  time: {start: 1, step: 0.01, steps: 0}
  rk4:
  bssn:
  dust:
  flrw: {hubble: 2/3}
  exact_gauge:
  coordinates:
    t: t + 0.05*sin(pi*x) + 0.04*sin(2*pi*y/3 + 1) + 0.03*sin(pi*z/2 + 2)
";
const LOWER: [f64; 3] = [-1.0, 0.5, -2.0];
const SPACING: [f64; 3] = [0.125, 0.25, 0.4];
/// Each boundary, with the points that it gives the grid.
const GRIDS: [(&str, [usize; 3]); 2] =
    [("grid.boundary=periodic", [16, 12, 10]), ("grid.boundary=exact", [17, 13, 11])];

/// The exact density.
fn rho(t: f64, [x, y, z]: [f64; 3]) -> f64 {
    let age = t + 0.05 * (PI * x).sin() + 0.04 * (2.0 * PI * y / 3.0 + 1.0).sin() + 0.03 * (PI * z / 2.0 + 2.0).sin();
    1.0 / (6.0 * PI * age * age)
}

fn position(point: [usize; 3]) -> [f64; 3] {
    [0, 1, 2].map(|axis| LOWER[axis] + point[axis] as f64 * SPACING[axis])
}

#[track_caller]
fn assert_close(value: f64, expected: f64, tolerance: f64) {
    assert!((value - expected).abs() <= tolerance * expected.abs(), "{value} is not {expected}");
}

#[test]
fn reductions_count_every_point_once() {
    for (boundary, [nx, ny, nz]) in GRIDS {
        let all = "series.reductions=[minimum, maximum, average, sum, norm1, norm2, norm_inf]";
        let sandbox = run(TILTED, &[boundary, all, "series.variables=[rho, gxz]"]);
        let points = || (0..nx * ny * nz).map(|n| position([n % nx, n / nx % ny, n / nx / ny]));
        // γ_xz = −∂_x T ∂_z T takes both signs.
        let gxz = |[x, _, z]: [f64; 3]| -0.05 * PI * (PI * x).cos() * 0.015 * PI * (PI * z / 2.0 + 2.0).cos();
        for (name, values) in
            [("rho", points().map(|x| rho(1.0, x)).collect::<Vec<_>>()), ("gxz", points().map(gxz).collect())]
        {
            let mean = |f: fn(f64) -> f64| values.iter().copied().map(f).sum::<f64>() / values.len() as f64;
            let greatest = |f: fn(f64) -> f64| values.iter().copied().map(f).fold(f64::MIN, f64::max);
            for (reduction, expected) in [
                ("minimum", -greatest(|x| -x)),
                ("maximum", greatest(|x| x)),
                ("average", mean(|x| x)),
                ("sum", values.iter().sum()),
                ("norm1", mean(f64::abs)),
                ("norm2", mean(|x| x * x).sqrt()),
                ("norm_inf", greatest(f64::abs)),
            ] {
                let value = sandbox.last(&format!("{name}.{reduction}.asc"));
                assert!(
                    (value - expected).abs() < 1e-11 * greatest(f64::abs).max(expected),
                    "{name} {reduction}: {value}"
                );
            }
        }
    }
}

#[test]
fn points_are_exact_on_the_grid_and_of_sixth_order_off_it() {
    // The points off the grid lie a third or two thirds of a cell from a node, on both grids.
    let points = "series.points={node: [0.25, 1.5, -0.8], corner: [1, 3.5, 2], \
                  inner: [0.25 + 1/24, 1.5 + 1/12, -0.8 + 0.4/3], edge: [1 - 1/24, 0.5 + 1/12, 2 - 0.4/3]}";
    let inner = [0.25 + 1.0 / 24.0, 1.5 + 1.0 / 12.0, -0.8 + 0.4 / 3.0];
    let edge = [1.0 - 1.0 / 24.0, 0.5 + 1.0 / 12.0, 2.0 - 0.4 / 3.0];
    for (boundary, _) in GRIDS {
        let [coarse, fine] = ["grid.cells=[16, 12, 10]", "grid.cells=[64, 48, 40]"]
            .map(|cells| run(TILTED, &[boundary, cells, points, "series.variables=rho"]));
        assert_close(coarse.last("rho_node..asc"), rho(1.0, [0.25, 1.5, -0.8]), 1e-14);
        assert_close(coarse.last("rho_corner..asc"), rho(1.0, [1.0, 3.5, 2.0]), 1e-14);
        for (file, at) in [("rho_inner..asc", inner), ("rho_edge..asc", edge)] {
            let [coarse, fine] = [&coarse, &fine].map(|run| (run.last(file) / rho(1.0, at) - 1.0).abs());
            assert!(fine < 1e-7 && order(coarse, fine, 4.0) > 5.3, "{boundary} {file}: {coarse:e}, {fine:e}");
        }
    }
}

#[test]
fn lines_pass_through_the_nearest_point() {
    for (boundary, points) in GRIDS {
        // The upper face of a periodic box is its lower face, and without `through` the origin is moved into the box.
        for (through, expected) in
            [(&["series.through=[0.3, 3.45, -0.7]"][..], [10, 12 % points[1], 3]), (&[], [8, 0, 5])]
        {
            let sandbox = run(TILTED, &[&[boundary, "series={variables: rho, lines: [x, y, z]}"], through].concat());
            for (axis, name) in ["x", "y", "z"].into_iter().enumerate() {
                let rows = columns(&sandbox.output(&format!("rho.{name}.asc")));
                assert_eq!(rows.len(), points[axis]);
                for (n, row) in rows.iter().enumerate() {
                    let mut point = expected;
                    point[axis] = n;
                    assert_eq!(row[5..12], [&point.map(|i| i as f64)[..], &[1.0], &position(point)].concat());
                    assert_close(row[12], rho(1.0, position(point)), 1e-14);
                }
            }
        }
    }
}

#[test]
fn the_first_and_last_iterations_are_always_written() {
    let outputs =
        ["series={every: 3, variables: [rho, mass]}", "hdf5={every: 4, variables: rho, planes: xy, planes_every: 5}"];
    let sandbox = run(TILTED, &[&outputs[..], &["time={start: 1, step: 0.01, end: 1.065}"]].concat());
    for file in ["rho.maximum.asc", "mass..asc"] {
        let rows: Vec<_> = columns(&sandbox.output(file)).iter().map(|row| (row[0], row[1])).collect();
        assert_eq!(rows, [(0.0, 1.0), (3.0, 1.03), (6.0, 1.06), (7.0, 1.065)]);
    }
    assert_eq!(files::iterations(&sandbox.output("rho.xyz.h5")), [0, 4, 7]);
    assert_eq!(files::iterations(&sandbox.output("rho.xy.h5")), [0, 5, 7]);
}

#[test]
fn bad_requests_are_refused_before_anything_is_written() {
    let sandbox = Sandbox::new(TILTED);
    for (change, cause) in [
        ("series={variables: []}", "list of variables is empty"),
        ("series={variables: rho, reductions: []}", "`rho` would not be written"),
        ("series={variables: rho, reductions: maximun}", "did you mean `maximum`"),
        ("series={variables: rho, points: {P: [0, 0, 0]}}", "outside the box"),
        ("series={variables: rho, points: {a/b: [0, 1, 0]}}", "letters, digits"),
        ("series={variables: mass, points: {P: [0, 1, 0]}}", "have no points"),
        ("series={variables: mass, lines: x}", "have no lines"),
        ("series={variables: rho, lines: x, through: [0, 1, 2.1]}", "outside the box"),
        ("series={variables: rho, through: [0, 1, 0]}", "no effect without `lines`"),
        ("hdf5={}", "variables: this parameter is missing"),
        ("hdf5={variables: []}", "list of variables is empty"),
        ("hdf5={variables: roh}", "did you mean `rho`"),
        ("hdf5={variables: phi}", "needs the thorn `klein_gordon`"),
        ("hdf5={variables: [rho, mass]}", "`mass` has one value for the whole grid"),
        ("hdf5={variables: rho, every: 0}", "at least 1"),
        ("hdf5={variables: rho, planes: xyz}", "one of xy, xz, yz"),
        ("hdf5={variables: rho, planes: xy, through: [9, 1, 0]}", "outside the box"),
        ("hdf5={variables: rho, through: [0, 1, 0]}", "no effect without `planes`"),
        ("hdf5={variables: rho, planes_every: 2}", "`every` is enough"),
        ("hdf5={variables: rho, volume: no}", "nothing would be written"),
    ] {
        sandbox.with("run", &[change], &[]).failed(2, &[cause]);
        assert!(!sandbox.path("sim").exists(), "{change}");
    }
}

#[test]
fn a_series_needs_a_file_that_can_be_made_and_is_its_own() {
    let sandbox = Sandbox::new(TILTED);
    let check = |averages: &str, variables: &str, points: &[&str]| {
        let points: Vec<String> = points.iter().map(|name| format!("{name}: [0, 1, 0]")).collect();
        let series = format!("series={{variables: [{variables}], points: {{{}}}}}", points.join(", "));
        sandbox.with("check", &["constraints={}", &format!("averages={{{averages}}}"), &series], &[])
    };
    check("", "H", &["D"]).failed(2, &["H_D..asc", "the variable `H_D`"]);
    check("", "rho, H", &["E", "local"]).succeeded();
    check("", "H, H_relative", &["P", "relative_P"]).failed(2, &["H_relative_P..asc", "another point"]);
    // With `H_` and `..asc`, a name of 248 letters fills the 255 bytes.
    check("", "H", &[&"P".repeat(248)]).succeeded();
    check("", "H", &[&"P".repeat(249)]).failed(2, &["too long"]);
    let domain = "d".repeat(250);
    let averages = format!("domains: {{{domain}: {{centre: [0, 1, 0], radius: 0.4}}}}");
    check(&averages, &format!("H_D_{domain}"), &[]).failed(2, &["too long"]);
}
