//! Builds matrices and reads their rows, columns and diagonals.

use crate::ir::Scalar;
use crate::ir::lower::value::{Form, Matrix};

/// The matrix whose cell (i, j) is `cell(i, j)`, called column by column.
pub fn build(rows: usize, columns: usize, mut cell: impl FnMut(usize, usize) -> Scalar) -> Matrix {
    let mut cells = Vec::with_capacity(rows * columns);
    for j in 0..if rows == 0 { 0 } else { columns } {
        cells.extend((0..rows).map(|i| cell(i, j)));
    }
    Matrix { form: Form::Matrix, rows, columns, cells }
}

/// As [`build`], but `cell` is called only for i ≥ j, and mirrored.
pub fn symmetric(size: usize, mut cell: impl FnMut(usize, usize) -> Scalar) -> Matrix {
    let mut matrix = build(size, size, |i, j| if i >= j { cell(i, j) } else { Scalar::ZERO });
    for j in 0..size {
        for i in 0..j {
            matrix.cells[j * size + i] = matrix.at(j, i);
        }
    }
    matrix
}

pub fn identity(size: usize) -> Matrix {
    build(size, size, |i, j| f64::from(i == j).into())
}

pub fn map(matrix: &Matrix, function: impl FnMut(Scalar) -> Scalar) -> Matrix {
    Matrix { cells: matrix.cells.iter().copied().map(function).collect(), ..*matrix }
}

pub fn transpose(matrix: &Matrix) -> Matrix {
    let form = match matrix.form {
        Form::Vector => Form::RowVector,
        Form::RowVector => Form::Vector,
        Form::Matrix => Form::Matrix,
    };
    Matrix { form, ..build(matrix.columns, matrix.rows, |i, j| matrix.at(j, i)) }
}

pub fn column(matrix: &Matrix, j: usize) -> &[Scalar] {
    &matrix.cells[j * matrix.rows..][..matrix.rows]
}

pub fn row(matrix: &Matrix, i: usize) -> impl Iterator<Item = Scalar> {
    (0..matrix.columns).map(move |j| matrix.at(i, j))
}

pub fn diagonal(matrix: &Matrix) -> impl Iterator<Item = Scalar> {
    (0..matrix.rows.min(matrix.columns)).map(|i| matrix.at(i, i))
}
