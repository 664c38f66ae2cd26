//! A program's kernels in executable memory. This is the only unsafe code of the cpu back end.

use std::sync::Arc;

use memmap2::{Mmap, MmapMut};

use super::allocate::allocate;
use super::interleave::{Group, interleave};
use super::primitive::VECTOR;
use super::reach::Reach;
use super::routine::{CALL_VECTORS, Frame, Routine, Text};
use super::trace::trace;
use crate::backend::cpu::body::{Body, Code, Memory, Rows};
use crate::backend::cpu::executable::Vector;
use crate::ir::program::{Program, Step, Table};
use crate::ir::{Op, Special};
use crate::transition::Real;

/// Slots and instructions up to this number keep every offset within 31 bits.
const MOST_SLOTS: usize = 1 << 23;
const MOST_CODES: usize = 1 << 18;
/// Straight-line code longer than this keeps too much alive to take more than two vectors at once.
const LONG_KERNEL: usize = 600;

pub struct Native<T> {
    code: Mmap,
    constants: Vec<u64>,
    kernels: Vec<Compiled<T>>,
    scratch: usize,
}

struct Compiled<T> {
    table: Arc<Table>,
    data: Arc<[T]>,
    /// The lengths that the input, the output and the work must have.
    lengths: [usize; 3],
    /// The rows in a group, and the vectors of the tile that one call covers.
    rows: u8,
    parts: u8,
    /// Where the routines start, forward and backward: for whole groups, and for single rows.
    starts: [[Option<usize>; 2]; 2],
}

/// How many rows and vectors to take together: enough to hide latency, and few enough to stay in
/// registers. Rows of `X * b` need few registers, and gain most from sharing their loads.
fn plan<T>(body: &Body<T>, reach: &Reach) -> (u8, u8) {
    let vectors = (size_of::<Vector<T>>() / VECTOR) as u8;
    let calls = body.codes.iter().any(|code| matches!(code, Code::Apply(Op::Special(_), _)));
    let count = |wanted: fn(&Code) -> bool| body.codes.iter().filter(|code| wanted(code)).count();
    let data = count(|code| matches!(code, Code::Data(_)));
    let products = count(|code| matches!(code, Code::Apply(Op::MulAdd, _)));
    let is_product = body.sums.len() >= 8 || 4 * products >= body.codes.len();
    match body.table.rows {
        1 if body.codes.len() > LONG_KERNEL => (1, 2),
        ..16 => (1, vectors),
        _ if !body.independent || reach.writes_overlap || calls => (1, vectors),
        _ if is_product && data >= 8 => (4, 2),
        _ => (4 / vectors, vectors),
    }
}

impl<T: Real> Native<T> {
    /// `None` if the processor lacks the instructions, the system refuses executable memory, or the
    /// program is too large.
    pub fn new(program: &Program, bodies: &[Body<T>]) -> Option<Self> {
        if !is_x86_feature_detected!("avx2") || !is_x86_feature_detected!("fma") {
            return None;
        }
        let mut kernels = Vec::with_capacity(bodies.len());
        for body in bodies {
            let (reach, table) = (Reach::of(body), body.table.clone());
            let size = body.codes.len().max(table.data_columns).max(table.index_columns);
            if size > MOST_CODES || reach.lengths.iter().any(|&length| length > MOST_SLOTS) {
                return None;
            }
            let ((rows, parts), data) = (plan(body, &reach), body.data.clone());
            let starts = Default::default();
            kernels.push(Compiled { table, data, lengths: reach.lengths, rows, parts, starts });
        }

        let mut text = Text::new(size_of::<T>() == 8, evaluate_special::<T> as *const () as usize);
        let mut scratch = 0;
        for step in program.entries.iter().flatten() {
            let Step::Run { kernel, rows, backward } = step else { continue };
            let (compiled, body) = (&mut kernels[*kernel], &bodies[*kernel]);
            let together = usize::from(compiled.rows);
            let wanted = [(compiled.rows, rows.len() / together), (1, rows.len() % together)];
            let mut nodes = None;
            for (start, (rows, groups)) in
                compiled.starts[usize::from(*backward)].iter_mut().zip(wanted)
            {
                if start.is_some() || groups == 0 {
                    continue;
                }
                *start = Some(text.assembler.bytes.len());
                let group = Group { rows, parts: compiled.parts, backward: *backward };
                let nodes = nodes.get_or_insert_with(|| trace::<T>(&body.codes));
                let mut routine = Routine::begin(&mut text, &body.table, body.sums.len(), group);
                let spares = allocate(&interleave(nodes, group), &mut routine);
                routine.end();
                // One more slot, since a call on later vectors starts further into the memory.
                let slots = (spares * VECTOR).div_ceil(size_of::<Vector<T>>()) + 1;
                scratch = scratch.max(body.sums.len() + slots);
            }
        }
        let bytes = &text.assembler.bytes;
        let mut code = MmapMut::map_anon(bytes.len().max(1)).ok()?;
        code[..bytes.len()].copy_from_slice(bytes);
        Some(Self { code: code.make_exec().ok()?, constants: text.constants, kernels, scratch })
    }

    /// The slots of scratch memory that it needs.
    pub fn scratch(&self) -> usize {
        self.scratch
    }

    /// Runs all of a step's rows, or a part of them that is a whole number of groups.
    pub fn run(&self, kernel: usize, memory: &mut Memory<T>, mut rows: Rows) {
        let compiled = &self.kernels[kernel];
        let (table, [inputs, outputs, work]) = (&*compiled.table, compiled.lengths);
        assert!(memory.input.len() >= inputs && memory.output.len() >= outputs);
        assert!(memory.work.len() >= work && memory.scratch.len() >= self.scratch);
        assert!(rows.range.end <= table.rows);
        let starts = &compiled.starts[usize::from(rows.backward)];
        for (start, together) in starts.iter().zip([usize::from(compiled.rows), 1]) {
            let groups = rows.range.len() >> together.ilog2();
            if groups == 0 {
                continue;
            }
            let range = rows.take(groups * together).range;
            let row = if rows.backward { range.end - together } else { range.start };
            let routine = self.code[start.expect("each step's routines were emitted")..].as_ptr();
            let mut offset = 0;
            while offset < size_of::<Vector<T>>() {
                let frame = Frame {
                    input: memory.input.as_ptr().cast::<u8>().wrapping_add(offset),
                    output: memory.output.as_mut_ptr().cast::<u8>().wrapping_add(offset),
                    work: memory.work.as_mut_ptr().cast::<u8>().wrapping_add(offset),
                    scratch: memory.scratch.as_mut_ptr().cast::<u8>().wrapping_add(offset),
                    constants: self.constants.as_ptr(),
                    data: compiled.data.as_ptr().wrapping_add(row * table.data_columns).cast(),
                    indices: table.indices.as_ptr().wrapping_add(row * table.index_columns),
                    row: row * size_of::<Vector<T>>(),
                    groups,
                };
                // SAFETY: `routine` is a function of this type, for instructions that `new` found the
                // processor to have. It visits only the rows in `range`, which are in the table. On
                // those it touches only the slots that `Reach` found, and the scratch memory that `new`
                // counted; the lengths were asserted above. It never writes to the input.
                unsafe {
                    std::mem::transmute::<*const u8, extern "sysv64" fn(&Frame)>(routine)(&frame);
                }
                offset += usize::from(compiled.parts) * VECTOR;
            }
        }
    }
}

/// Called by machine code, with vectors of the scratch memory.
extern "sysv64" fn evaluate_special<T: Real>(
    vectors: &mut [[u64; VECTOR / 8]; CALL_VECTORS],
    special: usize,
) {
    let evaluate = Special::ALL[special].definition().evaluate;
    let [a, b, c] = vectors.each_mut().map(|vector| bytemuck::cast_slice_mut::<u64, T>(vector));
    for ((a, b), c) in a.iter_mut().zip(b).zip(c) {
        *a = T::of(evaluate(&[a.wide(), b.wide(), c.wide()]));
    }
}
