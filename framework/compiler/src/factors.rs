//! Moves the uniform factors of stencils onto the coefficients that they are multiplied with.
//!
//! One shift advects all variables, and one inverse metric is in all Laplacians. So a factor costs one product there,
//! where on the stencils it would cost one for each variable.

use crate::{Difference, Expr, ExprMap, Op};

/// If `f` is a uniform factor times something else, the factor and the rest.
pub(crate) fn uniform_factor(f: Expr) -> Option<(Expr, Expr)> {
    match (f.op(), f.args()) {
        (Op::Neg, &[rest]) => Some((Expr::from(-1.0), rest)),
        (Op::Rounded, &[product]) => uniform_factor(product),
        (Op::Mul, &[factor, rest]) if factor.is_uniform() => Some((factor, rest)),
        _ => None,
    }
}

/// Splits a value into the product of all its uniform factors, which may be 1, and the rest.
fn factored(value: Expr) -> (Expr, Expr) {
    let Some((factor, rest)) = uniform_factor(value) else { return (1.0.into(), value) };
    let (more, rest) = factored(rest);
    (factor * more, rest)
}

/// The product `node`, whose factors have been expanded to `args`, if one of them is a second derivative.
pub(crate) fn with_second_derivative(node: Expr, args: &[Expr]) -> Option<Expr> {
    let is_first = |node: Expr| matches!(node.op(), Op::Difference(Difference::First, _));
    let is_second = |node: Expr| {
        matches!(node.op(), Op::Difference(Difference::Second, _)) || is_first(node) && is_first(node.args()[0])
    };
    if node.op() != Op::Mul || args.iter().any(|arg| arg.is_uniform() || arg.is_analytic()) {
        return None;
    }
    let place = node.args().iter().position(|&arg| is_second(arg))?;
    let (factor, stencil) = factored(args[place]);
    Some((factor * args[1 - place]).rounded() * stencil)
}

/// The sums of advection and dissipation terms among the nodes so far, each as a list of stencils with their
/// coefficients. The even part of an upwind derivative and the dissipation share one stencil.
#[derive(Default)]
pub(crate) struct TransportTerms(ExprMap<Vec<(Expr, Expr)>>);

impl TransportTerms {
    /// If `node` is an upwind or a dissipative difference, whose expansion is `value`, records its terms and gives
    /// their sum.
    pub fn difference(&mut self, node: Expr, value: Expr) -> Option<Expr> {
        let Op::Difference(Difference::UpwindMean | Difference::UpwindGap | Difference::Dissipation, _) = node.op()
        else {
            return None;
        };
        let (factor, stencil) = factored(value);
        (!node.args()[0].is_analytic())
            .then(|| self.record(node, Vec::from_iter((!value.is(0.0)).then_some((stencil, factor)))))
    }

    /// If `node` is a multiple of a recorded sum or the sum of two, records its terms and gives their sum. `args` are
    /// its expanded operands.
    pub fn combination(&mut self, node: Expr, args: &[Expr]) -> Option<Expr> {
        let terms = |n: usize| self.0.get(&node.args()[n]);
        let times =
            |terms: &[(Expr, Expr)], by: Expr| terms.iter().map(|&(stencil, own)| (stencil, own * by)).collect();
        let terms = match node.op() {
            Op::Neg => times(terms(0)?, (-1.0).into()),
            Op::Mul => {
                let place = (0..2).find(|&n| terms(n).is_some_and(|terms| terms.len() == 1))?;
                times(terms(place)?, args[1 - place])
            }
            Op::Add => {
                let mut all = terms(0)?.clone();
                for &(stencil, coefficient) in terms(1)? {
                    match all.iter_mut().find(|(known, _)| *known == stencil) {
                        Some((_, sum)) => *sum = *sum + coefficient,
                        None => all.push((stencil, coefficient)),
                    }
                }
                all
            }
            _ => return None,
        };
        Some(self.record(node, terms))
    }

    fn record(&mut self, node: Expr, mut terms: Vec<(Expr, Expr)>) -> Expr {
        terms.sort_by_key(|(stencil, _)| stencil.rank());
        let value: Expr = terms.iter().map(|&(stencil, coefficient)| coefficient.rounded() * stencil).sum();
        self.0.insert(node, terms);
        value.rounded()
    }
}
