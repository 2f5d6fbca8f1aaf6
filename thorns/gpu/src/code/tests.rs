//! Random graphs give the same values however they are ordered and cut.

use std::collections::BTreeMap;

use cereus_compiler::select::Action;

use super::anneal::Random;
use super::graph::Node;
use super::*;

const SLOTS: usize = 12;

/// Stencils, products of any earlier values, and writes that replace the running sum.
fn random_graph(random: &mut Random, size: usize) -> Graph {
    let mut graph = Graph::default();
    let mut values = Vec::new();
    for _ in 0..size {
        let array = [Array::State, Array::Sum][usize::from(random.below(8) == 0)];
        let slot = random.below(SLOTS);
        let mut load = || {
            let offset = [0; 3].map(|_| if array == Array::State { random.below(3) as i8 - 1 } else { 0 });
            graph.load(Access { array, slot, offset })
        };
        let pair = vec![load(), load()];
        values.push(graph.push(Operation::Compute(Action::Sub), pair));
        let operands = [0; 3].map(|_| values[values.len() - 1 - random.below(values.len().min(size / 4))]);
        let action = Action::MulAdd { negate_product: false, negate_addend: false };
        values.push(graph.push(Operation::Compute(action), operands.into()));
    }
    for (slot, array) in (0..SLOTS).flat_map(|slot| [(slot, Array::Out), (slot, Array::Sum)]) {
        graph.write(array, slot, values[random.below(values.len())]);
    }
    graph
}

/// Runs kernels on one point, with a hash of an instruction's operands for its value. Gives what they leave in memory,
/// and the most values that any of them keeps at once.
fn interpret(lists: &[Vec<Node>]) -> (BTreeMap<(Array, usize), u64>, usize) {
    let hash = |words: &mut dyn Iterator<Item = u64>| {
        words.fold(7, |hash: u64, word| (hash ^ word).wrapping_mul(0x9e37_79b9_7f4a_7c15).rotate_left(29))
    };
    let mut memory = BTreeMap::new();
    let mut most = 0;
    for list in lists {
        let mut values = Vec::new();
        let mut last_use = (0..list.len()).collect::<Vec<_>>();
        for (place, Node { operation, operands, .. }) in list.iter().enumerate() {
            operands.iter().for_each(|&operand| last_use[operand] = place);
            values.push(match *operation {
                Operation::Load(Access { array: Array::Kept | Array::Out, .. }) => {
                    memory[&list[place].transfer().map(|(array, slot, _)| (array, slot)).unwrap()]
                }
                Operation::Load(Access { array, slot, offset }) => {
                    memory.get(&(array, slot)).copied().unwrap_or_else(|| {
                        hash(&mut [array as u64, slot as u64].into_iter().chain(offset.map(|it| it as u64)))
                    })
                }
                Operation::Write(array, slot) => memory.insert((array, slot), values[operands[0]]).unwrap_or(0),
                _ => hash(&mut operands.iter().map(|&operand| values[operand])),
            });
        }
        let kept_after = |place: usize| last_use[..=place].iter().filter(|&&end| end > place).count();
        most = (0..list.len()).map(kept_after).fold(most, usize::max);
    }
    memory.retain(|place, _| place.0 != Array::Kept);
    (memory, most)
}

#[test]
fn any_graph_keeps_its_values_and_its_budget() {
    let mut cuts = 0;
    for seed in 0..60 {
        let random = &mut Random(seed);
        let size = 20 + random.below(200);
        let graph = random_graph(random, size);
        let expensive = 4 + random.below(12);
        let length = 30 + random.below(300);
        let kernels = Ordered::new(&graph, 20_000).kernels(Budget { expensive, all: expensive + 2, length });
        let (found, kept) = interpret(&kernels.lists);
        let (expected, _) = interpret(std::slice::from_ref(&graph.nodes));
        assert_eq!(found, expected, "seed {seed}");
        // An instruction's own operands come on top.
        assert!(kept <= expensive + 2 + 4, "seed {seed}: {kept} values for {expensive}");
        cuts += kernels.lists.len() - 1;
    }
    assert!(cuts > 50, "{cuts}");
}
