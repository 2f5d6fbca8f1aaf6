//! What the solver derives from equations whose derivatives are already stencils.

use cereus_compiler::{ExprMap, Op, Place, intern, rewrite, topological};
use cereus_core::Expr;
use cereus_core::functions::abs;

use crate::problem::UNKNOWN;

/// The derivative of `values` with respect to s, when each leaf moves by s times its `direction`.
pub(crate) fn variation(values: &[Expr], direction: impl Fn(Op) -> Option<Expr>) -> Vec<Expr> {
    // The compiler differentiates formulas of time, so time plays s, and the stored values pose as inputs meanwhile.
    let mut undo = ExprMap::from_iter([(Expr::time(), Expr::from(0.0))]);
    let mut disguise = |leaf: Expr| match leaf.op() {
        Op::Load(place) => {
            let input = Expr::build(Op::Input(intern(&format!("{place:?}"))), &[]);
            undo.insert(input, leaf);
            input
        }
        _ => leaf,
    };
    let moving = rewrite(values, |node, args| {
        let step = || direction(node.op()).unwrap_or(Expr::from(0.0));
        args.is_empty().then(|| disguise(node) + Expr::time() * disguise(step()))
    });
    let slopes: Vec<Expr> = moving.iter().map(|value| value.partial(0)).collect();
    rewrite(&slopes, |node, _| undo.get(&node).copied())
}

/// The derivative of `value` with respect to one unknown field, at some distance from the point.
pub(crate) fn slope(value: Expr, field: usize, offset: [i8; 3]) -> Expr {
    let is_it = |place: Place| (place.array, usize::from(place.slot), place.offset) == (UNKNOWN, field, offset);
    variation(&[value], |leaf| matches!(leaf, Op::Load(place) if is_it(place)).then(|| Expr::from(1.0)))[0]
}

/// For each of `values`, how far it can move when all its leaves are rounded, in units of their relative error.
/// `noise` is what a stored value is uncertain by besides, in the same units.
pub(crate) fn sensitivity(values: &[Expr], noise: impl Fn(Place) -> Option<Expr>) -> Vec<Expr> {
    let mut bounds = ExprMap::<Expr>::default();
    for node in topological(values, |_| true) {
        let bound = match (node.op(), node.args()) {
            _ if node.is_uniform() && node.op() != Op::Add => abs(node),
            (Op::Add, [a, b]) => bounds[a] + bounds[b],
            (Op::Mul, [a, b]) if a.is_uniform() && a.op() != Op::Add => bounds[a] * bounds[b],
            (Op::Mul, [a, b]) => abs(*a) * bounds[b] + bounds[a] * abs(*b),
            (Op::Neg | Op::Rounded | Op::Face { .. }, [a]) => bounds[a],
            (Op::Load(place), _) => abs(node) + noise(place).unwrap_or(Expr::from(0.0)),
            _ => abs(node),
        };
        bounds.insert(node, bound);
    }
    values.iter().map(|value| bounds[value]).collect()
}

/// `values` on a periodic grid that may be narrower than their stencils, where several offsets are the same point.
pub(crate) fn wrapped(values: &[Expr], cells: [usize; 3]) -> Vec<Expr> {
    rewrite(values, |node, _| {
        let Op::Load(place) = node.op() else { return None };
        let nearest = |axis: usize| {
            let cells = cells[axis] as isize;
            let half = cells / 2;
            ((isize::from(place.offset[axis]) + half).rem_euclid(cells) - half) as i8
        };
        Some(Expr::build(Op::Load(Place { offset: [0, 1, 2].map(nearest), ..place }), &[]))
    })
}
