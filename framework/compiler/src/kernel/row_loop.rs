//! One loop over a row, ready to run with a set of instructions.

use std::ops::Range;

use super::executable::Executable;
use super::phases::{Call, STRIP, split};
use super::select::Code;
use super::{Buffer, InstructionSet, Prefetch, aarch64, order, portable, x86};
use crate::on_rows::MAX_ARGUMENTS;
use crate::{Evaluator, Op};

enum Body {
    Machine(Executable),
    Portable(portable::Program),
}

impl Body {
    fn compile(code: &Code, prefetch: Prefetch, set: InstructionSet) -> Body {
        let sequence = order::order(code);
        match set {
            InstructionSet::Portable => Body::Portable(portable::Program::new(code, &sequence)),
            _ if cfg!(target_arch = "aarch64") => Body::Machine(Executable::new(aarch64::assemble(code, &sequence))),
            _ => Body::Machine(Executable::new(x86::assemble(code, &sequence, prefetch, set))),
        }
    }

    /// # Safety
    /// As for [`Loop::run`].
    unsafe fn run(&self, pointers: &[*mut f64], table: &Buffer, points: Range<isize>, spills: &mut Buffer) {
        // SAFETY: by the contract above.
        unsafe {
            match self {
                Body::Machine(executable) => executable.run(pointers, table.start(), points, spills),
                Body::Portable(program) => program.run(pointers, table.start(), points, spills),
            }
        }
    }
}

/// The memory that a loop works in.
#[derive(Default)]
pub(super) struct LoopScratch {
    spills: Buffer,
    /// The values that pass from one phase to the next.
    kept: Buffer,
}

pub(super) struct Loop {
    phases: Vec<(Body, Vec<Call>)>,
    /// The number of slots in [`LoopScratch::kept`].
    slots: usize,
    uniforms: Evaluator,
    /// How many copies of each uniform value the table holds.
    copies: usize,
}

impl Loop {
    /// Compiles a loop that will be given this many `pointers`, and one more for its own temporaries.
    pub fn compile(code: &Code, pointers: usize, prefetch: Prefetch, set: InstructionSet) -> Loop {
        let (phases, slots) = split(code, pointers);
        // Each phase fetches its share, so that the memory is busy throughout.
        let all = phases.iter().map(|phase| phase.code.values.len()).sum::<usize>();
        let mut done = 0;
        let phases = phases.into_iter().map(|phase| {
            let before = done;
            done += phase.code.values.len();
            let [along, at_end] =
                [prefetch.along, prefetch.at_end].map(|list| &list[list.len() * before / all..list.len() * done / all]);
            (Body::compile(&phase.code, Prefetch { along, at_end }, set), phase.calls)
        });
        let copies = match set {
            InstructionSet::Avx512 => 1,
            InstructionSet::Portable => portable::CHUNK,
            _ => set.lanes(),
        };
        Loop { phases: phases.collect(), slots, uniforms: Evaluator::new(&code.table), copies }
    }

    pub fn table(&self, leaf: &dyn Fn(Op) -> f64) -> Buffer {
        let values = self.uniforms.with(leaf);
        let mut table = Buffer::default();
        let entries = table.reserve(values.len() * self.copies).chunks_mut(self.copies);
        entries.zip(values).for_each(|(entry, value)| entry.fill(value));
        table
    }

    /// Runs the loop. It sets the last of the `pointers` itself.
    ///
    /// # Safety
    /// Every address must be valid for the `points`, a positive multiple of the lanes, and `table` be this loop's.
    #[inline]
    pub unsafe fn run(
        &self,
        pointers: &mut [*mut f64],
        table: &Buffer,
        points: Range<isize>,
        scratch: &mut LoopScratch,
    ) {
        if let [(body, _)] = &self.phases[..] {
            // SAFETY: by the contract above.
            return unsafe { body.run(pointers, table, points, &mut scratch.spills) };
        }
        let kept = scratch.kept.reserve(self.slots * STRIP).as_mut_ptr();
        for strip in points.clone().step_by(STRIP).map(|start| start..points.end.min(start + STRIP as isize)) {
            pointers[pointers.len() - 1] = kept.wrapping_offset(-strip.start);
            for (body, calls) in &self.phases {
                // SAFETY: by the contract above, and each slot has room for a strip.
                unsafe {
                    body.run(pointers, table, strip.clone(), &mut scratch.spills);
                    calls.iter().for_each(|call| perform(call, kept, strip.len()));
                }
            }
        }
    }
}

/// # Safety
/// Each slot of the call has `count` numbers at `kept`, which nothing else is using.
unsafe fn perform(Call { function, arguments, result }: &Call, kept: *mut f64, count: usize) {
    let mut rows: [&[f64]; MAX_ARGUMENTS] = Default::default();
    // SAFETY: by the contract above. The result's slot is none of the arguments'.
    unsafe {
        for (row, slot) in rows.iter_mut().zip(arguments) {
            *row = std::slice::from_raw_parts(kept.add(slot * STRIP), count);
        }
        function.apply(&rows[..arguments.len()], std::slice::from_raw_parts_mut(kept.add(result * STRIP), count));
    }
}
