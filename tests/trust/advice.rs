//! A warning is true, and what it advises is accepted.

use super::{first_warning, warnings};
use crate::support::run;

/// A steep profile between mirrors, whose formula is not symmetric beyond them.
const STEP: &str = "thorns:
  grid: {lower: 0, upper: 1, cells: [100, 1, 1], boundary: [reflecting, periodic, periodic]}
  refinement: {regions: [{centre: [0.5, 0, 0], radii: [0.15]}]}
  time: {steps: 1}
  rk4:
  bssn:
  ideal_fluid: {gamma: 5/3, fluxes: weno}
  formula_data: {metric: {xx: 1, yy: 1, zz: 1}, rho: 1e-20*(1 + 9/(1 + exp(100*(x - 0.5)))), eps: 1}
  averages:
  series: {variables: [a_D]}
";

#[test]
fn sums_of_the_initial_data_take_the_mirror_image_and_not_the_formula() {
    assert_eq!(warnings(&run(STEP, &[])), [""; 0]);
    let stretched = run(STEP, &["formula_data.metric.xx=1 + 1e-3/(1 + exp(100*(x - 0.5)))"]);
    assert!((stretched.series("a_D..asc")[0].1 - 1.0).abs() < 1e-10);
}

/// Dust in a space that is too flat for it.
const LUMP: &str = "thorns:
  grid: {lower: -1, upper: 1, cells: [32, 1, 1]}
  time: {steps: 0}
  rk4:
  bssn:
  dust:
  formula_data: {metric: {xx: 1, yy: 1, zz: 1}, curv: {xx: -1, yy: -1, zz: -1}, rho: 0.12 + 0.02*cos(pi*x)}
";

#[test]
fn solve_constraints_is_advised_only_where_it_works() {
    first_warning(&run(LUMP, &[]), &["`solve_constraints`"]);
    assert_eq!(warnings(&run(LUMP, &["solve_constraints={}"])), [""; 0]);
    let mirrored = warnings(&run(LUMP, &["grid.boundary=[reflecting, periodic, periodic]"]));
    assert!(!mirrored.is_empty() && !mirrored.concat().contains("solve_constraints"), "{mirrored:?}");
}

#[test]
fn a_scalar_field_is_not_sent_to_the_data_of_dust() {
    let field = "thorns:
  grid: {lower: 0, upper: 1, cells: [8, 1, 1]}
  time: {courant: 0.2, steps: 200}
  rk4:
  bssn: {order: 2}
  geodesic_gauge:
  flrw:
  klein_gordon: {potential: phi^2/2, phi: 1 + 0.1*sin(2*pi*x), rate: 0}
  solve_constraints:
";
    let all = warnings(&super::attempt(field, &[]).0).concat();
    assert!(all.contains("constraint") && !all.contains("_data") && !all.contains("add `solve"), "{all}");
}
