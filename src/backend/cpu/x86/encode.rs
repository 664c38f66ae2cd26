//! The bytes of the few instructions that kernels need (Intel's manual, volume 2, chapter 2).

use super::primitive::{Binary, Signs, Unary};

/// A general register, by its number in the encoding.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct General(pub u8);

pub const RAX: General = General(0);
pub const RCX: General = General(1);
pub const RDX: General = General(2);
pub const RBX: General = General(3);
pub const RBP: General = General(5);
pub const RSI: General = General(6);
pub const RDI: General = General(7);

/// A vector register's number.
pub type Ymm = u8;

/// `base + (index << shift) + offset`
#[derive(Clone, Copy, Debug)]
pub struct Address {
    pub base: General,
    pub index: Option<(General, u8)>,
    pub offset: i32,
}

impl Address {
    pub fn at(base: General, offset: usize) -> Self {
        Self { base, index: None, offset: i32::try_from(offset).expect("offsets are bounded") }
    }
}

#[derive(Clone, Copy, Debug)]
pub enum Operand {
    Register(u8),
    Memory(Address),
}

impl Operand {
    /// The fourth bits of the index and of the base, as a prefix holds them.
    fn extensions(self) -> u8 {
        match self {
            Operand::Register(register) => register >> 3,
            Operand::Memory(Address { base, index, .. }) => {
                index.map_or(0, |(index, _)| index.0 >> 3 << 1) | base.0 >> 3
            }
        }
    }
}

/// Which operand a fused multiply-add overwrites, and which may be in memory.
#[derive(Clone, Copy, Debug)]
pub enum Order {
    /// `target = target * last + middle`
    FactorByLast = 0x98,
    /// `target = target * middle + last`
    FactorByMiddle = 0xa8,
    /// `target = middle * last + target`
    Addend = 0xb8,
}

/// An opcode map, whether the instruction has the 0x66 prefix, and its W bit.
#[derive(Clone, Copy)]
struct Prefix(u8, bool, bool);

pub struct Assembler {
    pub bytes: Vec<u8>,
    /// Whether lanes are f64.
    pub double: bool,
}

impl Assembler {
    fn modrm(&mut self, register: u8, operand: Operand) {
        let register = (register & 7) << 3;
        let Address { base, index, offset } = match operand {
            Operand::Register(other) => return self.bytes.push(0xc0 | register | other & 7),
            Operand::Memory(address) => address,
        };
        let short = i8::try_from(offset).is_ok();
        let first = if short { 0x40 } else { 0x80 } | register;
        match index {
            None if base.0 & 7 != 4 => self.bytes.push(first | base.0 & 7),
            _ => {
                let index = index.map_or(4 << 3, |(index, shift)| shift << 6 | (index.0 & 7) << 3);
                self.bytes.extend_from_slice(&[first | 4, index | base.0 & 7]);
            }
        }
        if short {
            self.bytes.push(offset as u8);
        } else {
            self.bytes.extend_from_slice(&offset.to_le_bytes());
        }
    }

    fn vex(&mut self, prefix: Prefix, opcode: u8, first: Ymm, middle: Ymm, last: Operand) {
        let Prefix(map, prefixed, wide) = prefix;
        let extensions = !(first >> 3 << 2 | last.extensions()) << 5;
        let tail = (!middle & 15) << 3 | 4 | u8::from(prefixed);
        if map == 1 && !wide && last.extensions() == 0 {
            self.bytes.extend_from_slice(&[0xc5, extensions & 0x80 | tail, opcode]);
        } else {
            let tail = u8::from(wide) << 7 | tail;
            self.bytes.extend_from_slice(&[0xc4, extensions | map, tail, opcode]);
        }
        self.modrm(first, last);
    }

    fn floating(&self) -> Prefix {
        Prefix(1, self.double, false)
    }

    /// The opcode for f32, or its neighbour for f64.
    fn sized(&self, opcode: u8) -> u8 {
        opcode + u8::from(self.double)
    }

    pub fn load(&mut self, target: Ymm, source: Operand) {
        self.vex(self.floating(), 0x10, target, 0, source);
    }

    pub fn store(&mut self, target: Address, source: Ymm) {
        self.vex(self.floating(), 0x11, source, 0, Operand::Memory(target));
    }

    pub fn broadcast(&mut self, target: Ymm, source: Address) {
        self.vex(Prefix(2, true, false), self.sized(0x18), target, 0, Operand::Memory(source));
    }

    pub fn unary(&mut self, op: Unary, target: Ymm, source: Ymm) {
        let source = Operand::Register(source);
        match op {
            Unary::Sqrt => self.vex(self.floating(), 0x51, target, 0, source),
            Unary::Floor => {
                self.vex(Prefix(3, true, false), self.sized(0x08), target, 0, source);
                self.bytes.push(9);
            }
            Unary::ShiftUp | Unary::ShiftDown => {
                let direction = if op == Unary::ShiftUp { 6 } else { 2 };
                self.vex(Prefix(1, true, false), self.sized(0x72), direction, target, source);
                let digits = if self.double { f64::MANTISSA_DIGITS } else { f32::MANTISSA_DIGITS };
                self.bytes.push(digits as u8 - 1);
            }
        }
    }

    pub fn binary(&mut self, op: Binary, target: Ymm, a: Ymm, b: Operand) {
        let (opcode, predicate) = match op {
            Binary::Add => (0x58, None),
            Binary::Mul => (0x59, None),
            Binary::Sub => (0x5c, None),
            Binary::Min => (0x5d, None),
            Binary::Div => (0x5e, None),
            Binary::Max => (0x5f, None),
            Binary::And => (0x54, None),
            Binary::AndNot => (0x55, None),
            Binary::Or => (0x56, None),
            Binary::Xor => (0x57, None),
            Binary::Equal => (0xc2, Some(0)),
            Binary::Less => (0xc2, Some(1)),
            Binary::LessEqual => (0xc2, Some(2)),
            Binary::Unequal => (0xc2, Some(4)),
            Binary::AddBits => {
                let opcode = if self.double { 0xd4 } else { 0xfe };
                return self.vex(Prefix(1, true, false), opcode, target, a, b);
            }
        };
        self.vex(self.floating(), opcode, target, a, b);
        if let Some(predicate) = predicate {
            self.bytes.push(predicate);
        }
    }

    pub fn mul_add(&mut self, order: Order, signs: Signs, target: Ymm, middle: Ymm, last: Operand) {
        let opcode = order as u8 + 4 * u8::from(signs.product) + 2 * u8::from(signs.addend);
        self.vex(Prefix(2, true, self.double), opcode, target, middle, last);
    }

    pub fn blend(&mut self, target: Ymm, mask: Ymm, yes: Operand, no: Ymm) {
        self.vex(Prefix(3, true, false), self.sized(0x4a), target, no, yes);
        self.bytes.push(mask << 4);
    }

    /// Clears the registers' upper halves, without which older vector code runs slowly.
    pub fn zero_upper(&mut self) {
        self.bytes.extend_from_slice(&[0xc5, 0xf8, 0x77]);
    }
}

/// Instructions on general registers.
impl Assembler {
    fn integer(&mut self, wide: bool, opcode: u8, register: u8, operand: Operand) {
        let prefix = 0x40 | u8::from(wide) << 3 | register >> 3 << 2 | operand.extensions();
        self.bytes.extend_from_slice(&[prefix, opcode]);
        self.modrm(register, operand);
    }

    pub fn load_u64(&mut self, target: General, source: Address) {
        self.integer(true, 0x8b, target.0, Operand::Memory(source));
    }

    pub fn load_u32(&mut self, target: General, source: Address) {
        self.integer(false, 0x8b, target.0, Operand::Memory(source));
    }

    pub fn load_address(&mut self, target: General, address: Address) {
        self.integer(true, 0x8d, target.0, Operand::Memory(address));
    }

    pub fn set(&mut self, target: General, value: u64) {
        self.bytes.extend_from_slice(&[0x48 | target.0 >> 3, 0xb8 | target.0 & 7]);
        self.bytes.extend_from_slice(&value.to_le_bytes());
    }

    pub fn multiply(&mut self, target: General, source: General, factor: i32) {
        self.integer(true, 0x69, target.0, Operand::Register(source.0));
        self.bytes.extend_from_slice(&factor.to_le_bytes());
    }

    pub fn shift_up(&mut self, target: General, bits: u8) {
        self.integer(true, 0xc1, 4, Operand::Register(target.0));
        self.bytes.push(bits);
    }

    pub fn add(&mut self, target: General, amount: i32) {
        self.integer(true, 0x81, 0, Operand::Register(target.0));
        self.bytes.extend_from_slice(&amount.to_le_bytes());
    }

    pub fn push(&mut self, source: General) {
        self.bytes.extend_from_slice(&[0x40 | source.0 >> 3, 0x50 | source.0 & 7]);
    }

    pub fn pop(&mut self, target: General) {
        self.bytes.extend_from_slice(&[0x40 | target.0 >> 3, 0x58 | target.0 & 7]);
    }

    pub fn call(&mut self, function: General) {
        self.integer(false, 0xff, 2, Operand::Register(function.0));
    }

    /// Jumps back to the byte at `start`, unless the last result was 0.
    pub fn repeat_unless_zero(&mut self, start: usize) {
        let distance = i32::try_from(self.bytes.len() + 6 - start).expect("loops are bounded");
        self.bytes.extend_from_slice(&[0x0f, 0x85]);
        self.bytes.extend_from_slice(&(-distance).to_le_bytes());
    }

    pub fn leave(&mut self) {
        self.bytes.push(0xc3);
    }
}
