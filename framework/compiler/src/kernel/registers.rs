//! Register allocation. A kernel has no branches, so every future use is known, and Belady's rule applies: the value
//! that is next used latest gives up its register.
//!
//! Belady, IBM Syst. J. 5, 78 (1966).

use super::Address;
use super::select::{Action, Code, Source, Value};

pub(super) type Register = u8;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Operand {
    Register(Register),
    Memory(Address),
    Table(usize),
    /// A slot of the workspace.
    Spill(usize),
}

/// What the allocator must know of a processor.
#[derive(Clone, Copy)]
pub(super) struct Machine {
    pub registers: usize,
    /// Whether an operand may be in memory. If not, a multiply-add also has to replace its addend.
    pub has_memory_operands: bool,
}

/// An instruction of which at most one operand is not a register.
#[derive(Clone, Copy, Debug)]
pub(super) enum Instruction {
    Load(Register, Operand),
    Store(Operand, Register),
    /// result = left ∘ right; a square root has no left.
    Arithmetic {
        action: Action,
        result: Register,
        left: Register,
        right: Operand,
    },
    /// A multiply-add, whose result replaces one of its operands.
    Fused {
        action: Action,
        form: Form,
        result: Register,
        second: Register,
        third: Operand,
    },
    Select {
        result: Register,
        operands: [Register; 4],
    },
}

/// Which operand of a multiply-add is the addend.
#[derive(Clone, Copy, Debug)]
pub(super) enum Form {
    Result,
    Second,
    Third,
}

/// A value in memory is read from there unless it is needed again within this many instructions.
const SOON: usize = 24;

/// The instructions, and the number of workspace slots that they use.
pub(super) fn allocate(code: &Code, sequence: &[Value], machine: Machine) -> (Vec<Instruction>, usize) {
    let mut uses = vec![Vec::new(); code.values.len()];
    for (position, &value) in sequence.iter().enumerate().rev() {
        code.operands(value).iter().for_each(|&operand| uses[operand].push(position));
    }
    let home = |source: &Source| match *source {
        Source::Memory(address) => Some(Operand::Memory(address)),
        Source::Table(entry) => Some(Operand::Table(entry)),
        Source::Computed(..) => None,
    };
    let mut state = Allocator {
        uses,
        homes: code.values.iter().map(home).collect(),
        holders: vec![None; machine.registers],
        has_memory_operands: machine.has_memory_operands,
        pinned: Vec::new(),
        free_slots: Vec::new(),
        slots: 0,
        position: 0,
        output: Vec::new(),
    };
    for (position, &value) in sequence.iter().enumerate() {
        if let Source::Computed(action, operands) = &code.values[value] {
            state.position = position;
            state.compute(value, *action, operands);
        }
    }
    (state.output, state.slots)
}

struct Allocator {
    /// For each value, the positions that have yet to use it, the nearest last.
    uses: Vec<Vec<usize>>,
    /// Where each value is in memory, if it is.
    homes: Vec<Option<Operand>>,
    holders: Vec<Option<Value>>,
    has_memory_operands: bool,
    /// The registers of the instruction at hand.
    pinned: Vec<Register>,
    free_slots: Vec<usize>,
    slots: usize,
    position: usize,
    output: Vec<Instruction>,
}

impl Allocator {
    fn compute(&mut self, value: Value, action: Action, operands: &[Value]) {
        self.pinned = operands.iter().filter_map(|&operand| self.register_of(operand)).collect();
        for &operand in operands {
            self.uses[operand].pop();
        }
        let result = match action {
            Action::Store(address) => {
                let register = self.load(operands[0]);
                self.output.push(Instruction::Store(Operand::Memory(address), register));
                self.homes[operands[0]].get_or_insert(Operand::Memory(address));
                None
            }
            Action::MulAdd { .. } => Some(self.fused(action, operands)),
            Action::Select => {
                let operands = [0, 1, 2, 3].map(|n| self.load(operands[n]));
                let result = self.claim();
                self.output.push(Instruction::Select { result, operands });
                Some(result)
            }
            _ => Some(self.arithmetic(action, operands)),
        };
        self.retire(operands);
        if let Some(register) = result {
            self.holders[usize::from(register)] = Some(value);
        }
    }

    fn arithmetic(&mut self, action: Action, operands: &[Value]) -> Register {
        let mut pair = [operands[0], operands[operands.len() - 1]];
        if matches!(action, Action::Add | Action::Mul) {
            pair.sort_by_key(|&operand| self.suits_memory(operand));
        }
        let left = self.load(pair[0]);
        let right = self.operand(pair[1]);
        // The result may take the register of an operand, since that is read before it is written.
        let dying = pair.iter().filter(|&&operand| self.uses[operand].is_empty());
        let result = dying.filter_map(|&operand| self.register_of(operand)).next().unwrap_or_else(|| self.claim());
        self.output.push(Instruction::Arithmetic { action, result, left, right });
        result
    }

    fn fused(&mut self, action: Action, operands: &[Value]) -> Register {
        let mut roles = [2, 0, 1];
        if self.has_memory_operands {
            // Best is to overwrite a register that dies, and next best a value that has to be loaded anyway.
            roles.sort_by_key(|&n| self.suits_memory(operands[n]));
            let dies = |&n: &usize| self.uses[operands[n]].is_empty() && self.register_of(operands[n]).is_some();
            let first = roles.iter().position(dies).unwrap_or(if self.register_of(operands[roles[1]]).is_some() {
                2
            } else {
                1
            });
            roles[..=first].rotate_right(1);
        }
        let [overwritten, second, third] = roles.map(|n| operands[n]);
        // An addend that is negated in place must not be a factor too.
        let is_free =
            self.uses[overwritten].is_empty() && (self.has_memory_operands || ![second, third].contains(&overwritten));
        let second = self.load(second);
        let third = self.operand(third);
        let result = match self.register_of(overwritten) {
            Some(register) if is_free => register,
            _ => {
                let source = self.source(overwritten);
                let copy = self.claim();
                self.output.push(Instruction::Load(copy, source));
                copy
            }
        };
        let form = match roles {
            [2, ..] => Form::Result,
            [_, 2, _] => Form::Second,
            _ => Form::Third,
        };
        self.output.push(Instruction::Fused { action, form, result, second, third });
        result
    }

    /// Orders operands by how little is lost if they are read from memory.
    fn suits_memory(&self, value: Value) -> (bool, usize) {
        (self.register_of(value).is_none(), self.next_use(value))
    }

    fn next_use(&self, value: Value) -> usize {
        self.uses[value].last().copied().unwrap_or(usize::MAX)
    }

    fn register_of(&self, value: Value) -> Option<Register> {
        self.holders.iter().position(|&holder| holder == Some(value)).map(|register| register as Register)
    }

    fn operand(&mut self, value: Value) -> Operand {
        if self.has_memory_operands { self.source(value) } else { Operand::Register(self.load(value)) }
    }

    /// Gives a value as an operand: in memory if it is only there and is not needed again soon, and else in a register.
    fn source(&mut self, value: Value) -> Operand {
        match self.homes[value] {
            Some(home) if self.register_of(value).is_none() && self.next_use(value) > self.position + SOON => home,
            _ => Operand::Register(self.load(value)),
        }
    }

    /// Brings a value into a register.
    fn load(&mut self, value: Value) -> Register {
        self.register_of(value).unwrap_or_else(|| {
            let register = self.claim();
            let home = self.homes[value].expect("a live value is in a register or in memory");
            self.output.push(Instruction::Load(register, home));
            self.holders[usize::from(register)] = Some(value);
            register
        })
    }

    /// Empties a register, and pins it for the present instruction.
    fn claim(&mut self) -> Register {
        // A value that is in memory already costs no store to evict, so it counts as twice as far away.
        let distance = |register: &Register| match self.holders[usize::from(*register)] {
            None => usize::MAX,
            Some(value) => {
                (self.next_use(value) - self.position).saturating_mul(1 + usize::from(self.homes[value].is_some()))
            }
        };
        let candidates = (0..self.holders.len() as Register).rev().filter(|register| !self.pinned.contains(register));
        let register = candidates.max_by_key(distance).expect("an instruction pins fewer registers than there are");
        self.evict(register);
        self.pinned.push(register);
        register
    }

    fn evict(&mut self, register: Register) {
        if let Some(value) = self.holders[usize::from(register)].take()
            && self.homes[value].is_none()
        {
            let slot = self.free_slots.pop().unwrap_or(self.slots);
            self.slots = self.slots.max(slot + 1);
            self.homes[value] = Some(Operand::Spill(slot));
            self.output.push(Instruction::Store(Operand::Spill(slot), register));
        }
    }

    /// Frees the registers of the operands that have no further use, and their slots for later instructions.
    fn retire(&mut self, operands: &[Value]) {
        for &operand in operands.iter().filter(|&&operand| self.uses[operand].is_empty()) {
            if let Some(register) = self.register_of(operand) {
                self.holders[usize::from(register)] = None;
            }
            if let Some(Operand::Spill(slot)) = self.homes[operand].take() {
                self.free_slots.push(slot);
            }
        }
    }
}
