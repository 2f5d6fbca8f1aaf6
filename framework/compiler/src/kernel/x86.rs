//! Machine code for x86-64, on vectors of 8, 4 or 2 numbers: the loop around a kernel, and the encoding of its dozen
//! kinds of instruction.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use super::executable::MachineCode;
use super::registers::{Form, Instruction, Machine, Operand, Register, allocate};
use super::select::{Action, Code, Value};
use super::{Address, InstructionSet, Prefetch};

// General registers.
const RAX: u8 = 0;
const RCX: u8 = 1;
const RDX: u8 = 2;
const STACK: u8 = 4;
const RSI: u8 = 6;
const RDI: u8 = 7;
const R8: u8 = 8;
const SPILLS: u8 = 3;
const TABLE: u8 = 5;
const SAVED: [u8; 6] = [3, 5, 12, 13, 14, 15];
/// The registers for the pointers that are used most. Any other pointer lies on the stack, above the count of the bytes
/// that are left of the row, and passes through RAX. All pointers advance along the row: an index would make
/// instructions longer, and on Intel's processors slower.
const BASES: [u8; 12] = [RCX, RDX, RSI, RDI, R8, 9, 10, 11, 13, 14, 15, 12];
/// SPILLS points this many slots into the workspace, so that short signed displacements reach twice as many.
const SPILL_BIAS: isize = 128;
/// Without AVX-512, a jump to the next instruction is inserted after this many instructions. AMD's processors return to
/// their cache of decoded instructions only after a jump, and would otherwise decode all the rest of a long loop after
/// one miss.
const BETWEEN_JUMPS: usize = 64;

pub(super) fn assemble(code: &Code, sequence: &[Value], prefetch: Prefetch, set: InstructionSet) -> MachineCode {
    let wide = set == InstructionSet::Avx512;
    let (instructions, slots) =
        allocate(code, sequence, Machine { registers: if wide { 32 } else { 16 }, has_memory_operands: true });
    let accesses = instructions.iter().filter_map(|instruction| match *instruction {
        Instruction::Load(_, Operand::Memory(address))
        | Instruction::Store(Operand::Memory(address), _)
        | Instruction::Arithmetic { right: Operand::Memory(address), .. }
        | Instruction::Fused { third: Operand::Memory(address), .. } => Some(address),
        _ => None,
    });
    let cursors = cursors(accesses, &[prefetch.along, prefetch.at_end].concat(), wide);
    let mut out = Assembler { bytes: Vec::new(), wide, lanes: set.lanes(), cursors, in_rax: None };
    out.enter();
    let top = out.bytes.len();
    let mut fetched = 0;
    for (n, &instruction) in instructions.iter().enumerate() {
        // Spread evenly, the prefetches keep the memory system busy without ever filling its queues.
        while fetched * instructions.len() < (n + 1) * prefetch.along.len() {
            out.prefetch(prefetch.along[fetched]);
            fetched += 1;
        }
        out.instruction(instruction);
        if !wide && (n + 1) % BETWEEN_JUMPS == 0 {
            out.bytes.extend(JUMP_TO_NEXT);
        }
    }
    out.repeat(top);
    prefetch.at_end.iter().for_each(|&address| out.prefetch(address));
    out.leave();
    MachineCode { bytes: out.bytes, workspace: slots * set.lanes() }
}

/// For each pointer, the most used first, the address that its register holds. The address is chosen so that short
/// displacements reach as many accesses as they can.
fn cursors(accesses: impl Iterator<Item = Address>, prefetch: &[Address], wide: bool) -> Vec<Address> {
    let mut offsets: BTreeMap<usize, Vec<isize>> = prefetch.iter().map(|it| (it.pointer, Vec::new())).collect();
    accesses.for_each(|it| offsets.entry(it.pointer).or_default().push(it.offset));
    let mut offsets = Vec::from_iter(offsets);
    offsets.sort_by_key(|(_, own)| Reverse(own.len()));
    let (unit, reach) = if wide { (8, 128 * 8) } else { (1, 16) };
    let cursor = |(pointer, mut own): (usize, Vec<isize>)| {
        own.retain(|offset| offset % unit == 0);
        own.sort_unstable();
        let best = (0..own.len()).max_by_key(|&n| own.partition_point(|&offset| offset < own[n] + 2 * reach) - n);
        Address { pointer, offset: best.map_or(0, |n| own[n] + reach) }
    };
    offsets.into_iter().map(cursor).collect()
}

/// The last operand of an instruction.
#[derive(Clone, Copy)]
enum Target {
    Register(u8),
    Memory { base: u8, bytes: isize },
}

/// A word of the function's frame.
fn on_stack(word: usize) -> Target {
    Target::Memory { base: STACK, bytes: 8 * word as isize }
}

#[derive(Clone, Copy, PartialEq)]
struct Opcode {
    /// 1 for 0F, 2 for 0F38 and 3 for 0F3A.
    map: u8,
    byte: u8,
}

// The instructions on general registers.
const ADD: u8 = 0x03;
const SUBTRACT: u8 = 0x2b;
const MOVE_OUT: u8 = 0x89;
const MOVE: u8 = 0x8b;
const ADDRESS: u8 = 0x8d;

const LOAD: Opcode = Opcode { map: 1, byte: 0x10 };
const STORE: Opcode = Opcode { map: 1, byte: 0x11 };
const COPY: Opcode = Opcode { map: 1, byte: 0x28 };
const BROADCAST: Opcode = Opcode { map: 2, byte: 0x19 };
const COMPARE: Opcode = Opcode { map: 1, byte: 0xc2 };
const BLEND_BY_MASK: Opcode = Opcode { map: 2, byte: 0x65 };
const BLEND_BY_VECTOR: Opcode = Opcode { map: 3, byte: 0x4b };
const GREATER_THAN: u8 = 0x1e;
const JUMP_TO_NEXT: [u8; 2] = [0xeb, 0];
const VZEROUPPER: [u8; 3] = [0xc5, 0xf8, 0x77];

struct Assembler {
    bytes: Vec<u8>,
    /// Whether the code is for AVX-512.
    wide: bool,
    lanes: usize,
    /// What each of [`BASES`] stands for, and then each word of the stack after the first.
    cursors: Vec<Address>,
    in_rax: Option<usize>,
}

impl Assembler {
    fn vector_bytes(&self) -> isize {
        8 * self.lanes as isize
    }

    /// Where the cursor with that number is kept.
    fn home(cursor: usize) -> Target {
        BASES.get(cursor).map_or_else(|| on_stack(1 + cursor - BASES.len()), |&base| Target::Register(base))
    }

    fn frame_bytes(&self) -> isize {
        8 * (1 + self.cursors.len().saturating_sub(BASES.len())) as isize
    }

    /// Emits the prologue. The arguments are in RDI, RSI, RDX, RCX and R8.
    fn enter(&mut self) {
        SAVED.iter().for_each(|&register| self.stack(0x50, register));
        self.add(Target::Register(STACK), -self.frame_bytes());
        self.general(MOVE, TABLE, Target::Register(RSI));
        self.general(ADDRESS, SPILLS, Target::Memory { base: RCX, bytes: SPILL_BIAS * self.vector_bytes() });
        self.general(SUBTRACT, RDX, Target::Register(R8));
        self.general(MOVE_OUT, RDX, on_stack(0));
        // The cursors pass through the stack, since their registers hold the arguments until all are known.
        for Address { pointer, offset } in self.cursors.clone().into_iter().rev() {
            self.general(MOVE, RAX, Target::Memory { base: RDI, bytes: 8 * pointer as isize });
            self.general(ADD, RAX, Target::Register(R8));
            self.add(Target::Register(RAX), 8 * offset);
            match self.cursors.iter().position(|cursor| cursor.pointer == pointer) {
                Some(n) if n >= BASES.len() => self.general(MOVE_OUT, RAX, Assembler::home(n)),
                _ => self.stack(0x50, RAX),
            }
        }
        BASES.iter().take(self.cursors.len()).for_each(|&base| self.stack(0x58, base));
    }

    fn repeat(&mut self, top: usize) {
        (0..self.cursors.len()).for_each(|cursor| self.add(Assembler::home(cursor), self.vector_bytes()));
        self.add(on_stack(0), -self.vector_bytes());
        let back = top as i32 - (self.bytes.len() as i32 + 6);
        self.bytes.extend([0x0f, 0x8f]); // Jump if greater.
        self.bytes.extend(back.to_le_bytes());
        self.in_rax = None;
    }

    fn leave(&mut self) {
        self.bytes.extend(VZEROUPPER);
        self.add(Target::Register(STACK), self.frame_bytes());
        SAVED.iter().rev().for_each(|&register| self.stack(0x58, register));
        self.bytes.push(0xc3);
    }

    fn instruction(&mut self, instruction: Instruction) {
        match instruction {
            Instruction::Load(to, from @ Operand::Register(_)) => self.vector(COPY, to, 0, from, 0),
            Instruction::Load(to, from @ Operand::Table(_)) if self.wide => self.vector(BROADCAST, to, 0, from, 0),
            Instruction::Load(to, from) => self.vector(LOAD, to, 0, from, 0),
            Instruction::Store(to, from) => self.vector(STORE, from, 0, to, 0),
            Instruction::Arithmetic { action, result, left, right } => {
                let (byte, left) = match action {
                    Action::Add => (0x58, left),
                    Action::Mul => (0x59, left),
                    Action::Sub => (0x5c, left),
                    Action::Min => (0x5d, left),
                    Action::Max => (0x5f, left),
                    Action::Div => (0x5e, left),
                    _ => (0x51, 0),
                };
                // The short prefix has room only for a low register in the last place.
                let (left, right) = match (action, right) {
                    (Action::Add | Action::Mul, Operand::Register(high @ 8..)) if !self.wide => {
                        (high, Operand::Register(left))
                    }
                    _ => (left, right),
                };
                self.vector(Opcode { map: 1, byte }, result, left, right, 0);
            }
            Instruction::Fused { action, form, result, second, third } => {
                let Action::MulAdd { negate_product, negate_addend } = action else { unreachable!() };
                let base = match form {
                    Form::Second => 0x98,
                    Form::Third => 0xa8,
                    Form::Result => 0xb8,
                };
                let byte = base + 4 * u8::from(negate_product) + 2 * u8::from(negate_addend);
                self.vector(Opcode { map: 2, byte }, result, second, third, 0);
            }
            Instruction::Select { result, operands } => self.select(result, operands),
        }
    }

    fn select(&mut self, result: Register, [a, b, yes, no]: [Register; 4]) {
        // The comparison goes to mask register 1, or without AVX-512 to the result.
        self.vector(COMPARE, if self.wide { 1 } else { result }, a, Operand::Register(b), 0);
        self.bytes.push(GREATER_THAN);
        if self.wide {
            self.vector(BLEND_BY_MASK, result, no, Operand::Register(yes), 1);
        } else {
            self.vector(BLEND_BY_VECTOR, result, no, Operand::Register(yes), 0);
            self.bytes.push(result << 4);
        }
    }

    /// Prefetches into the second-level cache: the first is too small to hold a line until the next row.
    fn prefetch(&mut self, address: Address) {
        let target = self.target(Operand::Memory(address));
        self.bytes.extend([0x40 | extension(0, target), 0x0f, 0x18]);
        self.operands(2, target, 1);
    }

    fn target(&mut self, operand: Operand) -> Target {
        let fixed = |base: u8, bytes: isize| Target::Memory { base, bytes };
        match operand {
            Operand::Register(register) => Target::Register(register),
            Operand::Table(entry) => fixed(TABLE, entry as isize * if self.wide { 8 } else { self.vector_bytes() }),
            Operand::Spill(slot) => fixed(SPILLS, (slot as isize - SPILL_BIAS) * self.vector_bytes()),
            Operand::Memory(Address { pointer, offset }) => {
                let cursor =
                    self.cursors.iter().position(|it| it.pointer == pointer).expect("each pointer has a cursor");
                let base = BASES.get(cursor).copied().unwrap_or(RAX);
                if base == RAX && self.in_rax.replace(pointer) != Some(pointer) {
                    self.general(MOVE, RAX, Assembler::home(cursor));
                }
                fixed(base, 8 * (offset - self.cursors[cursor].offset))
            }
        }
    }

    /// An instruction on packed doubles, with the EVEX prefix or the shortest VEX one.
    fn vector(&mut self, opcode: Opcode, first: Register, second: Register, third: Operand, mask: u8) {
        let target = self.target(third);
        let high_bits = !extension(first, target) << 5;
        let second_bits = (!second & 15) << 3;
        let mut scale = 1;
        if self.wide {
            let scalar = matches!(third, Operand::Table(_));
            let broadcast = u8::from(scalar && opcode != BROADCAST) << 4;
            let first_high = !first & 16;
            let second_high = (!second & 16) >> 1;
            let last = 0x40 | broadcast | second_high | mask;
            self.bytes.extend([0x62, high_bits | first_high | opcode.map, 0x85 | second_bits, last]);
            scale = if scalar { 8 } else { 64 };
        } else {
            let last = second_bits | u8::from(self.lanes == 4) << 2 | 1;
            if opcode.map == 1 && high_bits & 0x60 == 0x60 {
                self.bytes.extend([0xc5, high_bits & 0x80 | last]);
            } else {
                self.bytes.extend([0xc4, high_bits | opcode.map, u8::from(opcode.map == 2) << 7 | last]);
            }
        }
        self.bytes.push(opcode.byte);
        self.operands(first, target, scale);
    }

    /// An instruction on 64-bit general registers.
    fn general(&mut self, opcode: u8, register: u8, target: Target) {
        self.bytes.extend([0x48 | extension(register, target), opcode]);
        self.operands(register, target, 1);
    }

    fn add(&mut self, target: Target, number: isize) {
        self.general(0x81, 0, target);
        self.bytes.extend(i32::try_from(number).expect("a few rows fit in 2 GB").to_le_bytes());
    }

    /// A push (50) or a pop (58).
    fn stack(&mut self, opcode: u8, register: u8) {
        self.bytes.extend([0x40 | register >> 3, opcode | register & 7]);
    }

    /// The ModRM byte and what follows it. A one-byte displacement counts in units of `scale`.
    fn operands(&mut self, register: u8, target: Target, scale: isize) {
        let register = (register & 7) << 3;
        match target {
            Target::Register(other) => self.bytes.push(0xc0 | register | other & 7),
            Target::Memory { base, bytes } => {
                let short = i8::try_from(bytes / scale).ok().filter(|_| bytes % scale == 0);
                let mode = if short.is_some() { 0x40 } else { 0x80 };
                self.bytes.push(mode | register | base & 7);
                // A base of 4 means that an SIB byte follows, and 0x24 in it that there is no index.
                self.bytes.extend((base & 7 == 4).then_some(0x24));
                match short {
                    Some(units) => self.bytes.push(units as u8),
                    None => self.bytes.extend(i32::try_from(bytes).expect("a few rows fit in 2 GB").to_le_bytes()),
                }
            }
        }
    }
}

/// The bits R and B, which extend the numbers of the registers, and between them X, which extends B further.
fn extension(register: u8, target: Target) -> u8 {
    let (Target::Register(other) | Target::Memory { base: other, .. }) = target;
    (register & 8) >> 1 | other >> 3
}
