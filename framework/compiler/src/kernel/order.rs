//! Puts instructions in an order that keeps few values alive. The order changes the speed and never a result.

use rustc_hash::FxHashMap;

use super::select::{Action, Code, Source, Value};

/// The computed values of `code`, each after its operands.
pub(super) fn order(code: &Code) -> Vec<Value> {
    let mut list = ListScheduler::new(code);
    for store in 0..code.values.len() {
        if matches!(code.values[store], Source::Computed(Action::Store(_), _)) {
            list.demand(store);
        }
    }
    interleave(list.sequence, &list.before)
}

/// In depth-first order, each sum is one long chain in which every instruction waits for the last. This function takes
/// the first instruction whose operands have had time to arrive, so that a few chains advance side by side.
fn interleave(mut waiting: Vec<Value>, before: &[Vec<Value>]) -> Vec<Value> {
    /// How many instructions fit between one and its first user.
    const LATENCY: usize = 5;
    /// How far ahead to look for one that is ready.
    const WINDOW: usize = 200;
    let mut ready_at = vec![0; before.len()];
    waiting.iter().for_each(|&value| ready_at[value] = usize::MAX);
    let mut sequence = Vec::with_capacity(waiting.len());
    waiting.reverse();
    while !waiting.is_empty() {
        let now = sequence.len();
        let earliest = |n: &usize| before[waiting[*n]].iter().map(|&earlier| ready_at[earlier]).fold(now, usize::max);
        let next = (0..waiting.len()).rev().take(WINDOW).min_by_key(earliest).unwrap_or(0);
        let value = waiting.remove(next);
        ready_at[value] = now + LATENCY;
        sequence.push(value);
    }
    sequence
}

struct ListScheduler<'a> {
    code: &'a Code,
    /// What must come before each value: its operands and, for a store, the readers of what it overwrites.
    before: Vec<Vec<Value>>,
    users: Vec<Vec<Value>>,
    done: Vec<bool>,
    sequence: Vec<Value>,
}

impl<'a> ListScheduler<'a> {
    fn new(code: &'a Code) -> ListScheduler<'a> {
        let count = code.values.len();
        let mut users = vec![Vec::new(); count];
        let mut loads = FxHashMap::default();
        let mut depth = vec![0_usize; count];
        for (value, source) in code.values.iter().enumerate() {
            for &operand in code.operands(value) {
                if users[operand].last() != Some(&value) {
                    users[operand].push(value);
                }
                depth[value] = depth[value].max(depth[operand] + 1);
            }
            if let Source::Memory(address) = source {
                loads.insert(*address, value);
            }
        }
        let before = (0..count)
            .map(|value| {
                let mut before = code.operands(value).to_vec();
                before.sort_by_key(|&operand| std::cmp::Reverse(depth[operand]));
                if let Source::Computed(Action::Store(address), _) = &code.values[value] {
                    let readers = loads.get(address).into_iter().flat_map(|&load| &users[load]);
                    before.extend(readers.filter(|&&reader| reader != value));
                }
                before
            })
            .collect();
        let done = code.values.iter().map(|source| !matches!(source, Source::Computed(..))).collect();
        ListScheduler { code, before, users, done, sequence: Vec::new() }
    }

    /// Appends `goal` after all that it needs, depth first.
    fn demand(&mut self, goal: Value) {
        let mut stack = vec![goal];
        while let Some(&value) = stack.last() {
            assert!(stack.len() <= self.done.len(), "stores cannot swap the values at two addresses");
            match self.before[value].iter().find(|&&earlier| !self.done[earlier]) {
                Some(&earlier) => stack.push(earlier),
                None => {
                    stack.pop();
                    self.append(value);
                }
            }
        }
    }

    /// Appends `first`, and then whatever has become ready and ends the life of a computed value.
    fn append(&mut self, first: Value) {
        let mut pending = vec![first];
        while let Some(value) = pending.pop() {
            if std::mem::replace(&mut self.done[value], true) {
                continue;
            }
            self.sequence.push(value);
            for &touched in self.code.operands(value).iter().chain([&value]) {
                pending.extend(self.users[touched].iter().filter(|&&user| self.is_ready(user) && self.frees(user)));
            }
        }
    }

    fn is_ready(&self, value: Value) -> bool {
        !self.done[value] && self.before[value].iter().all(|&earlier| self.done[earlier])
    }

    fn frees(&self, value: Value) -> bool {
        let dies = |&operand: &Value| {
            matches!(self.code.values[operand], Source::Computed(..))
                && self.users[operand].iter().all(|&user| user == value || self.done[user])
        };
        self.code.operands(value).iter().any(dies)
    }
}
