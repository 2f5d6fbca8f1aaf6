//! Cuts a sequence of instructions into kernels that fit the registers, with the least traffic to memory.
//!
//! A value that crosses a cut is stored as soon as it is known, and is a plain load in the kernels that follow. So it
//! takes no register while it waits. The best cuts are a shortest path through the places where few values cross.

use std::collections::BTreeSet;
use std::ops::Range;

use rustc_hash::{FxHashMap, FxHashSet};

use super::graph::{Array, Graph, Node, Operation};

/// A cut is considered at about this many places.
const PLACES: usize = 96;
/// What a kernel costs beside its traffic, in doubles a point.
const LAUNCH: usize = 4;
/// What each value beyond the budget costs, where no cut avoids it.
const EXCESS: usize = 1000;
/// This many instructions beyond the budget cost as much as moving a double.
const OVERLONG: usize = 20;

/// The limits of one kernel.
#[derive(Clone, Copy)]
pub(crate) struct Budget {
    /// How many expensive values the kernel may keep at once.
    pub expensive: usize,
    /// How many values it may keep at once, the cheap ones included.
    pub all: usize,
    /// How many of the device's instructions it may have. Beyond about 5000, a kernel outgrows the instruction cache.
    pub length: usize,
}

impl Budget {
    /// A percentage of the budget that suits a thread with 255 registers. The device's compiler takes the other
    /// registers for loads on their way.
    pub fn share(percent: usize) -> Budget {
        Budget { expensive: 86 * percent / 100, all: 94 * percent / 100, length: 5000 * percent / 100 }
    }
}

/// Kernels to run in turn. Each is a list of instructions, whose operands are earlier ones of the same list.
pub(crate) struct Kernels {
    pub lists: Vec<Vec<Node>>,
    /// How many values of a point pass between them, through [`Array::Kept`].
    pub kept: usize,
}

impl Kernels {
    /// The doubles of a point that all the kernels move, if each reads and writes each of its values once.
    pub fn traffic(&self) -> usize {
        self.lists.iter().map(|list| list.iter().filter_map(Node::transfer).collect::<BTreeSet<_>>().len()).sum()
    }
}

/// Cuts a `sequence` of the expensive nodes into kernels. These have the cheap nodes too, each where it is first
/// needed.
pub(super) fn split(graph: &Graph, sequence: &[usize], budget: Budget) -> Kernels {
    let schedule = Schedule::new(graph, sequence);
    let mut homes: FxHashMap<usize, (Array, usize)> = FxHashMap::default();
    // For each slot of the kept values, the end of the last kernel that reads it.
    let mut busy_until: Vec<usize> = Vec::new();
    let pieces = schedule.pieces(budget);
    let end_around = |place: usize| pieces.iter().find(|piece| piece.contains(&place)).map_or(0, |piece| piece.end);
    let mut kernel = |piece: &Range<usize>| {
        let mut list = Vec::new();
        let mut own = FxHashMap::default();
        for place in piece.clone() {
            let node = sequence[place];
            let value = copy(graph, node, &homes, &mut list, &mut own);
            if schedule.last_use[place] < piece.end {
                continue;
            }
            let stored = schedule.written_to[place].filter(|(writer, _)| piece.contains(writer));
            let home = stored.map(|(_, home)| home).unwrap_or_else(|| {
                let slot = busy_until.iter().position(|&end| end <= piece.start).unwrap_or(busy_until.len());
                busy_until.resize(busy_until.len().max(slot + 1), 0);
                busy_until[slot] = end_around(schedule.last_use[place]);
                list.push(Node::write(Array::Kept, slot, value));
                (Array::Kept, slot)
            });
            homes.insert(node, home);
        }
        list
    };
    let lists = pieces.iter().map(&mut kernel).collect();
    Kernels { lists, kept: busy_until.len() }
}

/// Puts a node into a kernel's list, after whatever it needs that is not yet there, and gives its place.
fn copy(
    graph: &Graph,
    goal: usize,
    homes: &FxHashMap<usize, (Array, usize)>,
    list: &mut Vec<Node>,
    own: &mut FxHashMap<usize, usize>,
) -> usize {
    let mut stack = vec![goal];
    while let Some(&node) = stack.last() {
        let operands = &graph.nodes[node].operands;
        let copy = match (homes.get(&node), operands.iter().find(|operand| !own.contains_key(operand))) {
            (Some(&(array, slot)), _) => Node::load(array, slot),
            (None, None) => Node { operands: operands.iter().map(|it| own[it]).collect(), ..graph.nodes[node] },
            (None, Some(&operand)) => {
                stack.push(operand);
                continue;
            }
        };
        own.insert(node, list.len());
        list.push(copy);
        stack.pop();
    }
    own[&goal]
}

/// What the search for cuts must know of each instruction, by its place in the sequence.
struct Schedule {
    operands: Vec<Vec<usize>>,
    /// The place of the instruction's last user, or its own if it has none.
    last_use: Vec<usize>,
    /// If the value is stored anyway, the place of the store, and the array and the slot that it goes to.
    written_to: Vec<Option<(usize, (Array, usize))>>,
    /// A number for each slot that the instruction reads or writes, itself or through cheap operands.
    transfers: Vec<Vec<usize>>,
    /// How many of the device's instructions come before each place, and last their total.
    starts: Vec<usize>,
}

impl Schedule {
    fn new(graph: &Graph, sequence: &[usize]) -> Schedule {
        let places: FxHashMap<usize, usize> = sequence.iter().copied().zip(0..).collect();
        let mut numbers = FxHashMap::default();
        let mut sources = Vec::<Option<usize>>::new();
        for node in &graph.nodes {
            let next = numbers.len();
            let own = node.transfer().map(|transfer| *numbers.entry(transfer).or_insert(next));
            sources.push(own.or(node.operands.iter().find_map(|&it| sources[it]).filter(|_| !node.is_expensive())));
        }
        let sizes = graph.with_cheap_operands(Node::size);
        let ends = sequence.iter().scan(0.0, |end, &node| {
            *end += sizes[node];
            Some(*end as usize)
        });
        let mut schedule = Schedule {
            starts: [0].into_iter().chain(ends).collect(),
            operands: Vec::new(),
            last_use: (0..sequence.len()).collect(),
            written_to: vec![None; sequence.len()],
            transfers: Vec::new(),
        };
        for (place, &node) in sequence.iter().enumerate() {
            let Node { operation, operands, .. } = &graph.nodes[node];
            schedule.operands.push(operands.iter().filter_map(|operand| places.get(operand)).copied().collect());
            schedule.operands[place].iter().for_each(|&operand| schedule.last_use[operand] = place);
            let cheap = operands.iter().filter(|&&operand| !graph.nodes[operand].is_expensive());
            schedule.transfers.push(cheap.chain([&node]).filter_map(|&it| sources[it]).collect());
            if let Operation::Write(array, slot) = *operation
                && let Some(&value) = places.get(&operands[0])
            {
                schedule.written_to[value].get_or_insert((place, (array, slot)));
            }
        }
        schedule
    }

    /// For each place of a piece, how many of its expensive values are kept after it.
    fn kept_in(&self, piece: Range<usize>) -> Vec<usize> {
        let mut last_use: Vec<usize> = piece.clone().collect();
        for place in piece.clone() {
            let own = self.operands[place].iter().filter_map(|operand| operand.checked_sub(piece.start));
            own.for_each(|operand| last_use[operand] = place);
        }
        let mut ends = vec![0; piece.len()];
        last_use.iter().for_each(|end| ends[end - piece.start] += 1);
        let after = |kept: &mut usize, ended: usize| {
            *kept = *kept + 1 - ended;
            Some(*kept)
        };
        ends.into_iter().scan(0, after).collect()
    }

    /// The doubles of a point that a piece reads and writes.
    fn traffic(&self, piece: Range<usize>) -> usize {
        let slots: FxHashSet<usize> = self.transfers[piece.clone()].iter().flatten().copied().collect();
        let inputs: FxHashSet<_> =
            self.operands[piece.clone()].iter().flatten().filter(|&&it| it < piece.start).collect();
        let is_kept = |&place: &usize| self.last_use[place] >= piece.end && self.written_to[place].is_none();
        slots.len() + inputs.len() + piece.clone().filter(is_kept).count()
    }

    fn pieces(&self, budget: Budget) -> Vec<Range<usize>> {
        let length = self.operands.len();
        let kept = self.kept_in(0..self.operands.len());
        let excess =
            |piece: Range<usize>| self.kept_in(piece).into_iter().max().unwrap_or(0).saturating_sub(budget.expensive);
        let overlong =
            |piece: Range<usize>| (self.starts[piece.end] - self.starts[piece.start]).saturating_sub(budget.length);
        if excess(0..length) + overlong(0..length) == 0 {
            return std::iter::once(0..length).collect();
        }
        let stride = length.div_ceil(PLACES.max(8 * self.starts[length] / budget.length));
        let narrowest = |first: usize| (first..length.min(first + stride)).min_by_key(|&place| kept[place - 1]);
        let cuts: Vec<usize> =
            [0].into_iter().chain((1..length).step_by(stride).filter_map(narrowest)).chain([length]).collect();
        // For each cut, the least cost of all before it, and the cut before it on that path.
        let mut least_cost = vec![0];
        let mut previous = vec![0];
        for end in 1..cuts.len() {
            let piece = |start: usize| cuts[start]..cuts[end];
            let fitting = (0..end - 1)
                .rev()
                .take_while(|&start| overlong(piece(start)) < budget.length && excess(piece(start)) == 0)
                .map(|start| (start, 0));
            let starts = fitting.chain([(end - 1, excess(piece(end - 1)))]);
            let costs = starts.map(|(start, excess)| {
                let own = LAUNCH + self.traffic(piece(start)) + overlong(piece(start)) / OVERLONG + EXCESS * excess;
                (least_cost[start] + own, start)
            });
            let (cost, start) = costs.min().expect("the last cut can always be taken");
            least_cost.push(cost);
            previous.push(start);
        }
        let ends = std::iter::successors(Some(cuts.len() - 1), |&end| Some(previous[end]).filter(|&start| start > 0));
        let mut pieces: Vec<_> = ends.map(|end| cuts[previous[end]]..cuts[end]).collect();
        pieces.reverse();
        pieces
    }
}
