//! The methods of expressions that the framework and the drivers need, and that thorns do not get.

use crate::expr::CALLS;
use crate::{Expr, Op};

/// What the framework and the drivers ask of an [`Expr`] beyond its public methods.
pub trait ExprInternals: Copy {
    /// Splits off a minus sign: gives whether there is one, and the expression without it.
    fn unsigned(self) -> (bool, Expr);

    /// Whether the expression calls a Rust function at each point, which costs as much as dozens of other operations.
    fn is_costly(self) -> bool;

    /// A hash of the expression's structure that is the same in every build, and wherever its values are stored.
    fn shape(self) -> u64;
}

impl ExprInternals for Expr {
    fn unsigned(self) -> (bool, Expr) {
        match (self.op(), self.as_number()) {
            (Op::Neg, _) => (true, self.args()[0]),
            (_, Some(value)) if value < 0.0 => (true, Expr::from(-value)),
            _ => (false, self),
        }
    }

    fn is_costly(self) -> bool {
        self.0.flags & CALLS != 0
    }

    fn shape(self) -> u64 {
        self.0.shape
    }
}
