//! Numbers the nodes that a walk meets, with no hashing. Walks take most of the time before a run's first step.

use std::cell::RefCell;

use crate::Expr;

thread_local!(static SPARE_TABLES: RefCell<Vec<Vec<u32>>> = const { RefCell::new(Vec::new()) });

/// Some nodes, numbered from 0 in the order in which they were added. It is the sparse set of Briggs and Torczon.
pub(crate) struct Numbering {
    nodes: Vec<Expr>,
    /// Each node's place in `nodes`, by its number in the arena. A table is used again without being cleared, since an
    /// entry counts only if that place holds the node.
    places: Vec<u32>,
}

impl Numbering {
    pub fn new() -> Numbering {
        Numbering { nodes: Vec::new(), places: SPARE_TABLES.with_borrow_mut(Vec::pop).unwrap_or_default() }
    }

    pub fn get(&self, node: Expr) -> Option<usize> {
        let place = *self.places.get(node.0.number)? as usize;
        (self.nodes.get(place) == Some(&node)).then_some(place)
    }

    /// Adds a node, and says whether it is new.
    pub fn insert(&mut self, node: Expr) -> bool {
        if self.get(node).is_some() {
            return false;
        }
        if node.0.number >= self.places.len() {
            self.places.resize(node.0.number + 1, 0);
        }
        self.places[node.0.number] = self.nodes.len() as u32;
        self.nodes.push(node);
        true
    }

    /// The number of a node that has been added.
    pub fn of(&self, node: Expr) -> usize {
        self.get(node).expect("the node is numbered, and all nodes are of one arena")
    }
}

impl Drop for Numbering {
    fn drop(&mut self) {
        SPARE_TABLES.with_borrow_mut(|tables| tables.push(std::mem::take(&mut self.places)));
    }
}
