//! What an exact boundary asks of the initial data.

use cereus_compiler::{ExprMap, Op, Stencils, rewrite, topological};

use super::link::Linked;
use crate::driver::Program;
use crate::{Boundary, Error, Evaluator, Expr, Grid, Result};

/// A sum that is less than this share of its terms may be round-off.
const ROUND_OFF: f64 = 1e-9;

/// Refuses initial data that are no formulas. Warns of a formula without the time for a variable that changes, as a
/// thorn's own will be if it was written for a periodic box.
pub(super) fn check(linked: &Linked, program: &Program, grid: &Grid, time: f64) -> Result<()> {
    if !grid.has(Boundary::Exact) {
        return Ok(());
    }
    let from_the_grid = |node: &Expr| matches!(node.op(), Op::Load(_) | Op::Input(_));
    if program.fields > 0 || topological(&program.initial, |_| true).iter().any(from_the_grid) {
        let message = "an exact boundary needs initial data that are formulas, but these are made on the grid";
        return Err(Error::input(message));
    }
    let is_frozen = |slot: &usize| program.initial.get(*slot).is_some_and(|value| value.partial(0) == 0.0.into());
    let frozen: Vec<usize> = program.exchanged_in_step.iter().copied().filter(is_frozen).collect();
    let rates =
        rewrite(&frozen.iter().map(|&slot| linked.rates[slot]).collect::<Vec<_>>(), |node, _| match node.op() {
            Op::Load(place) => Some(program.initial[usize::from(place.slot)]),
            _ => None,
        });
    let rates = Stencils::default().expand(&rates);
    let evaluator = Evaluator::new(&[&rates[..], &sizes(&rates)].concat());
    let exact = face_points(grid).zip(grid.faces.as_flattened()).filter(|&(_, &face)| face == Boundary::Exact);
    let values: Vec<Vec<f64>> = exact.map(|([x, y, z], _)| evaluator.at([time, x, y, z])).collect();
    let changes = |n: &usize| values.iter().any(|at| at[*n].abs() > ROUND_OFF * at[frozen.len() + n]);
    if let Some(n) = (0..frozen.len()).find(changes) {
        tracing::warn!(
            "`{}` changes at the exact boundary, but its ghost points cannot follow, since its initial data have no \
             time in them; the run is wrong wherever the boundary is felt",
            program.slots[frozen[n]].name
        );
    }
    Ok(())
}

/// What each value would be if none of its terms cancelled.
pub(super) fn sizes(values: &[Expr]) -> Vec<Expr> {
    let mut sizes = ExprMap::<Expr>::default();
    for node in topological(values, |_| true) {
        let size = match (node.op(), node.args()) {
            (Op::Add, [a, b]) => sizes[a] + sizes[b],
            (Op::Mul, [a, b]) => sizes[a] * sizes[b],
            (Op::Neg | Op::Rounded | Op::Face { .. }, [a]) => sizes[a],
            _ => crate::functions::abs(node),
        };
        sizes.insert(node, size);
    }
    values.iter().map(|value| sizes[value]).collect()
}

/// A point on each face, at shares of the sides where no symmetry is likely to hide anything.
fn face_points(grid: &Grid) -> impl Iterator<Item = [f64; 3]> {
    (0..6).map(|face| {
        let mut shares = [0.283, 0.577, 0.871];
        shares[face / 2] = (face % 2) as f64;
        [0, 1, 2].map(|axis| grid.lower[axis] + shares[axis] * grid.size()[axis])
    })
}
