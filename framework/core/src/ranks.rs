//! The processes of a run, as a thorn sees them.

use std::collections::BTreeMap;
use std::rc::Rc;

use crate::communicator::Communicator;
use crate::{exchange, memory};

/// The communicator of a run's processes. Without MPI there is one process.
///
/// All processes must make the same calls of the methods that are marked *collective*, in the same order, and from the
/// thread that the routine was called on.
#[derive(Clone)]
pub struct Ranks(pub(crate) Rc<dyn Communicator>);

impl Ranks {
    /// The number of this process, from 0.
    pub fn rank(&self) -> usize {
        self.0.rank()
    }

    /// How many processes there are.
    pub fn size(&self) -> usize {
        self.0.size()
    }

    /// How many processes share this machine's memory.
    pub fn on_node(&self) -> usize {
        self.0.ranks_on_node()
    }

    /// The bytes that the processes of this machine may have between them, or infinity if that is not known.
    pub fn memory_of_node(&self) -> f64 {
        memory::limit().map_or(f64::INFINITY, |bytes| bytes as f64)
    }

    /// The greatest `value` of any process. It is collective.
    pub fn greatest(&self, value: f64) -> f64 {
        self.0.greatest(value)
    }

    /// The sums of some numbers over all processes. It is collective. The last bits depend on how many processes there
    /// are, so nothing that shapes the solution should rest on them.
    pub fn totals<const N: usize>(&self, own: [f64; N]) -> [f64; N] {
        exchange::totals(&*self.0, own)
    }

    /// Every process's `data`, which may differ in length, in the order of the ranks. It is collective.
    pub fn all_lists(&self, data: &[f64]) -> Vec<Vec<f64>> {
        self.0.all_lists(data)
    }

    /// Every process's `data`, which has one length on all, joined in the order of the ranks. It is collective.
    pub fn all_gather(&self, data: &[f64]) -> Vec<f64> {
        self.0.all_gather(data)
    }

    /// Gives all processes the `data` of rank 0, and ignores what the others pass. It is collective.
    pub fn broadcast(&self, data: &[f64]) -> Vec<f64> {
        self.0.announce(data)
    }

    /// Sends each message to its rank, and gives the messages for this process in the order of their senders. Empty
    /// messages are dropped. It is collective.
    pub fn deliver(&self, messages: BTreeMap<usize, Vec<f64>>) -> Vec<Vec<f64>> {
        exchange::deliver(&*self.0, messages)
    }
}
