//! The body of one loop, as a small graph whose inputs are the table's columns.

use std::ops::Range;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::emit::Source;
use super::shape::{Kind, Shape, Token};
use crate::ir::program::{Index, Place, Space, Table};
use crate::ir::{Graph, Op, Scalar};

pub struct Template {
    pub graph: Graph,
    /// Where each of the graph's inputs comes from.
    pub sources: Vec<Source>,
    pub table: Arc<Table>,
    pub result: Scalar,
    pub failed_checks: Scalar,
    /// Where the result goes, unless that is the density.
    pub result_index: Index,
}

impl Template {
    /// The loop over these rows of `shape`, `together` of them in each pass. Taking several at once
    /// lets them share their loads and their additions to the gradient.
    pub fn new(shape: &Shape, rows: Range<usize>, together: usize, slots: &[u32]) -> Self {
        let (data_width, operand_width) =
            (shape.data.len() / shape.rows(), shape.operands.len() / shape.rows());
        let mut columns = Columns { rows: rows.len() / together, ..Columns::default() };
        let (mut results, mut checks) = (Vec::new(), Vec::new());
        for first in rows.start..rows.start + together {
            let my_rows = (first..rows.end).step_by(together);
            let (mut stack, mut applied) = (Vec::<Scalar>::new(), Vec::new());
            let (mut datum, mut operand) = (0, 0);
            for &token in &shape.tokens {
                let value = match token {
                    Token::Datum => {
                        datum += 1;
                        columns.datum(
                            my_rows.clone().map(|row| shape.data[row * data_width + datum - 1]),
                        )
                    }
                    Token::Input | Token::Shared => {
                        operand += 1;
                        let column = my_rows
                            .clone()
                            .map(|row| shape.operands[row * operand_width + operand - 1]);
                        match token {
                            Token::Input => columns.load(Space::Input, column),
                            _ => columns.load(Space::Work, column.map(|node| slots[node as usize])),
                        }
                    }
                    Token::Apply(op, arity) => {
                        let operands = stack.split_off(stack.len() - arity as usize);
                        applied.push(columns.graph.apply(op, &operands));
                        applied[applied.len() - 1]
                    }
                    Token::Again(number) => applied[number as usize],
                    Token::Result => {
                        results.append(&mut stack);
                        continue;
                    }
                    Token::Check => {
                        checks.append(&mut stack);
                        continue;
                    }
                };
                stack.push(value);
            }
        }

        let written = shape.results[rows].iter().copied();
        let result_index = match shape.kind {
            Kind::Value | Kind::Sum => columns.index(written.map(|node| slots[node as usize])),
            Kind::Output => columns.index(written),
            Kind::Density => Index::Fixed(0),
        };
        let table = Arc::new(columns.table());
        let Columns { mut graph, sources, .. } = columns;
        let result = graph.dot(results.chunks_exact(2).map(|pair| (pair[0], pair[1])));
        let held = graph.sum(checks.iter().copied());
        let failed_checks = graph.binary(Op::Sub, checks.len() as f64, held);
        Self { graph, sources, table, result, failed_checks, result_index }
    }
}

/// Sorts columns into those that are constant, strided or listed, and keeps each distinct one once.
#[derive(Default)]
struct Columns {
    rows: usize,
    graph: Graph,
    sources: Vec<Source>,
    inputs: FxHashMap<Source, usize>,
    /// The bits of each data column, and each index column, with its number.
    data: FxHashMap<Vec<u64>, u32>,
    indices: FxHashMap<Vec<u32>, u32>,
}

impl Columns {
    fn datum(&mut self, column: impl Iterator<Item = f64> + Clone) -> Scalar {
        let first = column.clone().next().unwrap_or_default();
        if column.clone().all(|value| value.to_bits() == first.to_bits()) {
            return first.into();
        }
        let next = self.data.len() as u32;
        let number = *self.data.entry(column.map(f64::to_bits).collect()).or_insert(next);
        self.input(Source::Data(number))
    }

    fn load(&mut self, space: Space, column: impl Iterator<Item = u32> + Clone) -> Scalar {
        let index = self.index(column);
        self.input(Source::Load(Place { space, index }))
    }

    fn index(&mut self, column: impl Iterator<Item = u32> + Clone) -> Index {
        let mut start = column.clone().map(i64::from);
        let base = start.next().unwrap_or_default();
        let stride = start.next().unwrap_or(base) - base;
        if column.clone().zip(0..).all(|(index, row)| i64::from(index) == base + stride * row) {
            let (base, stride) = (base as u32, stride as i32);
            return if stride == 0 { Index::Fixed(base) } else { Index::Strided { base, stride } };
        }
        // Columns that differ by a constant, as the elements of one row of a matrix do, share a list.
        let base = column.clone().min().unwrap_or_default();
        let next = self.indices.len() as u32;
        let column =
            *self.indices.entry(column.map(|index| index - base).collect()).or_insert(next);
        Index::Listed { base, column }
    }

    fn input(&mut self, source: Source) -> Scalar {
        let number = *self.inputs.entry(source).or_insert_with(|| {
            self.sources.push(source);
            self.sources.len() - 1
        });
        self.graph.input(number)
    }

    fn table(&self) -> Table {
        Table {
            rows: self.rows,
            data_columns: self.data.len(),
            data: by_row(&self.data, self.rows).into_iter().map(f64::from_bits).collect(),
            index_columns: self.indices.len(),
            indices: by_row(&self.indices, self.rows),
        }
    }
}

fn by_row<T: Copy + Default>(columns: &FxHashMap<Vec<T>, u32>, rows: usize) -> Vec<T> {
    let mut table = vec![T::default(); rows * columns.len()];
    for (column, &number) in columns {
        for (row, &value) in column.iter().enumerate() {
            table[row * columns.len() + number as usize] = value;
        }
    }
    table
}
