//! Each piece of a program's work as a graph.
//!
//! Where the host stores values and loads them into another kernel, the instructions of both kernels are joined here
//! unchanged. Substituting one expression into the other would simplify it, and change its rounding.

use cereus_compiler::select::Action;
use cereus_compiler::{Definitions, ExprInternals, Op, Place, topological};
use cereus_core::driver::{Program, START, SUM};
use cereus_core::{Error, Expr, Result};
use cereus_drivers::shared::Placement;

use crate::code::{Access, Array, Graph, Leaf, Operation};
use crate::layout::Layout;

fn from_arrays(Place { array, slot, offset, .. }: Place) -> Leaf {
    let array = match array {
        START => Array::Start,
        SUM => Array::Sum,
        _ => Array::State,
    };
    Leaf::Load(Access { array, slot: slot.into(), offset })
}

/// Appends the nodes of the derived slots to those of the evolved ones.
fn derive(graph: &mut Graph, program: &Program, slots: &mut Vec<usize>) {
    let derived = graph.append(&program.derived, true, |place| Leaf::Known(slots[usize::from(place.slot)]));
    slots.extend(derived);
}

/// Stores the slots from the `first` on, and checks all.
fn finish(graph: &mut Graph, program: &Program, slots: &[usize], first: usize) {
    for (slot, &value) in slots.iter().enumerate() {
        if slot >= first {
            graph.write(Array::Out, slot, value);
        }
        graph.push(Operation::Check(program.slots[slot].bound), vec![value]);
    }
}

/// One stage, with the derived slots of its result and, for the last, the foreseen maximum.
pub(crate) fn stage(program: &Program, number: usize, placement: &Placement) -> Graph {
    let mut graph = Graph::default();
    let stage = program.stages[number].for_box(placement.radiates());
    let mut slots = graph.append(&[stage.state, stage.sum].concat(), false, from_arrays);
    for (slot, value) in slots.split_off(program.evolved()).into_iter().enumerate() {
        graph.write(Array::Sum, slot, value);
    }
    derive(&mut graph, program, &mut slots);
    finish(&mut graph, program, &slots, 0);
    let is_last = number + 1 == program.stages.len();
    if Layout::new(placement, program).strides.wrap > 0 {
        graph.wrapped.clone_from(if is_last { &program.exchanged_after_step } else { &program.exchanged_in_step });
    }
    if let Some(value) = program.foreseen.filter(|_| is_last) {
        let value = graph.append(&[value], true, |place| Leaf::Known(slots[usize::from(place.slot)]));
        graph.push(Operation::Greatest, value);
    }
    graph
}

/// The derived slots of a state whose evolved ones have been set.
pub(crate) fn completion(program: &Program) -> Graph {
    let mut graph = Graph::default();
    let load = |slot: usize| graph.load(Access { array: Array::Out, slot, offset: [0; 3] });
    let mut slots: Vec<usize> = (0..program.evolved()).map(load).collect();
    derive(&mut graph, program, &mut slots);
    finish(&mut graph, program, &slots, program.evolved());
    graph
}

/// The ghost points beyond an exact boundary.
pub(crate) fn exact_boundary(program: &Program) -> Graph {
    let mut graph = Graph::default();
    let mut slots = graph.append(&program.initial, true, from_arrays);
    derive(&mut graph, program, &mut slots);
    program.exchanged_after_step.iter().for_each(|&slot| graph.write(Array::Out, slot, slots[slot]));
    graph
}

/// Some values of the state, as results.
pub(crate) fn evaluation(values: &[Expr]) -> Graph {
    let mut graph = Graph::default();
    let zero = graph.push(Operation::Number(0.0), Vec::new());
    for (slot, value) in graph.append(values, false, from_arrays).into_iter().enumerate() {
        // Adding zero turns −0 into 0.
        let value = graph.push(Operation::Compute(Action::Add), vec![value, zero]);
        graph.write(Array::Results, slot, value);
    }
    graph
}

/// Refuses values that call a function at each point which only the host has.
pub(crate) fn check_portable(values: &[Expr]) -> Result<()> {
    let unportable = |node: Expr| match node.op() {
        Op::Call(function) if node.is_costly() && Definitions::default().add_function(function).is_none() => {
            Some(function)
        }
        _ => None,
    };
    let Some(function) = topological(values, |node| node.is_costly()).into_iter().find_map(unportable) else {
        return Ok(());
    };
    let message =
        format!("the function `{}` cannot run on a GPU, and this run calls it at each point", function.name());
    Err(Error::input(message).with_help(
        "run without the driver `gpu`; a function of your own runs there once it is declared with `portable!` and \
         `Function::portable`",
    ))
}
