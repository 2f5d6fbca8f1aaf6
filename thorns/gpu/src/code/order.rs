//! A first order for the expensive instructions, which keeps few of their values at once.

use super::graph::Graph;

/// The expensive nodes that any effect needs, each after its operands. The next effect is that which leaves the fewest
/// values, among as many as the `effort` allows.
pub(super) fn depth_first(graph: &Graph, dependencies: &Dependencies, effort: usize) -> Vec<usize> {
    let mut waiting: Vec<usize> = (0..graph.nodes.len()).filter(|&node| graph.nodes[node].is_effect()).collect();
    let expensive = graph.nodes.iter().filter(|node| node.is_expensive()).count();
    let mut list = ListScheduler::new(dependencies);
    let candidates = 1 + 2 * effort / (waiting.len() * expensive).max(1);
    loop {
        waiting.retain(|&goal| !list.is_done[goal]);
        let tried = waiting.iter().take(candidates).map(|&goal| {
            let mut trial = list.clone();
            trial.demand(goal);
            trial
        });
        let Some(best) = tried.min_by_key(|trial| (trial.live, trial.sequence.len())) else { return list.sequence };
        list = best;
    }
}

/// The edges between expensive nodes.
pub(super) struct Dependencies {
    /// Each node's operands, the deepest first.
    pub operands: Vec<Vec<usize>>,
    pub users: Vec<Vec<usize>>,
}

impl Dependencies {
    pub fn new(graph: &Graph) -> Dependencies {
        let count = graph.nodes.len();
        let mut operands = Vec::new();
        let mut users = vec![Vec::new(); count];
        let mut depths = Vec::<usize>::new();
        for node in &graph.nodes {
            let mut own: Vec<usize> =
                node.operands.iter().copied().filter(|&it| graph.nodes[it].is_expensive()).collect();
            own.sort_by_key(|&operand| (std::cmp::Reverse(depths[operand]), operand));
            own.dedup();
            depths.push(own.first().map_or(0, |&deepest| depths[deepest] + 1));
            operands.push(own);
        }
        for node in (0..count).rev() {
            if graph.nodes[node].is_effect() || !users[node].is_empty() {
                operands[node].iter().for_each(|&operand| users[operand].push(node));
            }
        }
        Dependencies { operands, users }
    }
}

#[derive(Clone)]
struct ListScheduler<'a> {
    dependencies: &'a Dependencies,
    is_done: Vec<bool>,
    /// For each node, how many of its users are still to come.
    uses: Vec<u32>,
    sequence: Vec<usize>,
    live: usize,
}

impl<'a> ListScheduler<'a> {
    fn new(dependencies: &'a Dependencies) -> ListScheduler<'a> {
        let uses: Vec<u32> = dependencies.users.iter().map(|users| users.len() as u32).collect();
        ListScheduler { dependencies, is_done: vec![false; uses.len()], uses, sequence: Vec::new(), live: 0 }
    }

    /// Appends `goal` after all that it needs, depth first.
    fn demand(&mut self, goal: usize) {
        let mut stack = vec![goal];
        while let Some(&node) = stack.last() {
            match self.dependencies.operands[node].iter().find(|&&operand| !self.is_done[operand]) {
                Some(&operand) => stack.push(operand),
                None => {
                    stack.pop();
                    self.append(node);
                }
            }
        }
    }

    /// Appends `first`, and then whatever has become ready and keeps no more values than before.
    fn append(&mut self, first: usize) {
        let Dependencies { operands, users } = self.dependencies;
        let mut pending = vec![first];
        while let Some(node) = pending.pop() {
            if std::mem::replace(&mut self.is_done[node], true) {
                continue;
            }
            self.sequence.push(node);
            self.live += usize::from(self.uses[node] > 0);
            for &operand in &operands[node] {
                self.uses[operand] -= 1;
                self.live -= usize::from(self.uses[operand] == 0);
            }
            let touched = operands[node].iter().filter(|&&operand| self.uses[operand] == 1).chain([&node]);
            pending.extend(touched.flat_map(|&touched| &users[touched]).filter(|&&user| self.is_free(user)));
        }
    }

    fn is_free(&self, node: usize) -> bool {
        let operands = &self.dependencies.operands[node];
        !self.is_done[node]
            && operands.iter().all(|&operand| self.is_done[operand])
            && (self.uses[node] == 0 || operands.iter().any(|&operand| self.uses[operand] == 1))
    }
}
