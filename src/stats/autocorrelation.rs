//! Effective sample size of long chains, from their autocorrelations (Vehtari et al. 2021).

use realfft::RealFftPlanner;

use super::halves::Halves;
use super::kernels::dot;

/// About as many lags as cost one Fourier transform. Most chains stop far sooner.
const DIRECT_LAGS: usize = 96;

/// Antithetic chains beat independent draws, but an estimate beyond this is mostly noise.
pub fn largest_ess(count: f64) -> f64 {
    count * count.log10().max(1.0)
}

/// `centred` is the series as `halves.measure` left it, and must not be constant.
pub fn ess(centred: &[f64], halves: &Halves, planner: &mut RealFftPlanner<f64>) -> f64 {
    let chains = halves.chain_means.len();
    let (first, second) = centred.split_at(halves.length * chains);
    let (within, pooled) = (halves.within_variance(), halves.pooled_variance());
    let mut all_lags = None;
    let time = autocorrelation_time(halves.length, |lag| {
        let products = if lag < DIRECT_LAGS {
            dot(first, &first[lag * chains..]) + dot(second, &second[lag * chains..])
        } else {
            all_lags.get_or_insert_with(|| lagged_products([first, second], chains, planner))[lag]
        };
        1.0 - (within - products / halves.count()) / pooled
    });
    halves.count() / time.max(halves.count() / largest_ess(halves.count()))
}

/// Geyer's (1992) initial monotone sequence: sums pairs of autocorrelations while they are
/// positive, never letting them rise. The even lag of the last pair counts once, as in Stan.
fn autocorrelation_time(length: usize, mut correlation: impl FnMut(usize) -> f64) -> f64 {
    let (mut even, mut odd) = (1.0, correlation(1));
    let (mut sum, mut smallest_pair) = (0.0, f64::INFINITY);
    let mut lag = 2;
    while lag + 2 < length && even + odd > 0.0 {
        smallest_pair = smallest_pair.min(even + odd);
        sum += smallest_pair;
        (even, odd) = (correlation(lag), correlation(lag + 1));
        lag += 2;
    }
    let last = if even + odd >= 0.0 { even } else { even.max(0.0) };
    2.0 * sum - 1.0 + last
}

/// Σ x(t) x(t + lag) over all columns, for every lag: the transform of their summed power spectra.
fn lagged_products(
    matrices: [&[f64]; 2],
    columns: usize,
    planner: &mut RealFftPlanner<f64>,
) -> Vec<f64> {
    const SIZED: &str = "the transform made these buffers";
    let rows = matrices[0].len() / columns;
    let padded = (2 * rows).next_power_of_two();
    let forward = planner.plan_fft_forward(padded);
    let (mut signal, mut scratch) = (forward.make_input_vec(), forward.make_scratch_vec());
    let (mut spectrum, mut power) = (forward.make_output_vec(), forward.make_output_vec());
    for matrix in matrices {
        for column in 0..columns {
            for (slot, row) in signal.iter_mut().zip(matrix.chunks_exact(columns)) {
                *slot = row[column];
            }
            signal[rows..].fill(0.0);
            forward.process_with_scratch(&mut signal, &mut spectrum, &mut scratch).expect(SIZED);
            for (power, term) in power.iter_mut().zip(&spectrum) {
                power.re += term.norm_sqr() / padded as f64;
            }
        }
    }
    planner.plan_fft_inverse(padded).process(&mut power, &mut signal).expect(SIZED);
    signal
}
