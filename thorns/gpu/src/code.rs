//! From a graph of instructions to kernels in C.
//!
//! A thread has registers for about 120 doubles, and a stage of Einstein's equations would keep several hundred values.
//! A *cheap* value, such as a stencil of one variable, can be computed again; the others are *expensive*. So `order`
//! and `anneal` find a sequence that keeps few expensive values, `split` cuts it where it still keeps too many or grows
//! too long, `reuse` rematerialises cheap values, and `text` writes the result. None of them knows any physics, or
//! changes a bit.

mod anneal;
mod graph;
mod order;
mod reuse;
mod split;
#[cfg(test)]
mod tests;
mod text;

pub(crate) use self::graph::{Access, Array, Graph, Leaf, Operation};
pub(crate) use self::split::{Budget, Kernels};
pub(crate) use self::text::{MAXIMA, NUMBERS, Strides, kernel, prelude};

/// A graph, with its instructions in order.
pub(crate) struct Ordered<'a> {
    graph: &'a Graph,
    sequence: Vec<usize>,
}

impl<'a> Ordered<'a> {
    /// Orders a graph, in a search that looks at about `effort` instructions.
    pub fn new(graph: &'a Graph, effort: usize) -> Ordered<'a> {
        let dependencies = order::Dependencies::new(graph);
        let first = order::depth_first(graph, &dependencies, effort);
        Ordered { graph, sequence: anneal::anneal(graph, &dependencies, first, effort) }
    }

    pub fn kernels(&self, budget: Budget) -> Kernels {
        let Kernels { lists, kept } = split::split(self.graph, &self.sequence, budget);
        Kernels { lists: lists.iter().map(|list| reuse::within(list, budget.all)).collect(), kept }
    }
}
