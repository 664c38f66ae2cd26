//! Matrices in compressed sparse row form: values `w`, their columns `v`, and the rows' starts `u`.

use super::arguments::{
    equal_sizes, exactly, index, known, matrix, number_array, only, reserve, sequence, size,
};
use super::{Builtin, builtin, linear};
use crate::ir::Scalar;
use crate::ir::lower::context::{Context, Fault, Outcome};
use crate::ir::lower::value::{Type, Value};

pub const BUILTINS: &[Builtin] = &[
    builtin("csr_matrix_times_vector", |context, x| {
        let [sparse @ .., vector] = exactly::<6>(x)?;
        let (Sparse { columns, rows }, vector) = (Sparse::read(sparse)?, sequence(vector)?);
        equal_sizes("the columns of the matrix", columns, "the vector", vector.len())?;
        let graph = context.graph();
        let products = rows.iter().map(|row| graph.dot(row.iter().map(|&(j, w)| (w, vector[j]))));
        Ok(Value::vector(products.collect()))
    }),
    builtin("csr_to_dense_matrix", to_dense),
    builtin("csr_extract_w", |_, x| extract(x).map(|[w, _, _]| w)),
    builtin("csr_extract_v", |_, x| extract(x).map(|[_, v, _]| v)),
    builtin("csr_extract_u", |_, x| extract(x).map(|[_, _, u]| u)),
    builtin("csr_extract", |_, x| Ok(Value::Tuple(Vec::from(extract(x)?).into()))),
];

struct Sparse {
    columns: usize,
    /// For each row, its values with their columns.
    rows: Vec<Vec<(usize, Scalar)>>,
}

impl Sparse {
    fn read(arguments: &[Value; 5]) -> Outcome<Self> {
        let [rows, columns, w, Value::Array(v), Value::Array(u)] = arguments else {
            return Err(Fault::Signature);
        };
        let (rows, columns) =
            (size(rows, "the number of rows")?, size(columns, "the number of columns")?);
        let w = sequence(w)?;
        equal_sizes("the values w", w.len(), "their columns v", v.items.len())?;
        equal_sizes("the rows plus one", rows + 1, "their starts u", u.items.len())?;
        let starts = u.items.iter().map(|start| index(start, "a start in u", w.len() + 1));
        let starts = starts.collect::<Outcome<Vec<_>>>()?;
        if !starts.is_sorted() {
            return Err(Fault::Invalid("the starts in u must not decrease".into()));
        }
        equal_sizes("the values that u covers", starts[rows] - starts[0], "the values w", w.len())?;
        let entry = |k: usize| Ok((index(&v.items[k], "a column in v", columns)?, w[k]));
        let rows = starts.windows(2).map(|ends| (ends[0]..ends[1]).map(entry).collect());
        Ok(Sparse { columns, rows: rows.collect::<Outcome<_>>()? })
    }
}

fn to_dense(context: &mut dyn Context, arguments: &[Value]) -> Outcome<Value> {
    let Sparse { columns, rows } = Sparse::read(exactly(arguments)?)?;
    reserve(context, &[rows.len(), columns])?;
    let mut dense = linear::build(rows.len(), columns, |_, _| Scalar::ZERO);
    for (i, row) in rows.iter().enumerate() {
        row.iter().for_each(|&(j, value)| dense.cells[j * rows.len() + i] = value);
    }
    Ok(dense.into())
}

fn extract(arguments: &[Value]) -> Outcome<[Value; 3]> {
    let dense = matrix(only(arguments)?)?;
    known(&dense.cells).ok_or_else(|| Fault::NotKnown("the pattern of zeros".into()))?;
    let (mut w, mut v, mut u) = (Vec::new(), Vec::new(), vec![Scalar::ONE]);
    for i in 0..dense.rows {
        for (j, cell) in linear::row(dense, i).enumerate().filter(|(_, cell)| !cell.is(0.0)) {
            w.push(cell);
            v.push(((j + 1) as f64).into());
        }
        u.push(((w.len() + 1) as f64).into());
    }
    Ok([Value::vector(w), number_array(Type::Int, v), number_array(Type::Int, u)])
}
