//! Which derived variables get storage.

use cereus_compiler::{ExprInternals, ExprSet, Op, topological};

use super::link::Linked;
use crate::driver::Bound;
use crate::{Component, Expr};

/// The derived variables that are worth a slot of the state: those that the right-hand sides differentiate, which
/// would otherwise be computed again for each neighbour, and those that are costly.
pub(super) fn worth_storing(linked: &Linked) -> Vec<(Component, Expr)> {
    let is_compound = |value: Expr| !value.is_uniform() && !matches!(value.op(), Op::Load(_));
    let candidates: Vec<(Component, Expr)> =
        linked.derived.iter().map(|&(component, value)| (component, value.unsigned().1)).collect();
    let values: ExprSet = candidates.iter().map(|&(_, value)| value).filter(|&value| is_compound(value)).collect();

    // A variable that is cheap once the costly ones in it are stored is not costly itself.
    let mut costly = ExprSet::default();
    for node in topological(&linked.rates, |node| node.is_costly()).into_iter().filter(|node| node.is_costly()) {
        let inherits = |arg: &Expr| costly.contains(arg) && !values.contains(arg);
        if matches!(node.op(), Op::Call(_)) || node.args().iter().any(inherits) {
            costly.insert(node);
        }
    }

    let mut stored = ExprSet::default();
    let mut seen = std::collections::HashSet::new();
    let mut pending: Vec<(Expr, bool)> = linked.rates.iter().map(|&rate| (rate, false)).collect();
    while let Some((node, differentiated)) = pending.pop() {
        if values.contains(&node) && (differentiated || costly.contains(&node)) {
            stored.insert(node);
        } else if seen.insert((node, differentiated)) {
            let below = differentiated || matches!(node.op(), Op::Difference(..));
            pending.extend(node.args().iter().map(|&arg| (arg, below)));
        }
    }
    // A slot keeps the variable's sign only for the sake of a bound. Without the sign, to store it changes no bit.
    let held = |(component, value): (Component, Expr)| match component.variable.bound {
        Bound::None => (component, value.unsigned().1),
        _ => (component, value),
    };
    linked.derived.iter().copied().filter(|(_, value)| stored.remove(&value.unsigned().1)).map(held).collect()
}
