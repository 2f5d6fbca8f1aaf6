//! The instructions of one point, with what each needs of the others.

use std::cell::RefCell;

use cereus_compiler::select::{Action, Source, select};
use cereus_compiler::{Address, Op};
use cereus_core::Expr;
use cereus_core::driver::Bound;
use rustc_hash::FxHashMap;

/// A value is cheap if it comes from one slot by at most so many loads.
const MOST_LOADS: usize = 100;

/// The arrays of a kernel, in the order of its parameters.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum Array {
    /// The state that a stage reads. No other array is read at other points.
    State,
    Start,
    /// The running sum. In no other array may a value be read and then replaced.
    Sum,
    Out,
    /// What one kernel leaves to a later one.
    Kept,
    /// Values for the host or for a reduction, with no ghost points or padding.
    Results,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Access {
    pub array: Array,
    pub slot: usize,
    pub offset: [i8; 3],
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Operation {
    Number(f64),
    /// An index into [`Graph::uniforms`].
    Uniform(usize),
    Coordinate(u8),
    Load(Access),
    Compute(Action),
    /// Stores the first operand. A second is the load of what that replaces.
    Write(Array, usize),
    /// Notes the point unless the operand is finite and within the bound.
    Check(Bound),
    /// Takes the operand into the maximum over all points.
    Greatest,
}

#[derive(Clone, Debug)]
pub(crate) struct Node {
    pub operation: Operation,
    pub operands: Vec<usize>,
    /// For a cheap node, which is better computed again than kept for long, the number of loads that this takes.
    pub reloads: Option<usize>,
}

impl Node {
    pub fn load(array: Array, slot: usize) -> Node {
        Node {
            operation: Operation::Load(Access { array, slot, offset: [0; 3] }),
            operands: Vec::new(),
            reloads: Some(1),
        }
    }

    pub fn write(array: Array, slot: usize, value: usize) -> Node {
        Node { operation: Operation::Write(array, slot), operands: vec![value], reloads: None }
    }

    /// Whether the node needs no register.
    pub fn is_constant(&self) -> bool {
        matches!(self.operation, Operation::Number(_) | Operation::Uniform(_))
    }

    /// Whether the node has an effect, and no value.
    pub fn is_effect(&self) -> bool {
        matches!(self.operation, Operation::Write(..) | Operation::Check(_) | Operation::Greatest)
    }

    pub fn is_expensive(&self) -> bool {
        self.reloads.is_none()
    }

    /// About how many of a device's instructions the node takes.
    pub fn size(&self) -> f32 {
        match self.operation {
            Operation::Number(_) | Operation::Uniform(_) => 0.0,
            Operation::Compute(Action::Max | Action::Min | Action::Select) => 3.0,
            Operation::Compute(Action::Div | Action::Sqrt) => 20.0,
            Operation::Compute(Action::Call(_)) => 100.0,
            _ => 1.0,
        }
    }

    /// The array and the slot that the node touches, and whether it writes them.
    pub fn transfer(&self) -> Option<(Array, usize, bool)> {
        match self.operation {
            Operation::Load(Access { array, slot, .. }) => Some((array, slot, false)),
            Operation::Write(array, slot) => Some((array, slot, true)),
            _ => None,
        }
    }
}

/// What a leaf of an expression stands for.
pub(crate) enum Leaf {
    Load(Access),
    /// A node of the graph, which on the host would have been stored and loaded again.
    Known(usize),
}

/// A value that is the same at all points, and that the host computes for the kernels.
pub(crate) struct Uniform {
    pub value: Expr,
    /// Whether the value is taken at the time after a stage, and not at that before it.
    pub is_later: bool,
}

/// Instructions, each after its operands.
#[derive(Default)]
pub(crate) struct Graph {
    pub nodes: Vec<Node>,
    pub uniforms: Vec<Uniform>,
    /// The slots of [`Array::Out`] that are also written on the ghost points along x.
    pub wrapped: Vec<usize>,
    loads: FxHashMap<Access, usize>,
    /// For each cheap node that is no constant, the slot that it comes from.
    sources: FxHashMap<usize, (Array, usize, bool)>,
}

impl Graph {
    /// Adds the instructions that the host has for some values, and gives the node of each.
    pub fn append(
        &mut self,
        values: &[Expr],
        is_later: bool,
        leaf: impl Fn(cereus_compiler::Place) -> Leaf,
    ) -> Vec<usize> {
        let leaves = RefCell::new(Vec::new());
        let locate = |node: Expr| {
            (node.args().is_empty() && !node.is_uniform()).then(|| {
                leaves.borrow_mut().push(node.op());
                Address { pointer: leaves.borrow().len() - 1, offset: 0 }
            })
        };
        let stores: Vec<_> = values.iter().map(|&value| (Address { pointer: 0, offset: 0 }, value)).collect();
        let code = select(&stores, &locate);
        let leaves = leaves.take();
        let mut nodes = Vec::<usize>::new();
        let mut results = Vec::new();
        for source in &code.values {
            let node = match source {
                Source::Table(entry) => self.uniform(code.table[*entry], is_later),
                Source::Memory(address) => match leaves[address.pointer] {
                    Op::Coordinate(axis) => self.push(Operation::Coordinate(axis), Vec::new()),
                    Op::Load(place) => match leaf(place) {
                        Leaf::Load(access) => self.load(access),
                        Leaf::Known(node) => node,
                    },
                    other => panic!("{other:?} has no place in a kernel"),
                },
                Source::Computed(Action::Store(_), operands) => {
                    results.push(nodes[operands[0]]);
                    nodes[operands[0]]
                }
                Source::Computed(action, operands) => {
                    self.push(Operation::Compute(*action), operands.iter().map(|&operand| nodes[operand]).collect())
                }
            };
            nodes.push(node);
        }
        results
    }

    /// The cost of each node together with its share of the cheap nodes under it. `cost` gives that of a node by
    /// itself.
    pub fn with_cheap_operands(&self, cost: impl Fn(&Node) -> f32) -> Vec<f32> {
        let mut uses = vec![0.0; self.nodes.len()];
        self.nodes.iter().flat_map(|node| &node.operands).for_each(|&operand| uses[operand] += 1.0);
        let mut costs: Vec<f32> = Vec::new();
        for node in &self.nodes {
            let cheap = node.operands.iter().filter(|&&operand| !self.nodes[operand].is_expensive());
            costs.push(cost(node) + cheap.map(|&operand| costs[operand] / uses[operand]).sum::<f32>());
        }
        costs
    }

    fn uniform(&mut self, value: Expr, is_later: bool) -> usize {
        let operation = value.as_number().map_or(Operation::Uniform(self.uniforms.len()), Operation::Number);
        self.uniforms.extend(value.as_number().is_none().then_some(Uniform { value, is_later }));
        self.push(operation, Vec::new())
    }

    pub fn load(&mut self, access: Access) -> usize {
        let known = self.loads.get(&access).copied();
        let node = known.unwrap_or_else(|| self.push(Operation::Load(access), Vec::new()));
        *self.loads.entry(access).or_insert(node)
    }

    /// Stores a value, after any load of what it replaces.
    pub fn write(&mut self, array: Array, slot: usize, value: usize) {
        let replaced = self.loads.get(&Access { array, slot, offset: [0; 3] }).copied();
        replaced.iter().for_each(|&load| self.nodes[load].reloads = None);
        self.push(Operation::Write(array, slot), [value].into_iter().chain(replaced).collect());
    }

    pub fn push(&mut self, operation: Operation, operands: Vec<usize>) -> usize {
        let mut node = Node { operation, operands, reloads: None };
        let mut varying = node.operands.iter().filter(|&&operand| !self.nodes[operand].is_constant());
        let source = varying.clone().next().and_then(|first| self.sources.get(first)).copied();
        let (reloads, source) = match operation {
            Operation::Number(_) | Operation::Uniform(_) | Operation::Coordinate(_) => (Some(0), None),
            // What is made of the running sum cannot be made again once that has been replaced.
            Operation::Load(access) => (Some(1), node.transfer().filter(|_| access.array != Array::Sum)),
            Operation::Compute(Action::Div | Action::Sqrt | Action::Call(_)) => (None, None),
            Operation::Compute(_) if source.is_some() => {
                let of_same_slot = |operand: &usize| {
                    self.nodes[*operand].reloads.filter(|_| self.sources.get(operand) == source.as_ref())
                };
                let loads = varying.try_fold(0, |sum, operand| Some(sum + of_same_slot(operand)?));
                (loads.filter(|&loads| loads <= MOST_LOADS), source)
            }
            _ => (None, None),
        };
        node.reloads = reloads;
        self.sources.extend(reloads.and(source).map(|source| (self.nodes.len(), source)));
        self.nodes.push(node);
        self.nodes.len() - 1
    }
}
