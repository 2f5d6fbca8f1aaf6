//! Improves an order of instructions by simulated annealing.
//!
//! A GPU's thread spends most of its time waiting for loads, and can have as many on their way as it has free
//! registers. So the cost of a load is taken to be the inverse of the number of free registers, and the search moves
//! the loads to where few values are kept. Its random numbers are fixed, so a graph always gets the same kernels, and
//! finds them in the cache.

use std::ops::Range;

use super::graph::{Graph, Operation};
use super::order::Dependencies;

/// The doubles that a thread's registers hold beside its addresses and its cheap values.
const REGISTERS: usize = 100;
/// With fewer free registers than this, a kernel is about to spill.
const LEAST_FREE: usize = 12;
/// What an arithmetic instruction costs, in units of a load.
const ARITHMETIC: f32 = 0.15;
/// The temperature at the start of the search. It falls linearly to zero.
const INITIAL_TEMPERATURE: f32 = 0.02;

/// A better order than `sequence`, from moves that cover at most `effort` instructions between them.
pub(super) fn anneal(graph: &Graph, dependencies: &Dependencies, sequence: Vec<usize>, effort: usize) -> Vec<usize> {
    let length = sequence.len();
    let work = &graph.with_cheap_operands(|node| match node.operation {
        Operation::Load(_) => 1.0,
        _ if node.is_expensive() => ARITHMETIC,
        _ => 0.0,
    });
    let cost_at = |kept: usize| {
        let excess = (kept + LEAST_FREE).saturating_sub(REGISTERS);
        (1.0 + excess as f32 / 4.0) / (REGISTERS + excess - kept) as f32
    };
    let mut search = Search {
        dependencies,
        work,
        costs: (0..=length).map(cost_at).collect(),
        kept: vec![0; length + 1],
        last_use: vec![0; work.len()],
        marks: vec![0; work.len()],
        mark: 0,
        sequence,
        trial: Vec::new(),
        trial_kept: Vec::new(),
    };
    search.trial = search.sequence.clone();
    search.count(0..length);
    search.accept(0..length);
    let mut random = Random(1);
    let effort = effort.min(10 * length * length);
    let mut spent = 0;
    while spent < effort {
        // The width of a move is uniform in its logarithm.
        let width = ((length as f32).powf(random.fraction()) as usize + 3).min(length);
        let start = random.below(length - width + 1);
        let window = start..start + width;
        let seed = start + random.below(width);
        let with_related = random.below(4) > 0;
        match random.below(2) {
            0 => search.advance(window.clone(), seed, with_related),
            _ => search.delay(window.clone(), seed, with_related),
        }
        let temperature = INITIAL_TEMPERATURE * (1.0 - spent as f32 / effort as f32);
        if search.count(window.clone()) <= -temperature * random.fraction().ln() {
            search.accept(window);
        }
        spent += width;
    }
    search.sequence
}

/// Knuth's linear congruential generator.
pub(super) struct Random(pub u64);

impl Random {
    pub fn below(&mut self, end: usize) -> usize {
        self.0 = self.0.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (((self.0 >> 32) * end as u64) >> 32) as usize
    }

    /// A uniform number above 0 and at most 1.
    fn fraction(&mut self) -> f32 {
        (1 + self.below(1 << 20)) as f32 / (1 << 20) as f32
    }
}

struct Search<'a> {
    dependencies: &'a Dependencies,
    /// What each node costs while one register is free.
    work: &'a [f32],
    /// What a unit of work costs while so many values are kept.
    costs: Vec<f32>,
    sequence: Vec<usize>,
    /// How many values are kept before each place.
    kept: Vec<usize>,
    /// For each node, the place of its last user.
    last_use: Vec<usize>,
    /// A node is marked if it has the present number here.
    marks: Vec<u32>,
    mark: u32,
    /// Another order for a window of the sequence, and the values that it keeps before each place.
    trial: Vec<usize>,
    trial_kept: Vec<usize>,
}

impl Search<'_> {
    /// Makes a trial with the node at `seed` moved to the start of a window, after its operands. If `with_related` is
    /// set, nodes that are the last users of moved values go along.
    fn advance(&mut self, window: Range<usize>, seed: usize, with_related: bool) {
        let Dependencies { operands, users } = self.dependencies;
        let marks = &mut self.marks;
        let [left, moved] = [self.mark + 1, self.mark + 2];
        self.mark = moved;
        marks[self.sequence[seed]] = moved;
        for &node in self.sequence[window.start..=seed].iter().rev() {
            if marks[node] == moved {
                operands[node].iter().for_each(|&operand| marks[operand] = moved);
            }
        }
        for &node in &self.sequence[window.clone()] {
            let ends =
                |&operand: &usize| marks[operand] == moved && (users[operand].len() == 1 || users[node].is_empty());
            let follows =
                with_related && operands[node].iter().any(ends) && operands[node].iter().all(|&it| marks[it] != left);
            marks[node] = if follows || marks[node] == moved { moved } else { left };
        }
        self.partition(window, moved);
    }

    /// Makes a trial with the node at `seed` moved to the end of a window, before its users. If `with_related` is set,
    /// nodes that only a moved node uses go along.
    fn delay(&mut self, window: Range<usize>, seed: usize, with_related: bool) {
        let Dependencies { operands, users } = self.dependencies;
        let marks = &mut self.marks;
        let [left, moved] = [self.mark + 1, self.mark + 2];
        self.mark = moved;
        marks[self.sequence[seed]] = moved;
        for &node in &self.sequence[seed + 1..window.end] {
            if operands[node].iter().any(|&operand| marks[operand] == moved) {
                marks[node] = moved;
            }
        }
        for &node in self.sequence[window.clone()].iter().rev() {
            let follows = with_related && matches!(users[node][..], [user] if marks[user] == moved);
            marks[node] = if follows || marks[node] == moved { moved } else { left };
        }
        self.partition(window, left);
    }

    /// Makes the trial from the window's nodes that have the mark `first`, followed by the others.
    fn partition(&mut self, window: Range<usize>, first: u32) {
        let nodes = self.sequence[window].iter();
        self.trial.clear();
        self.trial.extend(nodes.clone().filter(|&&node| self.marks[node] == first));
        self.trial.extend(nodes.filter(|&&node| self.marks[node] != first));
    }

    /// Counts what the trial keeps, and gives what it costs beyond the present order. Outside the window nothing
    /// changes.
    fn count(&mut self, window: Range<usize>) -> f32 {
        let mut kept = self.kept[window.end];
        let mut change = 0.0;
        self.mark += 1;
        self.trial_kept.clear();
        for (place, &node) in window.clone().zip(&self.trial).rev() {
            for &operand in &self.dependencies.operands[node] {
                let is_last = self.last_use[operand] < window.end && self.marks[operand] != self.mark;
                kept += usize::from(is_last);
                self.marks[operand] = self.mark;
            }
            kept -= usize::from(!self.dependencies.users[node].is_empty());
            self.trial_kept.push(kept);
            change +=
                self.work[node] * self.costs[kept] - self.work[self.sequence[place]] * self.costs[self.kept[place]];
        }
        change
    }

    fn accept(&mut self, window: Range<usize>) {
        for ((place, &node), &kept) in window.clone().zip(&self.trial).zip(self.trial_kept.iter().rev()) {
            self.sequence[place] = node;
            self.kept[place] = kept;
            for &operand in &self.dependencies.operands[node] {
                if self.last_use[operand] < window.end {
                    self.last_use[operand] = place;
                }
            }
        }
    }
}
