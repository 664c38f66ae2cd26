//! The frame of a routine: how it is called, its loop over rows, and how it finds things in memory.

use rustc_hash::FxHashMap;

use super::encode::{Address, Assembler, General, RAX, RBP, RBX, RCX, RDI, RDX, RSI};
use super::interleave::Group;
use super::primitive::{Node, VECTOR};
use crate::backend::cpu::LANES;
use crate::backend::cpu::body::Total;
use crate::ir::Special;
use crate::ir::program::{Index, Place, Space, Table};

/// A routine's one argument, in the order of [`ARGUMENTS`]. A routine follows the System V calling
/// convention on every system.
#[repr(C)]
pub struct Frame {
    // These four point to the first of the tile's vectors that the call covers.
    pub input: *const u8,
    pub output: *mut u8,
    pub work: *mut u8,
    pub scratch: *mut u8,
    pub constants: *const u64,
    // These three are at the lowest row of the first group.
    pub data: *const u8,
    pub indices: *const u32,
    /// The row's number times the size of a slot.
    pub row: usize,
    /// At least 1.
    pub groups: usize,
}

const INPUT: General = RBX;
const OUTPUT: General = RBP;
const WORK: General = General(12);
const SCRATCH: General = General(13);
const CONSTANTS: General = General(14);
const DATA: General = General(15);
const INDICES: General = General(8);
const ROW: General = General(9);
const GROUPS: General = General(10);
/// A callee must preserve the first [`PRESERVED`] of these.
const ARGUMENTS: [General; 9] =
    [INPUT, OUTPUT, WORK, SCRATCH, CONSTANTS, DATA, INDICES, ROW, GROUPS];
const PRESERVED: usize = 6;
const TEMPORARIES: [General; 6] = [RAX, RCX, RDX, RSI, RDI, General(11)];

/// The vectors through which a special function takes its operands. The first takes its result.
pub const CALL_VECTORS: usize = 3;

/// A distance that has to be computed before an address can use it.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Distance {
    Strided(i32),
    Listed { column: u32, row: u8 },
}

/// All of a program's code, and the constants that it reads.
pub struct Text {
    pub assembler: Assembler,
    pub constants: Vec<u64>,
    numbers: FxHashMap<u64, usize>,
    /// The address of the function that evaluates special functions.
    evaluator: usize,
}

impl Text {
    pub fn new(double: bool, evaluator: usize) -> Self {
        let assembler = Assembler { bytes: Vec::new(), double };
        Self { assembler, constants: Vec::new(), numbers: FxHashMap::default(), evaluator }
    }
}

/// A routine that is being written.
pub struct Routine<'a> {
    pub text: &'a mut Text,
    table: &'a Table,
    group: Group,
    /// The bytes in a lane.
    width: usize,
    sums: usize,
    loop_start: usize,
    /// What each of [`TEMPORARIES`] holds, and the next to be overwritten.
    distances: [Option<Distance>; TEMPORARIES.len()],
    oldest: usize,
}

impl<'a> Routine<'a> {
    pub fn begin(text: &'a mut Text, table: &'a Table, sums: usize, group: Group) -> Self {
        let assembler = &mut text.assembler;
        ARGUMENTS[..PRESERVED].iter().for_each(|&register| assembler.push(register));
        for (field, register) in ARGUMENTS.into_iter().enumerate() {
            assembler.load_u64(register, Address::at(RDI, 8 * field));
        }
        let (width, loop_start) = (if assembler.double { 8 } else { 4 }, assembler.bytes.len());
        Self {
            text,
            table,
            group,
            width,
            sums,
            loop_start,
            distances: Default::default(),
            oldest: 0,
        }
    }

    pub fn end(self) {
        let assembler = &mut self.text.assembler;
        let rows = i32::from(self.group.rows) * if self.group.backward { -1 } else { 1 };
        let strides = [
            (DATA, self.table.data_columns * self.width),
            (INDICES, self.table.index_columns * size_of::<u32>()),
            (ROW, LANES * self.width),
        ];
        for (register, stride) in strides.into_iter().filter(|(_, stride)| *stride > 0) {
            assembler.add(register, rows * stride as i32);
        }
        assembler.add(GROUPS, -1);
        assembler.repeat_unless_zero(self.loop_start);
        assembler.zero_upper();
        ARGUMENTS[..PRESERVED].iter().rev().for_each(|&register| assembler.pop(register));
        assembler.leave();
    }

    fn slot(&self) -> usize {
        LANES * self.width
    }

    pub fn constant(&mut self, bits: u64) -> Address {
        let Text { constants, numbers, .. } = &mut *self.text;
        let number = *numbers.entry(bits).or_insert_with(|| {
            constants.push(bits);
            constants.len() - 1
        });
        Address::at(CONSTANTS, number * size_of::<u64>())
    }

    pub fn datum(&self, column: u32, row: u8) -> Address {
        let number = usize::from(row) * self.table.data_columns + column as usize;
        Address::at(DATA, number * self.width)
    }

    /// One of the vectors of scratch memory that follow the sums.
    pub fn spare(&self, vector: usize) -> Address {
        Address::at(SCRATCH, self.sums * self.slot() + vector * VECTOR)
    }

    /// The address that `node` loads or stores. It holds until the next one is asked for.
    pub fn locate(&mut self, total: Total, node: &Node) -> Address {
        let slot = self.slot();
        let offset = |number: usize| number * slot + usize::from(node.part) * VECTOR;
        let Place { space, index } = match total {
            Total::Sum(number) => return Address::at(SCRATCH, offset(number as usize)),
            Total::Place(place) => place,
        };
        let base = match space {
            Space::Input => INPUT,
            Space::Output => OUTPUT,
            Space::Work => WORK,
        };
        let (first, index) = match index {
            Index::Fixed(number) => (number as usize, None),
            Index::Strided { stride, .. } => {
                let scaled = match stride {
                    1 | 2 | 4 | 8 => (ROW, stride.ilog2() as u8),
                    _ => (self.distance(Distance::Strided(stride)), 0),
                };
                (index.at(self.table, node.row.into()), Some(scaled))
            }
            Index::Listed { base, column } => (
                base as usize,
                Some((self.distance(Distance::Listed { column, row: node.row }), 0)),
            ),
        };
        Address { index, ..Address::at(base, offset(first)) }
    }

    fn distance(&mut self, distance: Distance) -> General {
        if let Some(held) = self.distances.iter().position(|&held| held == Some(distance)) {
            return TEMPORARIES[held];
        }
        let (register, slot_bits) = (TEMPORARIES[self.oldest], self.slot().ilog2() as u8);
        self.distances[self.oldest] = Some(distance);
        self.oldest = (self.oldest + 1) % TEMPORARIES.len();
        let assembler = &mut self.text.assembler;
        match distance {
            Distance::Strided(stride) => assembler.multiply(register, ROW, stride),
            Distance::Listed { column, row } => {
                let number = usize::from(row) * self.table.index_columns + column as usize;
                assembler.load_u32(register, Address::at(INDICES, number * size_of::<u32>()));
                assembler.shift_up(register, slot_bits);
            }
        }
        register
    }

    /// Evaluates `special` on the first spare vectors. No vector register survives.
    pub fn call(&mut self, special: Special) {
        let operands = self.spare(0);
        let assembler = &mut self.text.assembler;
        // With the return address, that makes ten words: the stack is aligned as a call requires.
        ARGUMENTS[PRESERVED..].iter().for_each(|&register| assembler.push(register));
        assembler.load_address(RDI, operands);
        assembler.set(RSI, special as u64);
        assembler.set(RAX, self.text.evaluator as u64);
        assembler.zero_upper();
        assembler.call(RAX);
        ARGUMENTS[PRESERVED..].iter().rev().for_each(|&register| assembler.pop(register));
        self.distances = Default::default();
    }
}
