//! Gives vector registers to straight-line code as it is written out. When none is free, the value
//! that is needed last goes (Belady's rule). Constants and loads are fetched only when needed, so a
//! row must not overwrite a slot while it still needs what it loaded from there.

use super::encode::{Assembler, Operand, Order, Ymm};
use super::primitive::{Node, Primitive, Signs, Value};
use super::routine::{CALL_VECTORS, Routine};

const REGISTERS: usize = 16;
const NEVER: u32 = u32::MAX;
/// A value in memory is worth a register if it is used again within this many instructions.
const SOON: u32 = 12;

#[derive(Clone, Copy)]
struct State {
    next_use: u32,
    register: Option<Ymm>,
    /// The spare vector that holds a copy.
    spilled: Option<u32>,
}

struct Allocator<'a, 'b> {
    nodes: &'a [Node],
    routine: &'a mut Routine<'b>,
    states: Vec<State>,
    holders: [Option<Value>; REGISTERS],
    /// One bit for each register that the present instruction reads.
    pinned: u16,
    free_spares: Vec<u32>,
    spares: u32,
    now: u32,
}

/// Writes `nodes` into `routine`, and says how many spare vectors they need.
pub fn allocate(nodes: &[Node], routine: &mut Routine) -> usize {
    let mut states = vec![State { next_use: NEVER, register: None, spilled: None }; nodes.len()];
    let mut later_uses = vec![[NEVER; 3]; nodes.len()];
    for (now, node) in nodes.iter().enumerate().rev() {
        let operands = node.operands();
        for (later, &operand) in later_uses[now].iter_mut().zip(operands) {
            *later = states[operand as usize].next_use;
        }
        operands.iter().for_each(|&operand| states[operand as usize].next_use = now as u32);
    }
    let mut allocator = Allocator {
        nodes,
        routine,
        states,
        holders: [None; REGISTERS],
        pinned: 0,
        free_spares: Vec::new(),
        spares: CALL_VECTORS as u32,
        now: 0,
    };
    for (now, (node, later_uses)) in nodes.iter().zip(later_uses).enumerate() {
        (allocator.now, allocator.pinned) = (now as u32, 0);
        for (&operand, later) in node.operands().iter().zip(later_uses) {
            let state = &mut allocator.states[operand as usize];
            state.next_use = later;
            allocator.pinned |= state.register.map_or(0, |register| 1 << register);
        }
        allocator.write(node);
    }
    allocator.spares as usize
}

impl Allocator<'_, '_> {
    fn assembler(&mut self) -> &mut Assembler {
        &mut self.routine.text.assembler
    }

    fn state(&self, value: Value) -> State {
        self.states[value as usize]
    }

    fn write(&mut self, node: &Node) {
        let target = match (node.primitive, node.operands()) {
            (Primitive::Constant(_) | Primitive::Data(_) | Primitive::Load(_), _) => return,
            (Primitive::Unary(op), &[a]) => {
                let source = self.register(a);
                let target = self.target(node);
                self.assembler().unary(op, target, source);
                Some(target)
            }
            (Primitive::Binary(op), &[a, b]) => {
                let swapped = op.commutes() && self.stays_in_memory(a);
                let (a, b) = if swapped { (b, a) } else { (a, b) };
                let (a, b) = (self.register(a), self.operand(b));
                let target = self.target(node);
                self.assembler().binary(op, target, a, b);
                Some(target)
            }
            (Primitive::MulAdd(signs), &[a, b, c]) => Some(self.mul_add(signs, [a, b, c])),
            (Primitive::Blend, &[mask, yes, no]) => {
                let (mask, no, yes) = (self.register(mask), self.register(no), self.operand(yes));
                let target = self.target(node);
                self.assembler().blend(target, mask, yes, no);
                Some(target)
            }
            (Primitive::Store(total), &[value]) => {
                let source = self.register(value);
                let address = self.routine.locate(total, node);
                self.assembler().store(address, source);
                None
            }
            (Primitive::Special(special), operands) => {
                for (vector, &operand) in operands.iter().enumerate() {
                    let (source, address) = (self.register(operand), self.routine.spare(vector));
                    self.assembler().store(address, source);
                }
                (0..REGISTERS as Ymm).for_each(|register| self.evict(register));
                self.routine.call(special);
                let result = Operand::Memory(self.routine.spare(0));
                self.assembler().load(0, result);
                Some(0)
            }
            _ => unreachable!("{node:?} is not an instruction"),
        };
        for &operand in node.operands() {
            let state = &mut self.states[operand as usize];
            if state.next_use == NEVER {
                self.free_spares.extend(state.spilled.take());
                if let Some(register) = state.register.take() {
                    self.holders[usize::from(register)] = None;
                }
            }
        }
        if let Some(target) = target {
            self.hold(self.now, target);
        }
    }

    /// The instruction overwrites an operand, so it takes one that is not needed again, or a copy.
    fn mul_add(&mut self, signs: Signs, operands: [Value; 3]) -> Ymm {
        let spent = |which: &usize| self.state(operands[*which]).next_use == NEVER;
        let held = |which: &usize| self.state(operands[*which]).register.is_some();
        let choices = [2, 0, 1].into_iter();
        let overwritten = (choices.clone().filter(spent).find(held))
            .or_else(|| choices.clone().find(spent))
            .unwrap_or(2);
        let value = operands[overwritten];
        let target = if self.state(value).next_use == NEVER {
            self.register(value)
        } else {
            let target = self.vacate();
            self.fetch(value, target);
            target
        };
        let [a, b, c] = operands;
        let factor = if overwritten == 0 { b } else { a };
        let (order, middle, last) = match overwritten {
            2 if self.stays_in_memory(a) => (Order::Addend, b, a),
            2 => (Order::Addend, a, b),
            _ if self.stays_in_memory(factor) => (Order::FactorByLast, c, factor),
            _ => (Order::FactorByMiddle, factor, c),
        };
        let (middle, last) = (self.register(middle), self.operand(last));
        self.assembler().mul_add(order, signs, target, middle, last);
        target
    }

    fn hold(&mut self, value: Value, register: Ymm) {
        self.holders[usize::from(register)] = Some(value);
        self.states[value as usize].register = Some(register);
    }

    /// Whether `value` is best read straight from memory.
    fn stays_in_memory(&self, value: Value) -> bool {
        let (state, primitive) = (self.state(value), self.nodes[value as usize].primitive);
        state.register.is_none()
            && state.next_use - self.now > SOON
            && !matches!(primitive, Primitive::Constant(_) | Primitive::Data(_))
    }

    fn operand(&mut self, value: Value) -> Operand {
        if self.stays_in_memory(value) {
            self.whereabouts(value)
        } else {
            Operand::Register(self.register(value))
        }
    }

    /// Where a whole vector is.
    fn whereabouts(&mut self, value: Value) -> Operand {
        let (state, node) = (self.state(value), &self.nodes[value as usize]);
        match (state.register, state.spilled, node.primitive) {
            (Some(register), ..) => Operand::Register(register),
            (_, Some(vector), _) => Operand::Memory(self.routine.spare(vector as usize)),
            (.., Primitive::Load(total)) => Operand::Memory(self.routine.locate(total, node)),
            _ => unreachable!("{node:?} was lost"),
        }
    }

    fn fetch(&mut self, value: Value, target: Ymm) {
        let node = &self.nodes[value as usize];
        let address = match (self.state(value).register, node.primitive) {
            (None, Primitive::Constant(bits)) => self.routine.constant(bits),
            (None, Primitive::Data(column)) => self.routine.datum(column, node.row),
            _ => {
                let source = self.whereabouts(value);
                return self.assembler().load(target, source);
            }
        };
        self.assembler().broadcast(target, address);
    }

    fn register(&mut self, value: Value) -> Ymm {
        self.state(value).register.unwrap_or_else(|| {
            let register = self.vacate();
            self.fetch(value, register);
            self.hold(value, register);
            register
        })
    }

    /// A register for the result of `node`.
    fn target(&mut self, node: &Node) -> Ymm {
        let states = node.operands().iter().map(|&operand| self.state(operand));
        let spent = states.filter(|state| state.next_use == NEVER).find_map(|state| state.register);
        spent.unwrap_or_else(|| self.vacate())
    }

    /// An empty register, pinned for the present instruction.
    fn vacate(&mut self) -> Ymm {
        let (mut best, mut longest) = (0, 0);
        for register in (0..REGISTERS).filter(|register| self.pinned >> register & 1 == 0) {
            let Some(value) = self.holders[register] else {
                best = register;
                break;
            };
            // Dropping a value that is in memory already saves a store.
            let wait =
                u64::from(self.state(value).next_use - self.now) << u8::from(self.is_saved(value));
            if wait > longest {
                (best, longest) = (register, wait);
            }
        }
        self.evict(best as Ymm);
        self.pinned |= 1 << best;
        best as Ymm
    }

    fn is_saved(&self, value: Value) -> bool {
        self.state(value).spilled.is_some() || self.nodes[value as usize].operands().is_empty()
    }

    fn evict(&mut self, register: Ymm) {
        let Some(value) = self.holders[usize::from(register)].take() else { return };
        self.states[value as usize].register = None;
        if !self.is_saved(value) && self.state(value).next_use != NEVER {
            let vector = self.free_spares.pop().unwrap_or_else(|| {
                self.spares += 1;
                self.spares - 1
            });
            self.states[value as usize].spilled = Some(vector);
            let address = self.routine.spare(vector as usize);
            self.assembler().store(address, register);
        }
    }
}
