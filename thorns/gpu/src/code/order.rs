//! A first order for the dear instructions, which keeps few of their values at once.

use super::Graph;

/// The dear nodes that any effect needs, each after its operands. The next effect is that which leaves the fewest
/// values, among as many as the `effort` allows.
pub(super) fn depth_first(graph: &Graph, links: &Links, effort: usize) -> Vec<usize> {
    let mut waiting: Vec<usize> = (0..graph.nodes.len()).filter(|&node| graph.nodes[node].is_effect()).collect();
    let dear = graph.nodes.iter().filter(|node| node.is_dear()).count();
    let (mut list, candidates) = (List::new(links), 1 + 2 * effort / (waiting.len() * dear).max(1));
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

/// The edges between dear nodes.
pub(super) struct Links {
    /// Each node's operands, the deepest first.
    pub operands: Vec<Vec<usize>>,
    pub users: Vec<Vec<usize>>,
}

impl Links {
    pub fn new(graph: &Graph) -> Links {
        let count = graph.nodes.len();
        let (mut operands, mut users, mut depths) = (Vec::new(), vec![Vec::new(); count], Vec::<usize>::new());
        for node in &graph.nodes {
            let mut own: Vec<usize> = node.operands.iter().copied().filter(|&it| graph.nodes[it].is_dear()).collect();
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
        Links { operands, users }
    }
}

#[derive(Clone)]
struct List<'a> {
    links: &'a Links,
    is_done: Vec<bool>,
    /// For each node, how many of its users are still to come.
    uses: Vec<u32>,
    sequence: Vec<usize>,
    live: usize,
}

impl<'a> List<'a> {
    fn new(links: &'a Links) -> List<'a> {
        let uses: Vec<u32> = links.users.iter().map(|users| users.len() as u32).collect();
        List { links, is_done: vec![false; uses.len()], uses, sequence: Vec::new(), live: 0 }
    }

    /// Appends `goal` after all that it needs, depth first.
    fn demand(&mut self, goal: usize) {
        let mut stack = vec![goal];
        while let Some(&node) = stack.last() {
            match self.links.operands[node].iter().find(|&&operand| !self.is_done[operand]) {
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
        let (Links { operands, users }, mut pending) = (self.links, vec![first]);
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
        let operands = &self.links.operands[node];
        !self.is_done[node]
            && operands.iter().all(|&operand| self.is_done[operand])
            && (self.uses[node] == 0 || operands.iter().any(|&operand| self.uses[operand] == 1))
    }
}
