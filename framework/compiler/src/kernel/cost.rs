//! Operation counts.

use super::row_kernel::loops;
use super::select::{Action, Source};
use super::{Address, Prefetch, Rows};
use crate::Expr;

/// The work at one point.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Cost {
    /// Arithmetic operations; a multiply-add counts as two.
    pub flops: usize,
    /// Distinct values read from arrays.
    pub loads: usize,
    /// Calls of Rust functions.
    pub calls: usize,
}

impl Cost {
    /// The work of computing expanded expressions together.
    pub fn of(roots: &[Expr]) -> Cost {
        let nowhere = Address { pointer: 0, offset: 0 };
        let stores: Vec<(Address, Expr)> = roots.iter().map(|&root| (nowhere, root)).collect();
        let (loops, _) =
            loops(&stores, Rows { in_order: Some(0), locate: &|_| nowhere, prefetch: Prefetch::default() });
        let mut cost = Cost::default();
        for value in loops.iter().flat_map(|code| &code.values) {
            match value {
                Source::Memory(_) => cost.loads += 1,
                Source::Computed(Action::Call(_), _) => cost.calls += 1,
                Source::Computed(Action::MulAdd { .. }, _) => cost.flops += 2,
                Source::Table(_) | Source::Computed(Action::Store(_), _) => {}
                Source::Computed(..) => cost.flops += 1,
            }
        }
        cost
    }
}

impl std::ops::Add for Cost {
    type Output = Cost;
    fn add(self, other: Cost) -> Cost {
        Cost { flops: self.flops + other.flops, loads: self.loads + other.loads, calls: self.calls + other.calls }
    }
}
