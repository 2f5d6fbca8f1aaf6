//! The kernel for any processor: each instruction is a short loop over a chunk of points, which Rust vectorises.

use std::ops::Range;

use super::select::{Action, Code, Source, Value};
use super::{Address, Buffer, LANES};

/// Enough points to hide the cost of dispatch, and few enough that the temporaries stay in cache.
pub(super) const CHUNK: usize = 32;

/// The bases that locations count from. The caller's pointers follow these two.
const TABLE: usize = 0;
const SLOTS: usize = 1;

#[derive(Clone, Copy, Default)]
struct Location {
    base: usize,
    offset: isize,
}

struct Step {
    action: Action,
    result: Location,
    /// An action with fewer than four operands repeats the first.
    operands: [Location; 4],
}

pub(super) struct Program {
    steps: Vec<Step>,
    slots: usize,
}

impl Program {
    pub fn new(code: &Code, sequence: &[Value]) -> Program {
        let mut uses = vec![0_usize; code.values.len()];
        sequence.iter().flat_map(|&value| code.operands(value)).for_each(|&operand| uses[operand] += 1);
        let locate = |source: &Source| match *source {
            Source::Memory(Address { pointer, offset })
            | Source::Computed(Action::Store(Address { pointer, offset }), _) => {
                Location { base: SLOTS + 1 + pointer, offset }
            }
            Source::Table(entry) => Location { base: TABLE, offset: (entry * CHUNK) as isize },
            Source::Computed(..) => Location { base: SLOTS, offset: 0 },
        };
        let mut locations: Vec<Location> = code.values.iter().map(locate).collect();
        let mut program = Program { steps: Vec::new(), slots: 0 };
        let mut free = Vec::new();
        for &value in sequence {
            let Source::Computed(action, operands) = &code.values[value] else { continue };
            for &operand in operands {
                uses[operand] -= 1;
                free.extend(Some(locations[operand]).filter(|location| location.base == SLOTS && uses[operand] == 0));
            }
            if locations[value].base == SLOTS {
                locations[value] = free.pop().unwrap_or_else(|| {
                    program.slots += 1;
                    Location { base: SLOTS, offset: ((program.slots - 1) * CHUNK) as isize }
                });
            }
            let all = std::array::from_fn(|n| locations[*operands.get(n).unwrap_or(&operands[0])]);
            program.steps.push(Step { action: *action, result: locations[value], operands: all });
        }
        program
    }

    /// # Safety
    /// As for `BoundKernel::run`; the `points` are a multiple of the lanes, and `table` belongs to this kernel.
    pub unsafe fn run(&self, pointers: &[*mut f64], table: *const f64, points: Range<isize>, slots: &mut Buffer) {
        let mut bases = vec![table.cast_mut(), slots.reserve(self.slots * CHUNK).as_mut_ptr()];
        for start in points.clone().step_by(CHUNK) {
            bases.truncate(SLOTS + 1);
            bases.extend(pointers.iter().map(|pointer| pointer.wrapping_offset(start)));
            let chunk = Chunk { bases: &bases, vectors: CHUNK.min((start..points.end).len()) / LANES };
            #[cfg(target_arch = "x86_64")]
            if is_x86_feature_detected!("fma") {
                // SAFETY: as below, and the processor has these instructions.
                unsafe { chunk.perform_with_fma(&self.steps) };
                continue;
            }
            // SAFETY: each location holds the chunk, by the caller's contract or by the sizes above.
            unsafe { chunk.perform(&self.steps) };
        }
    }
}

struct Chunk<'a> {
    bases: &'a [*mut f64],
    vectors: usize,
}

impl Chunk<'_> {
    /// Plain x86-64 has no fused multiply-add, and imitating one is slow.
    ///
    /// # Safety
    /// As for [`Chunk::perform`].
    #[cfg(target_arch = "x86_64")]
    #[target_feature(enable = "fma")]
    unsafe fn perform_with_fma(&self, steps: &[Step]) {
        // SAFETY: by the contract above.
        unsafe { self.perform(steps) }
    }

    /// # Safety
    /// Every location of the steps holds `self.vectors` vectors.
    #[inline(always)]
    unsafe fn perform(&self, steps: &[Step]) {
        let sign = |negative: bool| if negative { -1.0 } else { 1.0 };
        for step in steps {
            // SAFETY: by the contract above.
            unsafe {
                match step.action {
                    Action::Add => self.map(step, |[a, b]| a + b),
                    Action::Sub => self.map(step, |[a, b]| a - b),
                    Action::Mul => self.map(step, |[a, b]| a * b),
                    Action::Div => self.map(step, |[a, b]| a / b),
                    Action::Sqrt => self.map(step, |[a]| a.sqrt()),
                    Action::MulAdd { negate_product, negate_addend } => {
                        let product = sign(negate_product);
                        let addend = sign(negate_addend);
                        self.map(step, |[a, b, c]| (product * a).mul_add(b, addend * c));
                    }
                    Action::Select => self.map(step, |[a, b, yes, no]| if a > b { yes } else { no }),
                    Action::Max => self.map(step, |[a, b]| if a > b { a } else { b }),
                    Action::Min => self.map(step, |[a, b]| if a < b { a } else { b }),
                    Action::Call(_) => unreachable!("calls come between the loops"),
                    Action::Store(_) => self.map(step, |[a]| a),
                }
            }
        }
    }

    /// # Safety
    /// Every location of the step holds `self.vectors` vectors.
    #[inline(always)]
    unsafe fn map<const N: usize>(&self, step: &Step, operation: impl Fn([f64; N]) -> f64) {
        let resolve = |at: Location| self.bases[at.base].wrapping_offset(at.offset).cast::<[f64; LANES]>();
        let result = resolve(step.result);
        let operands: [_; N] = std::array::from_fn(|n| resolve(step.operands[n]));
        for n in 0..self.vectors {
            // SAFETY: by the contract above. The operands are read whole before the result, which may be one of them.
            let inputs = operands.map(|operand| unsafe { operand.add(n).read() });
            let mut output = [0.0; LANES];
            for (lane, output) in output.iter_mut().enumerate() {
                *output = operation(std::array::from_fn(|k| inputs[k][lane]));
            }
            // SAFETY: as above.
            unsafe { result.add(n).write(output) };
        }
    }
}
