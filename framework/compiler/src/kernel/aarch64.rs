//! Machine code for NEON on AArch64: the loop around a kernel, and the encoding of its instructions.
//!
//! It leaves prefetching to the processor.

use super::executable::MachineCode;
use super::registers::{Instruction, Machine, Operand, Register, allocate};
use super::select::{Action, Code, Value};
use super::{Address, InstructionSet};

// General registers. The first five are the arguments.
const POINTERS: u32 = 0;
const TABLE: u32 = 1;
const END: u32 = 2;
const SPILLS: u32 = 3;
const POSITION: u32 = 4;
const STACK: u32 = 31;
/// The registers that hold the starts of [`Window`]s. Register 18 is the system's on macOS.
const BASES: [u32; 23] = [5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 19, 20, 21, 22, 23, 24, 25, 26, 27, 28];
/// The callee-saved registers, general and vector, each pair by its first.
const SAVED: [&[u32]; 2] = [&[19, 21, 23, 25, 27], &[8, 10, 12, 14]];
/// The vector register that the allocator does not get.
const SCRATCH: Register = 31;

const VECTOR_BYTES: isize = 16;
/// A load reaches so many bytes from a register, in steps of a whole vector.
const REACH: isize = 4096 * VECTOR_BYTES;

const LOAD: u32 = 0x3dc0_0000;
const STORE: u32 = 0x3d80_0000;
const COPY: u32 = 0x4ea0_1c00;
const NEGATE: u32 = 0x6ee0_f800;
const GREATER_THAN: u32 = 0x6ee0_e400;
const BLEND: u32 = 0x6e60_1c00;

pub(super) fn assemble(code: &Code, sequence: &[Value]) -> MachineCode {
    let machine = Machine { registers: SCRATCH.into(), has_memory_operands: false };
    let (instructions, slots) = allocate(code, sequence, machine);
    let mut out = Assembler { words: Vec::new(), windows: Vec::new() };
    // Push the callee-saved registers.
    out.pairs([0xa9bf_0000, 0x6dbf_0000]);
    let top = out.words.len();
    instructions.into_iter().for_each(|instruction| out.instruction(instruction));
    out.add_number(POSITION, POSITION, VECTOR_BYTES);
    // Compare the position with the end, and skip the jump back unless it is less. Only an unconditional jump reaches
    // far enough.
    out.words.extend([0xeb00_001f | END << 16 | POSITION << 5, 0x5400_004a]);
    out.words.push(0x1400_0000 | (top.wrapping_sub(out.words.len()) as u32 & 0x03ff_ffff));
    // Pop the callee-saved registers.
    let end = out.words.len();
    out.pairs([0xa8c1_0000, 0x6cc1_0000]);
    out.words[end..].reverse();
    out.words.push(0xd65f_03c0); // Return.
    let bytes = out.words.into_iter().flat_map(u32::to_le_bytes).collect();
    MachineCode { bytes, workspace: slots * InstructionSet::Generic.lanes() }
}

/// What an address counts from.
#[derive(Clone, Copy, PartialEq)]
enum Anchor {
    Register(u32),
    /// One of the caller's pointers, at the position in the row.
    Pointer(usize),
}

/// The addresses that a load reaches from so many bytes past an anchor.
type Window = (Anchor, isize);

struct Assembler {
    words: Vec<u32>,
    /// The windows whose starts are in registers, with the one that was used last at the end.
    windows: Vec<(Window, u32)>,
}

impl Assembler {
    fn pairs(&mut self, opcodes: [u32; 2]) {
        for (opcode, firsts) in opcodes.into_iter().zip(SAVED) {
            self.words.extend(firsts.iter().map(|first| opcode | (first + 1) << 10 | STACK << 5 | first));
        }
    }

    fn instruction(&mut self, instruction: Instruction) {
        let register = |operand: Operand| match operand {
            Operand::Register(register) => register,
            _ => unreachable!("this machine has no operands in memory"),
        };
        match instruction {
            Instruction::Load(to, Operand::Register(from)) => self.vector(COPY, to, from, from),
            Instruction::Load(to, from) => self.transfer(LOAD, to, from),
            Instruction::Store(to, from) => self.transfer(STORE, from, to),
            Instruction::Arithmetic { action, result, left, right } => {
                self.arithmetic(action, result, left, register(right));
            }
            Instruction::Fused { action, result, second, third, .. } => {
                let Action::MulAdd { negate_product, negate_addend } = action else { unreachable!() };
                if negate_addend {
                    self.vector(NEGATE, result, result, 0);
                }
                self.vector(if negate_product { 0x4ee0_cc00 } else { 0x4e60_cc00 }, result, second, register(third));
            }
            Instruction::Select { result, operands: [a, b, yes, no] } => {
                self.vector(GREATER_THAN, result, a, b);
                self.vector(BLEND, result, yes, no);
            }
        }
    }

    fn arithmetic(&mut self, action: Action, result: Register, left: Register, right: Register) {
        match action {
            Action::Add => self.vector(0x4e60_d400, result, left, right),
            Action::Sub => self.vector(0x4ee0_d400, result, left, right),
            Action::Mul => self.vector(0x6e60_dc00, result, left, right),
            Action::Div => self.vector(0x6e60_fc00, result, left, right),
            Action::Sqrt => self.vector(0x6ee1_f800, result, right, 0),
            // NEON's FMAX and FMIN treat NaN and signed zeros differently from x86's instructions.
            Action::Max | Action::Min => {
                let [a, b] = if matches!(action, Action::Max) { [left, right] } else { [right, left] };
                self.vector(GREATER_THAN, SCRATCH, a, b);
                self.vector(BLEND, SCRATCH, left, right);
                self.vector(COPY, result, SCRATCH, SCRATCH);
            }
            _ => unreachable!("{action:?} is no arithmetic"),
        }
    }

    fn vector(&mut self, opcode: u32, result: Register, left: Register, right: Register) {
        self.words.push(opcode | u32::from(right) << 16 | u32::from(left) << 5 | u32::from(result));
    }

    /// A load or a store.
    fn transfer(&mut self, opcode: u32, register: Register, place: Operand) {
        let (anchor, bytes) = match place {
            Operand::Table(entry) => (Anchor::Register(TABLE), entry as isize * VECTOR_BYTES),
            Operand::Spill(slot) => (Anchor::Register(SPILLS), slot as isize * VECTOR_BYTES),
            Operand::Memory(Address { pointer, offset }) => (Anchor::Pointer(pointer), 8 * offset),
            Operand::Register(_) => unreachable!("a register is no place in memory"),
        };
        // A stencil reaches to both sides of its pointer.
        let lead = if matches!(anchor, Anchor::Pointer(_)) { REACH / 2 } else { 0 };
        let start = (bytes + lead).div_euclid(REACH) * REACH - lead + bytes.rem_euclid(VECTOR_BYTES);
        let base = self.base((anchor, start));
        self.words.push(opcode | (((bytes - start) / VECTOR_BYTES) as u32) << 10 | base << 5 | u32::from(register));
    }

    /// The register that holds a window's start. If none does, that of the window that was used longest ago gets it.
    fn base(&mut self, window: Window) -> u32 {
        if let (Anchor::Register(register), 0) = window {
            return register;
        }
        let base = match self.windows.iter().position(|known| known.0 == window) {
            Some(place) => self.windows.remove(place).1,
            None => {
                let base = BASES.get(self.windows.len()).copied().unwrap_or_else(|| self.windows.remove(0).1);
                self.open(window, base);
                base
            }
        };
        self.windows.push((window, base));
        base
    }

    fn open(&mut self, (anchor, start): Window, base: u32) {
        match anchor {
            Anchor::Register(register) => self.add_number(base, register, start),
            Anchor::Pointer(pointer) => {
                assert!(pointer < 4096, "a kernel has a few dozen pointers");
                self.words.push(0xf940_0000 | (pointer as u32) << 10 | POINTERS << 5 | base); // Load it.
                self.words.push(0x8b00_0000 | POSITION << 16 | base << 5 | base); // Add the position.
                self.add_number(base, base, start);
            }
        }
    }

    /// Adds a constant to a register. One instruction adds or subtracts twelve bits, which may count in units of 4096.
    fn add_number(&mut self, to: u32, mut from: u32, number: isize) {
        let opcode = if number < 0 { 0xd100_0000 } else { 0x9100_0000 };
        let mut rest = number.unsigned_abs();
        while rest > 0 {
            let shift = if rest >= 4096 { 12 } else { 0 };
            let units = (rest >> shift).min(4095);
            self.words.push(opcode | u32::from(shift > 0) << 22 | (units as u32) << 10 | from << 5 | to);
            (from, rest) = (to, rest - (units << shift));
        }
    }
}

#[cfg(all(test, target_os = "linux"))]
mod tests;
