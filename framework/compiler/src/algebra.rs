//! Arithmetic on expressions, simplified as it is built.
//!
//! Every rule looks at its operands alone. How a quantity is rounded therefore never depends on what else is computed
//! beside it, which is why asking for more output cannot change a bit of the rest.

use std::iter::Sum;
use std::ops::{Add, Div, Mul, Neg, Sub};

use crate::evaluate::apply;
use crate::{Difference, Expr, ExprInternals, Op};

impl Expr {
    /// The expression for `op` applied to `args`, which must be as many as the operation takes.
    ///
    /// It is simplified as the operators' results are, so its own [`op`](Expr::op) may differ: numbers are folded, and
    /// a factor of 1 or a term of 0 is dropped.
    ///
    /// ```
    /// # use cereus_compiler::{Expr, Op};
    /// let x = Expr::coordinate(0);
    /// assert_eq!(Expr::build(Op::Add, &[x, Expr::time()]), x + Expr::time());
    /// assert_eq!(Expr::build(Op::Mul, &[x, 1.0.into()]), x);
    /// ```
    pub fn build(op: Op, args: &[Expr]) -> Expr {
        match op {
            Op::Difference(Difference::Neighbour(_) | Difference::Reserve, _) | Op::Face { .. }
                if args[0].is_uniform() =>
            {
                return args[0];
            }
            Op::Difference(..) if args[0].is_uniform() => return Expr::from(0.0),
            Op::Reduce(_) if args[0].is(0.0) => return args[0],
            Op::Difference(..) | Op::Reduce(_) => return Expr::node(op, args),
            _ if args.is_empty() => return Expr::node(op, args),
            _ => {}
        }
        if let Some(numbers) = args.iter().map(|arg| arg.as_number()).collect::<Option<Vec<f64>>>() {
            return Expr::from(apply(op, &numbers));
        }
        match (op, args) {
            (Op::Add, &[a, b]) => sum(a, b),
            (Op::Mul, &[a, b]) => product(a, b),
            (Op::Neg, &[a]) if a.op() == Op::Neg => a.args()[0],
            (Op::Reciprocal | Op::Rounded, &[a]) if a.op() == Op::Neg => -Expr::build(op, a.args()),
            (Op::Reciprocal, &[a]) if a.op() == Op::Reciprocal => a.args()[0],
            (Op::Rounded, &[a]) if a.op() != Op::Mul || a.is_uniform() => a,
            (Op::Select, &[test, yes, no]) => match test.as_number() {
                Some(value) if value > 0.0 => yes,
                Some(_) => no,
                None if yes == no => yes,
                None => Expr::node(op, args),
            },
            _ => Expr::node(op, args),
        }
    }

    /// The value, rounded to a double before it is used. A product is otherwise fused into the sum that uses it, and
    /// computed again for each such sum.
    pub fn rounded(self) -> Expr {
        Expr::build(Op::Rounded, &[self])
    }

    pub(crate) fn is(self, value: f64) -> bool {
        self.as_number() == Some(value)
    }

    fn negated_if(self, negative: bool) -> Expr {
        if negative { -self } else { self }
    }
}

/// Signs move outward and operands are sorted, so that a − b and b − a share one node.
fn sum(a: Expr, b: Expr) -> Expr {
    if a.is(0.0) || b.is(0.0) {
        return if a.is(0.0) { b } else { a };
    }
    let mut terms = [a.unsigned(), b.unsigned()];
    terms.sort_by_key(|(_, term)| term.rank());
    let [(first_negative, first), (second_negative, second)] = terms;
    let opposite = first_negative != second_negative;
    match (first == second, opposite) {
        (true, true) => Expr::from(0.0),
        (true, false) => 2.0 * a,
        _ => Expr::node(Op::Add, &[first, second.negated_if(opposite)]).negated_if(first_negative),
    }
}

fn product(a: Expr, b: Expr) -> Expr {
    if a.is(0.0) || b.is(0.0) {
        return Expr::from(0.0);
    }
    let (a_negative, a) = a.unsigned();
    let (b_negative, b) = b.unsigned();
    let mut factors = [a, b];
    factors.sort_by_key(|factor| (!factor.is_uniform(), factor.as_number().is_none(), factor.rank()));
    let [first, second] = factors;
    let size = if first.is(1.0) {
        second
    } else if let Some(square) = square_of_root(first).filter(|_| first == second) {
        square
    } else if first.is_uniform() && !second.is_uniform() && second.op() == Op::Mul && second.args()[0].is_uniform() {
        // Uniform factors are gathered, to be multiplied once and not at every point.
        (first * second.args()[0]) * second.args()[1]
    } else {
        Expr::node(Op::Mul, &factors)
    };
    size.negated_if(a_negative != b_negative)
}

/// The square of c √u without the root. With r = √(x² + y² + z²), r² is smooth at the origin although r is not.
fn square_of_root(value: Expr) -> Option<Expr> {
    match (value.op(), value.args()) {
        (Op::Sqrt, &[u]) => Some(u),
        (Op::Mul, &[c, root]) if c.is_uniform() && root.op() == Op::Sqrt => Some((c * c) * root.args()[0]),
        _ => None,
    }
}

fn quotient(a: Expr, b: Expr) -> Expr {
    match (a.as_number(), b.as_number()) {
        (Some(a), Some(b)) => Expr::from(a / b),
        _ => a * Expr::build(Op::Reciprocal, &[b]),
    }
}

impl Neg for Expr {
    type Output = Expr;
    fn neg(self) -> Expr {
        Expr::build(Op::Neg, &[self])
    }
}

macro_rules! operator {
    ($name:ident, $method:ident, $rule:expr) => {
        impl<T: Into<Expr>> $name<T> for Expr {
            type Output = Expr;
            fn $method(self, other: T) -> Expr {
                $rule(self, other.into())
            }
        }

        impl $name<Expr> for f64 {
            type Output = Expr;
            fn $method(self, other: Expr) -> Expr {
                $rule(Expr::from(self), other)
            }
        }
    };
}

operator!(Add, add, |a, b| Expr::build(Op::Add, &[a, b]));
operator!(Sub, sub, |a, b: Expr| Expr::build(Op::Add, &[a, -b]));
operator!(Mul, mul, |a, b| Expr::build(Op::Mul, &[a, b]));
operator!(Div, div, quotient);

impl Sum for Expr {
    fn sum<I: Iterator<Item = Expr>>(terms: I) -> Expr {
        terms.fold(Expr::from(0.0), |total, term| total + term)
    }
}
