//! The scalar field against ordinary differential equations, linear theory and an exact solution.

use std::f64::consts::{PI, TAU};

use super::{advanced, assert_near, first_harmonic, integrated, logged, sound};
use crate::physics::Study;
use crate::support::{columns, example};

pub(super) const UNIFORM: &str = "thorns:
  grid: {lower: 0, upper: 1e7, cells: 1}
  time: {efolds: 60}
  rk4:
  bssn:
  klein_gordon: {potential: (1e-6*phi)^2/2, phi: 3.2, rate: slow_roll}
  averages:
  series: {every: 100000, variables: [N_D, epsilon_D, w_D, phi_mean]}
";

/// The slopes of φ, Π and N in a flat universe, for a potential that comes with its slope.
fn friedmann(potential: impl Fn(f64) -> [f64; 2]) -> impl Fn([f64; 3]) -> [f64; 3] {
    move |[phi, rate, _]| {
        let [height, slope] = potential(phi);
        let hubble = (8.0 * PI / 3.0 * (0.5 * rate * rate + height)).sqrt();
        [rate, -3.0 * hubble * rate - slope, hubble]
    }
}

fn quadratic(phi: f64) -> [f64; 2] {
    [0.5e-12 * phi * phi, 1e-12 * phi]
}

fn starobinsky(phi: f64) -> [f64; 2] {
    let (rate, fall) = ((16.0 * PI / 3.0).sqrt(), (-(16.0 * PI / 3.0).sqrt() * phi).exp());
    [2e-13 * (1.0 - fall).powi(2), 4e-13 * (1.0 - fall) * rate * fall]
}

fn rolling(phi: f64, [height, slope]: [f64; 2]) -> [f64; 3] {
    [phi, -slope / (24.0 * PI * height).sqrt(), 0.0]
}

#[test]
fn sixty_e_folds_follow_friedmanns_equation_for_two_potentials() {
    let plateau = ["klein_gordon.potential=2e-13*(1 - exp(-sqrt(16*pi/3)*phi))^2", "klein_gordon.phi=1.1"];
    for (changes, potential, first) in [(&[][..], quadratic as fn(f64) -> [f64; 2], 3.2), (&plateau, starobinsky, 1.1)]
    {
        let run = sound(UNIFORM, changes);
        let (time, found) = *run.series("N_D..asc").last().unwrap();
        let [phi, _, efolds] = integrated(rolling(first, potential(first)), time, friedmann(potential));
        assert_near(found, efolds, 1e-6);
        assert_near(found, 60.0, 1e-6);
        assert_near(run.last("phi_mean..asc"), phi, 1e-7);
    }
}

#[test]
fn a_run_ends_where_inflation_does() {
    let run = sound(UNIFORM, &["klein_gordon.phi=1", "time={until: epsilon_D > 1}"]);
    // ε = 1 where Π² = V.
    let next = |&state: &[f64; 3]| Some(advanced(state, 10.0, friedmann(quadratic)));
    let end =
        std::iter::successors(Some(rolling(1.0, quadratic(1.0))), next).find(|it| it[1] * it[1] > quadratic(it[0])[0]);
    assert_near(run.last("N_D..asc"), end.unwrap()[2], 1e-5);
    assert_near(run.last("epsilon_D..asc"), 1.0 + 1e-6, 1e-6);
    assert_near(run.last("w_D..asc"), -1.0 / 3.0, 2e-6);
}

#[test]
fn the_step_follows_a_field_through_the_foot_of_a_quartic_potential() {
    // The field oscillates a thousand times as fast as the universe expands, and starts where V″ is 0.
    let field = "klein_gordon={potential: 1e12*phi^4/4, phi: 0, rate: 0.5}";
    let run = sound(UNIFORM, &[field, "time={end: 0.03, courant: 0.05}"]);
    let [phi, ..] = integrated([0.0, 0.5, 0.0], 0.03, friedmann(|phi| [0.25e12 * phi.powi(4), 1e12 * phi.powi(3)]));
    assert_near(run.last("phi_mean..asc"), phi, 1e-8);
}

#[test]
fn a_mode_freezes_at_the_amplitude_of_mukhanov_and_sasaki() {
    let output = "series={every: 100, variables: [phi, gyy, N_D, H_D, Pi_mean], lines: [x]}";
    let run = sound(&example("inflation"), &[output]);
    let [efolds, hubble, rate] = ["N_D", "H_D", "Pi_mean"].map(|name| run.series(&format!("{name}..asc")));
    let [field, metric] = ["phi", "gyy"].map(|name| first_harmonic(&run, name));
    let curvature = |n: usize| hubble[n].1 * field[n][1] / rate[n].1 - 0.5 * metric[n][1] * (-2.0 * efolds[n].1).exp();

    // The linear constraints of a conformally flat slice with a uniform K give ψ and its rate, and so ℛ = ψ + H δφ/Π.
    let (k, size, speed) = (TAU / 0.05, 1e-5, -(12.0 * PI).sqrt().recip());
    let first = (8.0 * PI / 3.0 * (0.5 * speed * speed + 4.5)).sqrt();
    let (psi, pull) = (-4.0 * PI * 3.0 * size / (k * k), -3.0 * first * speed - 3.0);
    let slope = |[phi, rate, efolds, curvature, change]: [f64; 5]| {
        let [_, pull, hubble] = friedmann(|phi| [0.5 * phi * phi, phi])([phi, rate, efolds]);
        let friction = 3.0 * hubble + 2.0 * pull / rate + 8.0 * PI * rate * rate / hubble;
        [rate, pull, hubble, change, -friction * change - k * k * (-2.0 * efolds).exp() * curvature]
    };
    let start = [3.0, speed, 0.0, psi + first * size / speed, -first * size * pull / (speed * speed)];
    let last = efolds.len() - 1;
    let frozen = integrated(start, efolds[last].0, slope)[3];
    assert_near(curvature(last) / frozen, 1.0, 5e-4);
    assert_near(curvature(last - 2) / curvature(last), 1.0, 1e-2);
    assert!(frozen.abs() < 0.1 * curvature(0).abs());
}

#[test]
fn power_law_inflation_on_bent_slices_converges() {
    // a = T², with T the proper time.
    let parameters = "thorns:
  grid: {lower: 0, upper: 1, cells: [16, 16, 1]}
  time: {start: 1, end: 1.2, step: 0.01}
  rk4:
  bssn:
  exact_gauge:
  klein_gordon:
    potential: 10/(8*pi)*exp(-sqrt(8*pi)*phi)
    phi: log(t + 0.03*sin(2*pi*x) + 0.02*cos(2*pi*y))/sqrt(2*pi)
  formula:
    define: {T: t + 0.03*sin(2*pi*x) + 0.02*cos(2*pi*y), X: 0.06*pi*cos(2*pi*x), Y: -0.04*pi*sin(2*pi*y)}
    metric: {tt: -1, tx: -X, ty: -Y, xx: T^4 - X^2, xy: -X*Y, yy: T^4 - Y^2, zz: T^4}
  errors:
  constraints:
";
    sound(parameters, &["time.steps=1", "grid.cells=[32, 32, 1]"]);
    Study::new(parameters, &[], "24,48", "phi,gxx,H,M1").converges(3.7..=4.3, &[("phi", 1e-6)]);
    let log = logged(parameters, &["time.steps=0", "klein_gordon.potential=0.3*exp(-sqrt(8*pi)*phi)"]).1;
    assert!(log.contains("does not solve Einstein's equation with Λ = 0 and the field"), "{log}");
}

const VACUUM: &str = "thorns:
  grid: {lower: 0, upper: 2*pi/3, cells: 32}
  time: {steps: 0}
  rk4:
  bssn: {order: 6}
  flrw: {scale_factor: 0.5}
  klein_gordon: {potential: 3/(8*pi) + 450*phi^2}
  fluctuations: {cutoff: 24, hbar: 1e-16, seed: 3}
  solve_constraints:
  spectra: {variables: [phi, Pi]}
";

/// The mean of a spectrum over a function of k, on the modes of its last output, and the sampling error of that.
fn mean_ratio(run: &crate::support::Sandbox, variable: &str, expected: impl Fn(f64) -> f64) -> [f64; 2] {
    let rows = columns(&run.output(&format!("{variable}.spectrum.asc")));
    let last = rows.chunk_by(|a, b| a[0] == b[0]).next_back().unwrap();
    let shells: Vec<&Vec<f64>> = last.iter().filter(|row| row[2] < 22.5 && row[3] > 1e-6 * expected(row[2])).collect();
    let modes: f64 = shells.iter().map(|row| row[4]).sum();
    [shells.iter().map(|row| row[4] * row[3] / expected(row[2])).sum::<f64>() / modes, modes.sqrt().recip()]
}

#[test]
fn the_vacuum_has_half_a_quantum_in_each_mode() {
    let run = sound(VACUUM, &[]);
    // In proper terms, with H = 1 and m = 30.
    let (volume, frequency) = (0.125, |k: f64| (4.0 * k * k + 900.0 - 2.0).sqrt());
    let [ratio, error] = mean_ratio(&run, "phi", |k| 1e-16 / (2.0 * frequency(k) * volume));
    assert_near(ratio, 1.0, 3.0 * error);
    assert!(error < 0.04);
    assert_near(mean_ratio(&run, "Pi", |k| 1e-16 * frequency(k) / (2.0 * volume))[0], 1.0, 3.0 * error);

    let given = sound(VACUUM, &["fluctuations={cutoff: 24, spectrum: 1e-20*k^2, rate_spectrum: 1e-18}"]);
    assert_near(mean_ratio(&given, "phi", |k| 2e-20 * PI * PI / k)[0], 1.0, 3.0 * error);
    assert_near(mean_ratio(&given, "Pi", |k| 2e-18 * PI * PI / k.powi(3))[0], 1.0, 3.0 * error);
}

#[test]
fn the_vacuum_of_de_sitter_space_freezes_at_its_temperature() {
    let changes = ["klein_gordon.potential=3/(8*pi)", "grid.cells=16", "fluctuations.cutoff=13.4"];
    let run =
        logged(VACUUM, &[&changes[..], &["time={efolds: 5.5, courant: 0.5, expansion_per_step: 0.1}"]].concat()).0;
    let [ratio, error] = mean_ratio(&run, "phi", |k| 1e-16 / (2.0 * k.powi(3)));
    assert_near(ratio, 1.0, 3.0 * error);
    assert!(error < 0.08);
}

#[test]
fn a_field_that_the_grid_holds_badly_draws_a_warning() {
    let wave = "thorns:
  grid: {lower: 0, upper: 1, cells: [8, 1, 1]}
  time: {end: 3}
  rk4:
  bssn:
  klein_gordon: {potential: 0, phi: 1e-9*cos(2*pi*x)}
  formula_data: {metric: {xx: 1, yy: 1, zz: 1}}
  series: {variables: [phi], lines: [x]}
";
    let (run, log) = logged(wave, &["time.end=3.25"]);
    assert!(log.contains("wave of the field, of 8 cells, slips by") && log.contains("the stencils'"), "{log}");
    // The exact wave is passing through 0 at this time.
    assert!(first_harmonic(&run, "phi").pop().unwrap()[1].abs() > 1e-11);
    let fine = sound(wave, &["time.end=3.25", "grid.cells=[16, 1, 1]"]);
    assert!(first_harmonic(&fine, "phi").pop().unwrap()[1].abs() < 1e-11);
    let log = logged(wave, &["grid.cells=[16, 1, 1]", "bssn.dissipation=3"]).1;
    assert!(log.contains("most of that is numerical dissipation"), "{log}");
    let log = logged(wave, &["klein_gordon.phi=1e-9*cos(4*pi*x)"]).1;
    assert!(log.contains("no longer resolves the field"), "{log}");
}

#[test]
fn finer_boxes_that_leave_a_false_perturbation_say_so() {
    let parameters = "thorns:
  grid: {lower: 0, upper: 1000, cells: [32, 1, 1]}
  time: {end: 100}
  rk4:
  bssn:
  klein_gordon: {potential: phi^2/2, phi: 0.01 + 5e-5*sin(2*pi*x/1000)}
  solve_constraints: {method: cttk}
  series: {variables: [phi], lines: [x]}
";
    let boxes = "refinement={regions: [{centre: 500, radii: [250]}]}";
    let (refined, log) = logged(parameters, &[boxes, "time.phase_per_step=0.2"]);
    assert!(log.contains("the finer boxes leave a false perturbation of φ"), "{log}");
    // The true perturbation is odd about the box's middle, and the false one is even.
    let error = |run: &crate::support::Sandbox| {
        let rows = columns(&run.output("phi.x.asc"));
        let at = |x: f64| rows.iter().rfind(|row| row[9] == x).unwrap()[12];
        ((at(0.0) - at(500.0)) / (at(250.0) - at(750.0))).abs()
    };
    assert!(error(&refined) > 0.01 && error(&sound(parameters, &[boxes])) < 0.01);
}

#[test]
fn a_narrow_feature_of_the_potential_is_not_stepped_over() {
    // The field has too little energy to pass any of these walls.
    for wall in ["exp(-x^2)", "1/cosh(x)^2", "1/(1 + x^2)", "1/(1 + exp(x))", "(1 - tanh(x))"] {
        let field = format!(
            "klein_gordon={{define: {{u: (phi - 2.5)/2e-5}}, potential: phi^2/2*(1 + 0.01*{}), phi: 2.51, \
             rate: slow_roll}}",
            wall.replace("(x", "(u").replace("x^", "u^")
        );
        assert_near(sound(UNIFORM, &[&field, "time={end: 0.2}"]).last("phi_mean..asc"), 2.505, 0.005);
    }
}

#[test]
fn a_far_feature_leaves_the_step_that_the_mass_needs() {
    let field = "klein_gordon={potential: phi^2/2*(1 + 0.002*tanh((phi - 0.9)/0.001) + 0.002), phi: 0.001}";
    let run = sound(UNIFORM, &[field, "time={end: 20}"]);
    let [phi, ..] = integrated([0.001, 0.0, 0.0], 20.0, friedmann(|phi| [0.5 * phi * phi, phi]));
    assert_near(run.last("phi_mean..asc"), phi, 1e-6);
}

#[test]
fn an_oscillation_that_the_steps_wear_down_draws_a_warning() {
    let changes = [
        "klein_gordon={potential: phi^2/2, phi: 1e-6}",
        "time={end: 150, phase_per_step: 0.45}",
        "flrw={density: 1e-8}",
    ];
    let log = logged(&UNIFORM.replace("bssn:", "bssn:\n  dust:"), &changes).1;
    assert!(log.contains("changed the energy of the field's oscillation by -1."), "{log}");
}

#[test]
fn inflation_ends_with_an_error_before_volumes_overflow() {
    let changes = ["klein_gordon.phi=8", "time={until: N_D > 300, expansion_per_step: 0.2}"];
    crate::support::Sandbox::new(UNIFORM).with("run", &changes, &[]).failed(1, &["has passed e^210"]);
}
