//! Traversal of expression graphs, without recursion: a formula typed by a user can be very deep.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::Expr;
use crate::numbering::Numbering;

/// A hash map keyed by expressions. Make one with `ExprMap::default()`. Its order may differ between runs, so no result
/// should depend on it.
pub type ExprMap<T> = FxHashMap<Expr, T>;
/// A set of expressions.
pub type ExprSet = FxHashSet<Expr>;

/// Lists every node under `roots` once, each after its arguments. A node for which `descend` gives `false` is listed,
/// but its arguments are not visited.
///
/// ```
/// # use cereus_compiler::{Expr, Op, topological};
/// let wave = Expr::coordinate(0) - 2.0 * Expr::time();
/// let depends_on_time = topological(&[wave], |_| true).iter().any(|node| node.op() == Op::Time);
/// assert!(depends_on_time);
/// ```
pub fn topological(roots: &[Expr], descend: impl Fn(Expr) -> bool) -> Vec<Expr> {
    list(roots, &descend)
}

/// The work of [`topological`]. It is not generic, so it is compiled once, and optimised in every build.
fn list(roots: &[Expr], descend: &dyn Fn(Expr) -> bool) -> Vec<Expr> {
    let mut order = Vec::new();
    let mut seen = Numbering::new();
    let mut stack: Vec<(Expr, bool)> = roots.iter().rev().map(|&root| (root, false)).collect();
    while let Some((node, expanded)) = stack.pop() {
        if expanded {
            order.push(node);
        } else if seen.insert(node) {
            stack.push((node, true));
            if descend(node) {
                stack.extend(node.args().iter().rev().map(|&arg| (arg, false)));
            }
        }
    }
    order
}

/// Rebuilds `roots` from the leaves up, and gives the new expressions in the same order.
///
/// `rule` is called once for each old node, with that node's arguments as they have been rebuilt. It gives the node's
/// replacement, or `None` to apply the old operation to the new arguments.
///
/// ```
/// # use cereus_compiler::{Expr, Op, rewrite};
/// let x = Expr::coordinate(0);
/// let at_start = rewrite(&[x - 2.0 * Expr::time()], |node, _| (node.op() == Op::Time).then(|| 0.0.into()));
/// assert_eq!(at_start, [x]);
/// ```
pub fn rewrite(roots: &[Expr], mut rule: impl FnMut(Expr, &[Expr]) -> Option<Expr>) -> Vec<Expr> {
    rebuild(roots, &mut rule)
}

type Rule<'a> = &'a mut dyn FnMut(Expr, &[Expr]) -> Option<Expr>;

/// The work of [`rewrite`], which is also compiled once.
fn rebuild(roots: &[Expr], rule: Rule) -> Vec<Expr> {
    let order = topological(roots, |_| true);
    let mut done = Numbering::new();
    let mut rebuilt = Vec::with_capacity(order.len());
    let mut args = Vec::new();
    for node in order {
        args.clear();
        args.extend(node.args().iter().map(|&arg| rebuilt[done.of(arg)]));
        let unchanged = args == node.args();
        let new = rule(node, &args).unwrap_or_else(|| if unchanged { node } else { Expr::build(node.op(), &args) });
        rebuilt.push(new);
        done.insert(node);
    }
    roots.iter().map(|&root| rebuilt[done.of(root)]).collect()
}
