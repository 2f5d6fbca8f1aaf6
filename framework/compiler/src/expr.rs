//! The types that an expression's graph is made of. They refer to each other: an expression has an operation, an
//! operation may call a function, and a function's derivative is an expression.

use std::fmt;
use std::hash::{Hash, Hasher};

use crate::{Definitions, Difference, Place, Reduction, Symbol};

/// A real-valued formula of the coordinates and the variables. It is cheap to copy, and has the usual operators.
///
/// An expression is a node of a graph, with an [operation](Expr::op) and its [arguments](Expr::args). Nodes with the
/// same operation and arguments are one node, so `==` is as cheap as comparing two pointers.
#[derive(Clone, Copy)]
pub struct Expr(pub(crate) &'static Node);

pub(crate) struct Node {
    pub op: Op,
    pub args: Box<[Expr]>,
    /// How many nodes its arena held before it. No result may depend on that.
    pub number: usize,
    /// The hash for hash tables. No result may depend on their order.
    pub hash: u64,
    /// The offset of the first load under the node, if there is any.
    pub anchor: Option<[i8; 3]>,
    /// A hash of the structure alone, with the offsets of loads counted from the anchor.
    pub shape: u64,
    /// The value at a random point of a finite field, which is equal for equal polynomials.
    pub fingerprint: u64,
    /// Those of [`VARIES`], [`LOADS`] and [`CALLS`] that hold for the node.
    pub flags: u8,
}

pub(crate) const VARIES: u8 = 1;
pub(crate) const LOADS: u8 = 2;
pub(crate) const CALLS: u8 = 4;

/// The operation of an expression's top node. Its arguments are called a, b and c below.
///
/// There is no subtraction or division: a − b is a sum with a [`Neg`](Op::Neg), and a/b a product with a
/// [`Reciprocal`](Op::Reciprocal). Axes count from 0 for x. Later releases may add operations.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Op {
    /// A number, as [`f64::to_bits`] gives it. [`Expr::as_number`] reads it.
    Constant(u64),
    /// Coordinate time.
    Time,
    /// The coordinate along an axis.
    Coordinate(u8),
    /// The grid spacing along an axis.
    Spacing(u8),
    /// A named number that is the same at all points and is set while the run goes on, such as the length of the step.
    Input(&'static str),
    /// One component of a variable.
    Symbol(Symbol),
    /// A value in a driver's storage. Loads replace the symbols when a run is compiled.
    Load(Place),
    /// a + b.
    Add,
    /// a b.
    Mul,
    /// −a.
    Neg,
    /// 1/a.
    Reciprocal,
    /// √a.
    Sqrt,
    /// b where a > 0, else c.
    Select,
    /// The product a, rounded before it is used: no multiply-add absorbs it.
    Rounded,
    /// The value a, on the face after or before the point along an axis. Both points beside a face can share it.
    Face {
        /// The axis.
        axis: u8,
        /// Whether it is the face before the point.
        is_before: bool,
    },
    /// A Rust function, applied at each point.
    Call(&'static Function),
    /// A finite difference of a along an axis.
    Difference(Difference, u8),
    /// A reduction of a over the grid.
    Reduce(Reduction),
}

/// A Rust function for use in equations: a special function, say, or a root search. Keep it in a `static`.
///
/// It is called for one point at a time, on padding beyond the grid too, so it must accept any numbers and never
/// panic. It reports failure by returning NaN.
pub struct Function {
    pub(crate) name: &'static str,
    pub(crate) value: fn(&[f64]) -> f64,
    pub(crate) on_rows: Option<OnRows>,
    pub(crate) partial: Option<fn(&[Expr], usize) -> Expr>,
    pub(crate) definition: Option<fn(&mut Definitions) -> String>,
}

/// Computes a row of results from a row of each argument.
pub(crate) type OnRows = fn(&[&[f64]], &mut [f64]);

impl Expr {
    /// The expression's value, if it is a plain number.
    pub fn as_number(self) -> Option<f64> {
        match self.0.op {
            Op::Constant(bits) => Some(f64::from_bits(bits)),
            _ => None,
        }
    }

    /// The operation of the top node.
    pub fn op(self) -> Op {
        self.0.op
    }

    /// The arguments of the top node. A leaf, such as a number, a coordinate or a variable, has none.
    ///
    /// The operands of a sum or a product are in a canonical order, which need not be the one they were written in.
    pub fn args(self) -> &'static [Expr] {
        &self.0.args
    }

    /// Whether the expression has one value at all points, as a number, a function of time or a sum over the grid does.
    pub fn is_uniform(self) -> bool {
        self.0.flags & VARIES == 0
    }

    /// Whether the expression is a formula of t, x, y and z that reads no variable outside a sum or a maximum over the
    /// grid. Its spatial derivatives are then taken exactly, and not by stencils.
    pub fn is_analytic(self) -> bool {
        self.0.flags & LOADS == 0
    }

    /// The key that orders operands, and so decides how they are rounded. The order is the same in every process, and
    /// at whatever point the operands are taken.
    pub(crate) fn rank(self) -> (u64, Option<[i8; 3]>) {
        (self.0.shape, self.0.anchor)
    }

    pub(crate) fn fingerprint(self) -> u64 {
        self.0.fingerprint
    }
}

impl PartialEq for Expr {
    fn eq(&self, other: &Expr) -> bool {
        std::ptr::eq(self.0, other.0)
    }
}

impl Eq for Expr {}

impl Hash for Expr {
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_u64(self.0.hash);
    }
}

impl fmt::Debug for Expr {
    /// Shows the top node alone: written out in full, a shared subexpression would be repeated exponentially often.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.as_number() {
            Some(value) => write!(f, "{value}"),
            None => write!(f, "{:?}#{:04x}", self.0.op, self.0.hash >> 48),
        }
    }
}

impl PartialEq for Function {
    fn eq(&self, other: &Function) -> bool {
        std::ptr::eq(self, other)
    }
}

impl Eq for Function {}

impl Hash for Function {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.name.hash(state);
    }
}

impl fmt::Debug for Function {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name)
    }
}
