//! Uniform and normal numbers in lanes, from the words of the counter-based stream.

use std::f64::consts::{FRAC_PI_2, FRAC_PI_4};

use super::lanes::each_lane;
use super::real::pick;
use super::{Lanes, Real, vectorised};
use crate::random::{Key, Purpose, threefry};

/// Where each lane is in the random stream.
#[derive(Clone, Copy, Debug)]
pub struct Noise<const W: usize> {
    pub key: Key,
    pub chain: [u32; W],
    pub iteration: [u32; W],
}

/// A uniform strictly between 0 and 1. It has 23 bits, so f32 and f64 hold the same number.
#[inline(always)]
pub fn uniform<T: Real>(word: u32) -> T {
    (T::of_int((word >> 9) as i32) + T::of(0.5)) * T::of(1.0 / f64::from(1 << 23))
}

/// Two independent standard normals, by Box and Muller. The top two bits of the second word
/// choose a quadrant, so that only angles within ±π/4 are evaluated.
#[inline(always)]
fn normal_pair<T: Real>(first: u32, second: u32) -> (T, T) {
    let tail = (T::of_int((first >> 1) as i32) + T::of(0.5)) * T::of(1.0 / f64::from(1u32 << 31));
    let radius = (T::of(-2.0) * tail.ln()).abs().sqrt();
    let angle = uniform::<T>(second << 2).mul_add(T::of(FRAC_PI_2), T::of(-FRAC_PI_4));
    let (sine, cosine) = angle.small_sin_cos();
    let radius = pick(second >> 31 == 1, -radius, radius);
    let swapped = second >> 30 & 1 == 1;
    (radius * pick(swapped, sine, cosine), radius * pick(swapped, cosine, sine))
}

impl<const W: usize> Noise<W> {
    #[inline(never)]
    fn words(&self, purpose: Purpose, index: [u32; W]) -> [[u32; W]; 4] {
        vectorised!(threefry(self.key, [self.chain, self.iteration, [purpose as u32; W], index]))
    }

    /// The four uniforms of a block.
    #[inline(always)]
    pub fn uniforms<T: Real>(&self, purpose: Purpose, index: [u32; W]) -> [Lanes<T, W>; 4] {
        let words = self.words(purpose, index);
        let mut uniforms = [Lanes::zero(); 4];
        for (uniforms, words) in uniforms.iter_mut().zip(&words) {
            *uniforms = each_lane!(lane => uniform(words[lane]));
        }
        uniforms
    }

    /// Fills `vector` with uniforms of 52 bits, two from each block from `first` on.
    #[inline(never)]
    pub fn fine_uniforms(&self, purpose: Purpose, first: u32, vector: &mut [Lanes<f64, W>]) {
        vectorised!(for (index, two) in vector.chunks_mut(2).enumerate() {
            let words = self.words(purpose, [first.wrapping_add(index as u32); W]);
            for (uniforms, [high, low]) in two.iter_mut().zip(words.as_chunks::<2>().0) {
                for (lane, uniform) in uniforms.0.iter_mut().enumerate() {
                    let fraction = u64::from(high[lane]) << 20 | u64::from(low[lane] >> 12);
                    *uniform =
                        f64::from_bits(1f64.to_bits() | fraction) - (1.0 - f64::EPSILON / 2.0);
                }
            }
        })
    }

    /// Fills `vector` with standard normals.
    #[inline(never)]
    pub fn normals<T: Real>(&self, purpose: Purpose, vector: &mut [Lanes<T, W>]) {
        vectorised!(for (index, four) in vector.chunks_mut(4).enumerate() {
            let words = self.words(purpose, [index as u32; W]);
            for (two, words) in four.chunks_mut(2).zip(words.as_chunks::<2>().0) {
                let (mut first, mut second) = (Lanes::zero(), Lanes::zero());
                for (lane, &word) in words[0].iter().enumerate() {
                    (first.0[lane], second.0[lane]) = normal_pair(word, words[1][lane]);
                }
                two[0] = first;
                if let Some(slot) = two.get_mut(1) {
                    *slot = second;
                }
            }
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn normals_have_the_moments_of_independent_standard_normals() {
        let noise = Noise { key: Key::from_seed(3), chain: [0], iteration: [0] };
        let mut draws = vec![Lanes::<f32, 1>::zero(); 400_000];
        noise.normals(Purpose::Momentum, &mut draws);
        let pairs: Vec<_> = draws.chunks(2).map(|x| (x[0].0[0].wide(), x[1].0[0].wide())).collect();
        let n = pairs.len() as f64;
        // Each statistic with its mean and variance.
        type Moment = (fn(f64, f64) -> f64, f64, f64);
        let moments: [Moment; 7] = [
            (|x, _| x, 0.0, 1.0),
            (|_, y| y, 0.0, 1.0),
            (|x, _| x * x, 1.0, 2.0),
            (|_, y| y * y, 1.0, 2.0),
            (|x, _| x.powi(4), 3.0, 96.0),
            (|x, y| x * y, 0.0, 1.0),
            (|x, y| x * x * y * y, 1.0, 8.0),
        ];
        for (statistic, mean, variance) in moments {
            let found = pairs.iter().map(|&(x, y)| statistic(x, y)).sum::<f64>() / n;
            assert!((found - mean).abs() < 4.0 * (variance / n).sqrt(), "{found} is not {mean}");
        }
    }
}
