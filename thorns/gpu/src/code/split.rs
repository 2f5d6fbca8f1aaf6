//! Cuts a sequence of instructions into kernels that fit the registers, with the least traffic to memory.
//!
//! A value that crosses a cut is stored as soon as it is known, and is a plain load in the kernels that follow. So it
//! takes no register while it waits. The best cuts are a shortest path through the places where few values cross.

use std::ops::Range;

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Array, Budget, Graph, Kernels, Node, Operation};

/// At about so many places a cut is considered.
const PLACES: usize = 96;
/// What a kernel costs beside its traffic, in doubles a point.
const LAUNCH: usize = 4;
/// What each value beyond the budget costs, where no cut avoids it.
const EXCESS: usize = 1000;
/// So many instructions beyond the budget cost as much as a double.
const OVERLONG: usize = 20;

/// `sequence` has the dear nodes in order. The kernels have the cheap ones too, each where it is first needed.
pub(super) fn split(graph: &Graph, sequence: &[usize], budget: Budget) -> Kernels {
    let line = Line::new(graph, sequence);
    let mut homes: FxHashMap<usize, (Array, usize)> = FxHashMap::default();
    // For each slot of the kept values, the end of the last kernel that reads it.
    let mut busy_until: Vec<usize> = Vec::new();
    let pieces = line.pieces(budget);
    let end_around = |place: usize| pieces.iter().find(|piece| piece.contains(&place)).map_or(0, |piece| piece.end);
    let mut kernel = |piece: &Range<usize>| {
        let (mut list, mut own) = (Vec::new(), FxHashMap::default());
        for place in piece.clone() {
            let node = sequence[place];
            let value = copy(graph, node, &homes, (&mut list, &mut own));
            if line.last_use[place] < piece.end {
                continue;
            }
            let home = line.written_to[place].filter(|it| piece.contains(&it.0)).map(|it| it.1).unwrap_or_else(|| {
                let slot = busy_until.iter().position(|&end| end <= piece.start).unwrap_or(busy_until.len());
                busy_until.resize(busy_until.len().max(slot + 1), 0);
                busy_until[slot] = end_around(line.last_use[place]);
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
    (list, own): (&mut Vec<Node>, &mut FxHashMap<usize, usize>),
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

/// The sequence, with everything by its place in it.
struct Line {
    operands: Vec<Vec<usize>>,
    /// Its own place, if nothing uses it.
    last_use: Vec<usize>,
    /// The place of the instruction that stores it anyway, and where to.
    written_to: Vec<Option<(usize, (Array, usize))>>,
    /// A number for each slot that it reads or writes, itself or through cheap operands.
    transfers: Vec<Vec<usize>>,
    /// The instructions of a device that come before it, and at the end all of them.
    starts: Vec<usize>,
}

impl Line {
    fn new(graph: &Graph, sequence: &[usize]) -> Line {
        let places: FxHashMap<usize, usize> = sequence.iter().copied().zip(0..).collect();
        let (mut numbers, mut sources) = (FxHashMap::default(), Vec::<Option<usize>>::new());
        for node in &graph.nodes {
            let next = numbers.len();
            let own = node.transfer().map(|transfer| *numbers.entry(transfer).or_insert(next));
            sources.push(own.or(node.operands.iter().find_map(|&it| sources[it]).filter(|_| !node.is_dear())));
        }
        let sizes = graph.with_cheap_operands(Node::size);
        let ends = sequence.iter().scan(0.0, |end, &node| {
            *end += sizes[node];
            Some(*end as usize)
        });
        let mut line = Line {
            starts: [0].into_iter().chain(ends).collect(),
            operands: Vec::new(),
            last_use: (0..sequence.len()).collect(),
            written_to: vec![None; sequence.len()],
            transfers: Vec::new(),
        };
        for (place, &node) in sequence.iter().enumerate() {
            let Node { operation, operands, .. } = &graph.nodes[node];
            line.operands.push(operands.iter().filter_map(|operand| places.get(operand)).copied().collect());
            line.operands[place].iter().for_each(|&operand| line.last_use[operand] = place);
            let cheap = operands.iter().filter(|&&operand| !graph.nodes[operand].is_dear());
            line.transfers.push(cheap.chain([&node]).filter_map(|&it| sources[it]).collect());
            if let Operation::Write(array, slot) = *operation
                && let Some(&value) = places.get(&operands[0])
            {
                line.written_to[value].get_or_insert((place, (array, slot)));
            }
        }
        line
    }

    /// For each place of a piece, how many of its dear values are kept after it.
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
        let (length, kept) = (self.operands.len(), self.kept_in(0..self.operands.len()));
        let excess =
            |piece: Range<usize>| self.kept_in(piece).into_iter().max().unwrap_or(0).saturating_sub(budget.dear);
        let overlong =
            |piece: Range<usize>| (self.starts[piece.end] - self.starts[piece.start]).saturating_sub(budget.length);
        if excess(0..length) + overlong(0..length) == 0 {
            return std::iter::once(0..length).collect();
        }
        let stride = length.div_ceil(PLACES.max(8 * self.starts[length] / budget.length));
        let narrowest = |first: usize| (first..length.min(first + stride)).min_by_key(|&place| kept[place - 1]);
        let cuts: Vec<usize> =
            [0].into_iter().chain((1..length).step_by(stride).filter_map(narrowest)).chain([length]).collect();
        // For each cut, the least cost of all before it, and the cut before.
        let mut best = vec![(0, 0)];
        for end in 1..cuts.len() {
            let piece = |start: usize| cuts[start]..cuts[end];
            let fitting = (0..end - 1)
                .rev()
                .take_while(|&start| overlong(piece(start)) < budget.length && excess(piece(start)) == 0)
                .map(|start| (start, 0));
            let starts = fitting.chain([(end - 1, excess(piece(end - 1)))]);
            let costs = starts.map(|(start, excess)| {
                (
                    best[start].0
                        + LAUNCH
                        + self.traffic(piece(start))
                        + overlong(piece(start)) / OVERLONG
                        + EXCESS * excess,
                    start,
                )
            });
            let least = costs.min().expect("the last cut can always be taken");
            best.push(least);
        }
        let ends = std::iter::successors(Some(cuts.len() - 1), |&end| Some(best[end].1).filter(|&start| start > 0));
        let mut pieces: Vec<_> = ends.map(|end| cuts[best[end].1]..cuts[end]).collect();
        pieces.reverse();
        pieces
    }
}
