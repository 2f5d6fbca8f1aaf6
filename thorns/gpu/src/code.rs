//! From a graph of instructions to kernels in C.
//!
//! A thread has registers for about 120 doubles, and a stage of Einstein's equations would keep several hundred values.
//! Those that are *cheap*, as a stencil of one variable is, can be computed again; the others are *dear*. So `order`
//! and `anneal` find a sequence that keeps few dear values, `split` cuts it where it still keeps too many or grows too
//! long, `reuse` lets go of cheap values, and `text` writes the result. None of them knows any physics, or changes a
//! bit.

mod anneal;
mod graph;
mod order;
mod reuse;
mod split;
#[cfg(test)]
mod tests;
mod text;

use std::collections::BTreeSet;

pub(crate) use self::graph::{Access, Array, Graph, Leaf, Node, Operation};
pub(crate) use self::text::{MAXIMA, NUMBERS, Strides, kernel, prelude};

/// What one kernel may have.
#[derive(Clone, Copy)]
pub(crate) struct Budget {
    /// The dear values that it keeps at once.
    pub dear: usize,
    /// Those and the cheap ones.
    pub all: usize,
    /// The device's instructions. Beyond about 5000, a kernel no longer stays in the cache for them.
    pub length: usize,
}

impl Budget {
    /// So many per cent of what suits a thread with 255 registers. The compiler takes the rest for loads on their way.
    pub fn share(percent: usize) -> Budget {
        Budget { dear: 86 * percent / 100, all: 94 * percent / 100, length: 5000 * percent / 100 }
    }
}

/// Kernels to run in turn. Each is a list of instructions, whose operands are earlier ones of the same list.
pub(crate) struct Kernels {
    pub lists: Vec<Vec<Node>>,
    /// How many values of a point pass between them, through [`Array::Kept`].
    pub kept: usize,
}

/// A graph, with its instructions in order.
pub(crate) struct Ordered<'a> {
    graph: &'a Graph,
    sequence: Vec<usize>,
}

impl<'a> Ordered<'a> {
    /// The search for the order looks at about `effort` instructions.
    pub fn new(graph: &'a Graph, effort: usize) -> Ordered<'a> {
        let links = order::Links::new(graph);
        Ordered { graph, sequence: anneal::anneal(graph, &links, order::depth_first(graph, &links, effort), effort) }
    }

    pub fn kernels(&self, budget: Budget) -> Kernels {
        let Kernels { lists, kept } = split::split(self.graph, &self.sequence, budget);
        Kernels { lists: lists.iter().map(|list| reuse::within(list, budget.all)).collect(), kept }
    }
}

impl Kernels {
    /// The doubles of a point that they move between them, if each kernel reads and writes each of its values once.
    pub fn traffic(&self) -> usize {
        self.lists.iter().map(|list| list.iter().filter_map(Node::transfer).collect::<BTreeSet<_>>().len()).sum()
    }
}
