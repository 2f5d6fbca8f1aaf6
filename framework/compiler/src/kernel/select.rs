//! Instruction selection: folds signs and products into the additions that use them.

use super::Address;
use crate::{Expr, ExprInternals, ExprMap, ExprSet, Function, Op, topological};

/// An index into [`Code::values`].
pub type Value = usize;

/// What an instruction does with its operands a, b, c and d.
#[derive(Clone, Copy, Debug)]
pub enum Action {
    /// a + b.
    Add,
    /// a − b.
    Sub,
    /// a b.
    Mul,
    /// a/b.
    Div,
    /// √a.
    Sqrt,
    /// a where a > b, else b.
    Max,
    /// a where a < b, else b.
    Min,
    /// ±a b ± c, rounded once.
    MulAdd {
        /// Whether a b has the minus sign.
        negate_product: bool,
        /// Whether c has the minus sign.
        negate_addend: bool,
    },
    /// c where a > b, else d.
    Select,
    /// A function of the operands.
    Call(&'static Function),
    /// Writes a.
    Store(Address),
}

/// Where a value comes from.
pub enum Source {
    /// An array.
    Memory(Address),
    /// An index into [`Code::table`].
    Table(usize),
    /// An instruction, with its operands.
    Computed(Action, Vec<Value>),
}

/// Instructions in single-assignment form, each after its operands.
#[derive(Default)]
pub struct Code {
    /// The loads, the uniform values and the instructions.
    pub values: Vec<Source>,
    /// The uniform expressions, which are computed outside the loop.
    pub table: Vec<Expr>,
}

impl Code {
    /// The operands of a value that an instruction computes. Other values have none.
    pub fn operands(&self, value: Value) -> &[Value] {
        match &self.values[value] {
            Source::Computed(_, operands) => operands,
            _ => &[],
        }
    }

    pub(super) fn push(&mut self, source: Source) -> Value {
        self.values.push(source);
        self.values.len() - 1
    }
}

/// A node as one instruction on other nodes; `None` for a leaf.
fn instruction(node: Expr) -> Option<(Action, Vec<Expr>)> {
    let args = node.args();
    let (action, operands) = match node.op() {
        _ if node.is_uniform() || args.is_empty() => return None,
        Op::Add => addition(args[0], args[1]),
        // Many processors have adders beside their multipliers, which are the busier.
        Op::Mul if args[0].is(2.0) => (Action::Add, vec![args[1]; 2]),
        Op::Mul => (Action::Mul, args.to_vec()),
        Op::Neg => (Action::Mul, vec![args[0], Expr::from(-1.0)]),
        Op::Reciprocal => (Action::Div, vec![Expr::from(1.0), args[0]]),
        Op::Sqrt => (Action::Sqrt, args.to_vec()),
        Op::Select => choice(args[0], args[1], args[2]),
        Op::Call(function) => (Action::Call(function), args.to_vec()),
        op => panic!("{op:?} must be expanded before a kernel is compiled"),
    };
    Some((action, operands.into_iter().map(bare).collect()))
}

/// The instruction for a selection. Where the test is the difference of the two values, that is a maximum or a minimum.
fn choice(test: Expr, yes: Expr, no: Expr) -> (Action, Vec<Expr>) {
    match test {
        _ if test == yes - no || test == yes && no == -yes => (Action::Max, vec![yes, no]),
        _ if test == no - yes => (Action::Min, vec![yes, no]),
        _ => (Action::Select, vec![test, Expr::from(0.0), yes, no]),
    }
}

/// The instruction for a sum, whose first term never has a minus sign.
fn addition(first: Expr, second: Expr) -> (Action, Vec<Expr>) {
    let (negative, second) = second.unsigned();
    let is_product = |term: Expr| term.op() == Op::Mul && !term.is_uniform();
    let fused = |product: Expr, addend: Expr, negate_product: bool, negate_addend: bool| {
        (Action::MulAdd { negate_product, negate_addend }, vec![product.args()[0], product.args()[1], addend])
    };
    if is_product(second) {
        fused(second, first, negative, false)
    } else if is_product(first) {
        fused(first, second, false, negative)
    } else {
        (if negative { Action::Sub } else { Action::Add }, vec![first, second])
    }
}

/// A node without the wrappers that compute nothing.
pub(super) fn bare(node: Expr) -> Expr {
    if matches!(node.op(), Op::Rounded | Op::Face { .. }) { bare(node.args()[0]) } else { node }
}

/// The instructions that store some values. `locate` gives the address of every node that is read from memory, which
/// all leaves that vary must be.
pub fn select(stores: &[(Address, Expr)], locate: &dyn Fn(Expr) -> Option<Address>) -> Code {
    let roots: Vec<Expr> = stores.iter().map(|&(_, root)| bare(root)).collect();
    let mut nodes = topological(&roots, |node| !node.is_uniform());
    // A product or sign that every user absorbs needs no instruction of its own.
    let mut needed: ExprSet = roots.iter().copied().collect();
    for &node in nodes.iter().rev() {
        if needed.contains(&node) && locate(node).is_none() {
            needed.extend(instruction(node).into_iter().flat_map(|(_, operands)| operands));
        }
    }
    nodes.retain(|node| needed.contains(node) && !node.is_uniform());

    let mut code = Code::default();
    let mut values: ExprMap<Value> = ExprMap::default();
    let value_of = |code: &mut Code, values: &mut ExprMap<Value>, node: Expr| {
        *values.entry(node).or_insert_with(|| {
            code.table.push(node);
            code.push(Source::Table(code.table.len() - 1))
        })
    };
    for node in nodes {
        let source = match (locate(node), instruction(node)) {
            (Some(address), _) => Source::Memory(address),
            (None, Some((action, operands))) => {
                Source::Computed(action, operands.iter().map(|&arg| value_of(&mut code, &mut values, arg)).collect())
            }
            (None, None) => panic!("{node:?} has no address"),
        };
        values.insert(node, code.push(source));
    }
    for (&(address, _), root) in stores.iter().zip(roots) {
        let value = value_of(&mut code, &mut values, root);
        code.push(Source::Computed(Action::Store(address), vec![value]));
    }
    code
}
