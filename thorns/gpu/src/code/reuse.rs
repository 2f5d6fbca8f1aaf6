//! Decides which cheap values a kernel keeps for their next use, and which it computes again.
//!
//! When the registers are full, the value whose next use is farthest away, for what it costs to compute again, is
//! dropped. That is Belady's rule, with weights.

use std::collections::BTreeSet;

use super::graph::Node;

/// Rewrites a kernel with some instructions repeated, so that it keeps at most `most` values at once where that is
/// possible.
pub(super) fn within(list: &[Node], most: usize) -> Vec<Node> {
    let mut uses = vec![Vec::new(); list.len()];
    for (place, node) in list.iter().enumerate().rev() {
        node.operands.iter().for_each(|&operand| uses[operand].push(place));
    }
    let mut kernel = Rewritten { list, new: Vec::new(), copies: vec![None; list.len()], held: BTreeSet::new() };
    for place in 0..list.len() {
        for node in kernel.provide(place) {
            while uses[node].pop_if(|user| *user <= place).is_some() {}
            if uses[node].is_empty() {
                kernel.release(node);
            }
        }
        while kernel.held.len() > most {
            let worth = |node: usize| Some((uses[node].last()? - place) / list[node].reloads?.max(1));
            let Some((_, node)) = kernel.held.iter().filter_map(|&node| Some((worth(node)?, node))).max() else {
                break;
            };
            kernel.release(node);
        }
    }
    kernel.new
}

struct Rewritten<'a> {
    list: &'a [Node],
    new: Vec<Node>,
    /// For each old node whose value is at hand, the new node that has it.
    copies: Vec<Option<usize>>,
    /// The old nodes whose values take a register at present.
    held: BTreeSet<usize>,
}

impl Rewritten<'_> {
    /// Computes a node after whichever of its operands have gone. Gives all the nodes that this has touched.
    fn provide(&mut self, goal: usize) -> Vec<usize> {
        let mut stack = vec![goal];
        let mut touched = Vec::new();
        while let Some(&node) = stack.last() {
            let old = &self.list[node];
            if let Some(&operand) = old.operands.iter().find(|&&operand| self.copies[operand].is_none()) {
                stack.push(operand);
                continue;
            }
            self.new.push(Node { operands: old.operands.iter().filter_map(|&it| self.copies[it]).collect(), ..*old });
            self.copies[node] = Some(self.new.len() - 1);
            self.held.extend((!old.is_constant()).then_some(node));
            touched.extend(old.operands.iter().copied().chain(stack.pop()));
        }
        touched
    }

    fn release(&mut self, node: usize) {
        if self.held.remove(&node) {
            self.copies[node] = None;
        }
    }
}
