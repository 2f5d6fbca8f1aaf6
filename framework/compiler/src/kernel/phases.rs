//! Cuts a loop at its calls of Rust functions.
//!
//! A call in the middle of a loop would cost all its registers, and give the function one vector, whose long chains of
//! operations leave the processor idle. So a loop stores the arguments of a strip of points, each function takes them
//! together, and the next loop goes on from the results.

use rustc_hash::FxHashMap;

use super::Address;
use super::select::{Action, Code, Source, Value};
use crate::Function;

/// The number of points that go through all phases before the next ones do. A slot of temporaries holds as many
/// numbers.
pub(super) const STRIP: usize = 72;

/// A function, with the slots of its arguments and of its result.
pub(super) struct Call {
    pub function: &'static Function,
    pub arguments: Vec<usize>,
    pub result: usize,
}

/// A loop without calls, and the calls that follow it.
#[derive(Default)]
pub(super) struct Phase {
    /// Its uniform values are in the table of the code that was split.
    pub code: Code,
    pub calls: Vec<Call>,
}

/// The phases of `code`, and how many slots of temporaries they keep at `pointer`. All stores are in the last.
pub(super) fn split(code: &Code, pointer: usize) -> (Vec<Phase>, usize) {
    let (phase_of, last) = assign_phases(code);
    let (slots, count) = slots(code, &phase_of);
    let address = |value: Value| Address { pointer, offset: (slots[&value] * STRIP) as isize };
    let phase = |number: usize| {
        let mut phase = Phase::default();
        let mut own = FxHashMap::<Value, Value>::default();
        let read = |phase: &mut Phase, own: &mut FxHashMap<Value, Value>, value: Value| {
            *own.entry(value).or_insert_with(|| {
                phase.code.push(match code.values[value] {
                    Source::Memory(address) => Source::Memory(address),
                    Source::Table(entry) => Source::Table(entry),
                    Source::Computed(..) => Source::Memory(address(value)),
                })
            })
        };
        for (value, source) in code.values.iter().enumerate().filter(|(value, _)| phase_of[*value] == number) {
            match source {
                Source::Computed(Action::Call(function), operands) => {
                    let arguments = operands.iter().map(|operand| slots[operand]).collect();
                    phase.calls.push(Call { function, arguments, result: slots[&value] });
                    continue;
                }
                Source::Computed(action, operands) => {
                    let operands = operands.iter().map(|&operand| read(&mut phase, &mut own, operand)).collect();
                    own.insert(value, phase.code.push(Source::Computed(*action, operands)));
                }
                _ => {}
            }
            if slots.contains_key(&value) {
                let kept = read(&mut phase, &mut own, value);
                phase.code.push(Source::Computed(Action::Store(address(value)), vec![kept]));
            }
        }
        phase
    };
    ((0..=last).map(phase).collect(), count)
}

/// The phase of each value, and the number of the last phase. A call comes as early as it can and all else as late, so
/// that few values are kept between phases.
fn assign_phases(code: &Code) -> (Vec<usize>, usize) {
    let is_call = |value: Value| matches!(code.values[value], Source::Computed(Action::Call(_), _));
    let mut earliest = vec![0; code.values.len()];
    for value in 0..code.values.len() {
        let ready = code.operands(value).iter().map(|&operand| earliest[operand] + usize::from(is_call(operand)));
        earliest[value] = ready.max().unwrap_or(0);
    }
    let last = earliest.iter().copied().max().unwrap_or(0);
    let mut phase_of = vec![last; code.values.len()];
    for value in (0..code.values.len()).rev() {
        if is_call(value) {
            phase_of[value] = earliest[value];
        }
        code.operands(value).iter().for_each(|&operand| phase_of[operand] = phase_of[operand].min(phase_of[value]));
    }
    (phase_of, last)
}

/// The slot of each value that a call or a later phase needs, and how many there are. A slot is used again once it is
/// free.
fn slots(code: &Code, phase_of: &[usize]) -> (FxHashMap<Value, usize>, usize) {
    let mut needed_until: FxHashMap<Value, usize> = FxHashMap::default();
    for (value, source) in code.values.iter().enumerate() {
        let is_computed = |value: Value| matches!(code.values[value], Source::Computed(..));
        let is_call = matches!(source, Source::Computed(Action::Call(_), _));
        let crosses = |operand: &Value| is_call || is_computed(*operand) && phase_of[*operand] < phase_of[value];
        for kept in code.operands(value).iter().copied().filter(crosses) {
            needed_until
                .entry(kept)
                .and_modify(|until| *until = phase_of[value].max(*until))
                .or_insert(phase_of[value]);
        }
    }
    let mut kept: Vec<(usize, Value, usize)> =
        needed_until.into_iter().map(|(value, until)| (phase_of[value], value, until)).collect();
    kept.sort_unstable();
    let mut slots = FxHashMap::default();
    let mut busy_until = Vec::<usize>::new();
    for (number, value, until) in kept {
        let slot = busy_until.iter().position(|&busy| busy < number).unwrap_or(busy_until.len());
        busy_until.resize(busy_until.len().max(slot + 1), 0);
        busy_until[slot] = until;
        slots.insert(value, slot);
    }
    (slots, busy_until.len())
}
