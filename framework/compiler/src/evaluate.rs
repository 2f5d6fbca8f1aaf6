//! Evaluation at a single point, for uniform values and for checks at start-up.

use crate::{Expr, ExprMap, Op, topological};

/// The value of one arithmetic node.
pub(crate) fn apply(op: Op, args: &[f64]) -> f64 {
    match op {
        Op::Add => args[0] + args[1],
        Op::Mul => args[0] * args[1],
        Op::Neg => -args[0],
        Op::Reciprocal => 1.0 / args[0],
        Op::Sqrt => args[0].sqrt(),
        Op::Select if args[0] > 0.0 => args[1],
        Op::Select => args[2],
        Op::Rounded | Op::Face { .. } => args[0],
        Op::Call(function) => (function.value)(args),
        _ => f64::NAN,
    }
}

/// A list of expressions, prepared for being evaluated many times, one point at a time. Common subexpressions are
/// computed once.
pub struct Evaluator {
    steps: Vec<(Op, Vec<usize>)>,
    results: Vec<usize>,
}

impl Evaluator {
    /// Prepares the expressions `roots`. Each evaluation gives their values in this order.
    pub fn new(roots: &[Expr]) -> Evaluator {
        let order = topological(roots, |_| true);
        let index: ExprMap<usize> = order.iter().copied().zip(0..).collect();
        let steps = order.iter().map(|node| (node.op(), node.args().iter().map(|arg| index[arg]).collect())).collect();
        Evaluator { steps, results: roots.iter().map(|root| index[root]).collect() }
    }

    /// The values at the event (t, x, y, z). Anything that needs a grid is NaN.
    pub fn at(&self, event: [f64; 4]) -> Vec<f64> {
        self.with(&|leaf| match leaf {
            Op::Time => event[0],
            Op::Coordinate(axis) => event[usize::from(axis) + 1],
            _ => f64::NAN,
        })
    }

    /// The values, where `leaf` gives that of every leaf other than a number: the time, a coordinate, a spacing, an
    /// input or a variable's component. A derivative or a reduction is NaN.
    ///
    /// ```
    /// # use cereus_compiler::{Evaluator, Expr, Op};
    /// let courant = Evaluator::new(&[Expr::time() / Expr::spacing(0)]);
    /// assert_eq!(courant.with(&|leaf| if leaf == Op::Time { 1.0 } else { 4.0 }), [0.25]);
    /// ```
    pub fn with(&self, leaf: &dyn Fn(Op) -> f64) -> Vec<f64> {
        let mut values: Vec<f64> = Vec::with_capacity(self.steps.len());
        let mut args = Vec::new();
        for (op, sources) in &self.steps {
            args.clear();
            args.extend(sources.iter().map(|&source| values[source]));
            values.push(match *op {
                Op::Constant(bits) => f64::from_bits(bits),
                op if args.is_empty() => leaf(op),
                op => apply(op, &args),
            });
        }
        self.results.iter().map(|&result| values[result]).collect()
    }

    /// The values of each root at `count` points, given those of each leaf there.
    pub fn at_points<'a>(&self, count: usize, leaf: &dyn Fn(Op) -> &'a [f64]) -> Vec<Vec<f64>> {
        /// The values of all nodes at so many points stay in the cache.
        const BATCH: usize = 256;
        let mut values = vec![[0.0; BATCH]; self.steps.len()];
        let mut results = vec![Vec::new(); self.results.len()];
        let mut args = Vec::new();
        for first in (0..count).step_by(BATCH) {
            let length = BATCH.min(count - first);
            for (step, (op, sources)) in self.steps.iter().enumerate() {
                let (earlier, rest) = values.split_at_mut(step);
                let own = &mut rest[0][..length];
                match *op {
                    Op::Constant(bits) => own.fill(f64::from_bits(bits)),
                    op if sources.is_empty() => own.copy_from_slice(&leaf(op)[first..][..length]),
                    op => {
                        for (point, value) in own.iter_mut().enumerate() {
                            args.clear();
                            args.extend(sources.iter().map(|&source| earlier[source][point]));
                            *value = apply(op, &args);
                        }
                    }
                }
            }
            for (result, &step) in results.iter_mut().zip(&self.results) {
                result.extend_from_slice(&values[step][..length]);
            }
        }
        results
    }
}

impl Expr {
    /// The value of a formula at the event (t, x, y, z). Anything that needs a grid is NaN.
    pub fn at(self, event: [f64; 4]) -> f64 {
        Evaluator::new(&[self]).at(event)[0]
    }
}
