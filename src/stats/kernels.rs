//! The loops over all draws, compiled for the widest vectors that the processor has.

use pulp::Arch;

/// Independent partial results: enough to hide the latency of addition, and to limit rounding.
const LANES: usize = 16;

/// The `FnOnce` bound matters: a closure inferred as `Fn` is called through a shim that is not
/// inlined, and so is compiled without the wider vectors.
#[inline(always)]
fn vectorised<Output>(kernel: impl FnOnce() -> Output) -> Output {
    Arch::new().dispatch(kernel)
}

#[inline(always)]
fn sum_pairs(left: &[f64], right: &[f64], term: impl Fn(f64, f64) -> f64) -> f64 {
    let length = left.len().min(right.len());
    let (left_blocks, left_rest) = left[..length].as_chunks::<LANES>();
    let (right_blocks, right_rest) = right[..length].as_chunks::<LANES>();
    let mut sums = [0.0; LANES];
    for (left, right) in left_blocks.iter().zip(right_blocks) {
        for lane in 0..LANES {
            sums[lane] += term(left[lane], right[lane]);
        }
    }
    let rest = left_rest.iter().zip(right_rest).map(|(&a, &b)| term(a, b));
    sums.into_iter().chain(rest).sum()
}

/// Σ term(x).
pub fn sum_by(values: &[f64], term: impl Fn(f64) -> f64) -> f64 {
    vectorised(
        #[inline(always)]
        || sum_pairs(values, values, |x, _| term(x)),
    )
}

/// The dot product, over the shorter of the two lengths.
pub fn dot(left: &[f64], right: &[f64]) -> f64 {
    vectorised(
        #[inline(always)]
        || sum_pairs(left, right, |a, b| a * b),
    )
}

pub fn map_into(output: &mut Vec<f64>, values: &[f64], map: impl Fn(f64) -> f64) {
    output.resize(values.len(), 0.0);
    vectorised(
        #[inline(always)]
        || {
            for (output, &value) in output.iter_mut().zip(values) {
                *output = map(value);
            }
        },
    );
}

/// Subtracts from each column of a row-major matrix its mean, which is left in `means`.
pub fn centre_columns(matrix: &mut [f64], columns: usize, means: &mut Vec<f64>) {
    let rows = (matrix.len() / columns).max(1) as f64;
    // Narrow rows are taken several at a time, so that they too fill the vectors.
    let width = columns * (4 * LANES).div_ceil(columns);
    means.clear();
    means.resize(width, 0.0);
    vectorised(
        #[inline(always)]
        || {
            for row in matrix.chunks(width) {
                means.iter_mut().zip(row).for_each(|(sum, value)| *sum += value);
            }
            for column in columns..width {
                means[column % columns] += means[column];
            }
            means[..columns].iter_mut().for_each(|sum| *sum /= rows);
            for column in columns..width {
                means[column] = means[column - columns];
            }
            for row in matrix.chunks_mut(width) {
                row.iter_mut().zip(means.iter()).for_each(|(value, mean)| *value -= mean);
            }
        },
    );
    means.truncate(columns);
}

pub fn mean(values: &[f64]) -> f64 {
    sum_by(values, |x| x) / values.len() as f64
}

/// Σ (x − centre)².
pub fn squares_about(values: &[f64], centre: f64) -> f64 {
    sum_by(values, |x| (x - centre) * (x - centre))
}

/// A power of two that brings `magnitude` near 1: multiplying by it is exact, and squares then
/// neither overflow nor vanish.
pub fn unit_scale(magnitude: f64) -> f64 {
    libm::scalbn(1.0, -libm::ilogb(magnitude).clamp(-1000, 1000))
}
