//! f32 and f64, with elementary functions that are free of branches and so compile to vector code.

use std::fmt::Debug;
use std::ops::{Add, Div, Mul, Neg, Sub};

/// A floating-point type that chains can run in.
pub trait Real:
    bytemuck::Pod
    + Debug
    + PartialOrd
    + Send
    + Sync
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Neg<Output = Self>
{
    /// The largest |x| for which eˣ is computed; beyond it the result is 0 or ∞.
    const EXP_LIMIT: f64;
    const SMALLEST_NORMAL: f64;
    /// Adding this rounds a small number to a whole one, held in the low bits.
    const ROUNDER: f64;
    /// How many terms of [`EXPM1`], of [`ATANH`], and of [`SINE`] and [`COSINE`] reach full precision.
    const TERMS: [usize; 3];

    fn of(value: f64) -> Self;
    fn wide(self) -> f64;
    fn of_int(value: i32) -> Self;
    fn mul_add(self, factor: Self, addend: Self) -> Self;
    fn abs(self) -> Self;
    fn sqrt(self) -> Self;
    fn floor(self) -> Self;
    /// 2ⁿ, from `n + ROUNDER`.
    fn power_of_two(self) -> Self;
    /// For a positive normal number, the e and the m in [√½, √2) for which it is m 2ᵉ.
    fn split(self) -> (Self, Self);

    #[inline(always)]
    fn exp(self) -> Self {
        let (power, fraction) = reduce(self);
        saturate(self, power.mul_add(fraction, power), Self::of(0.0))
    }

    #[inline(always)]
    fn expm1(self) -> Self {
        let (power, fraction) = reduce(self);
        saturate(self, power.mul_add(fraction, power - Self::of(1.0)), Self::of(-1.0))
    }

    #[inline(always)]
    fn ln(self) -> Self {
        let tiny = self < Self::of(Self::SMALLEST_NORMAL);
        let (exponent, mantissa) = pick(tiny, self * Self::of((1u64 << 60) as f64), self).split();
        let exponent = exponent - pick(tiny, Self::of(60.0), Self::of(0.0));
        let result = exponent
            .mul_add(Self::of(std::f64::consts::LN_2), small_ln_1p(mantissa - Self::of(1.0)));
        let result = pick(self < Self::of(f64::INFINITY), result, self);
        let edge = pick(self == Self::of(0.0), Self::of(f64::NEG_INFINITY), Self::of(f64::NAN));
        pick(self > Self::of(0.0), result, edge)
    }

    /// log u + (x − (u − 1)) / u for u = 1 + x, which restores what rounding u lost.
    #[inline(always)]
    fn ln_1p(self) -> Self {
        let rounded = Self::of(1.0) + self;
        let lost = (self - (rounded - Self::of(1.0))) / rounded;
        rounded.ln() + pick(lost.abs() < Self::of(1.0), lost, Self::of(0.0))
    }

    #[inline(always)]
    fn inv_logit(self) -> Self {
        let small = (-self.abs()).exp();
        pick(self < Self::of(0.0), small, Self::of(1.0)) / (Self::of(1.0) + small)
    }

    #[inline(always)]
    fn log1p_exp(self) -> Self {
        pick(self < Self::of(0.0), Self::of(0.0), self) + (-self.abs()).exp().ln_1p()
    }

    #[inline(always)]
    fn tanh(self) -> Self {
        let shrunk = (Self::of(-2.0) * self.abs()).expm1();
        let negative = shrunk / (shrunk + Self::of(2.0));
        pick(self < Self::of(0.0), negative, -negative)
    }

    /// The sine and cosine of an angle within ±π/4.
    #[inline(always)]
    fn small_sin_cos(self) -> (Self, Self) {
        let square = self * self;
        let terms = Self::TERMS[2];
        (self * polynomial(square, &SINE[..terms]), polynomial(square, &COSINE[..terms]))
    }
}

#[inline(always)]
pub fn pick<T>(condition: bool, yes: T, no: T) -> T {
    if condition { yes } else { no }
}

#[inline(always)]
fn polynomial<T: Real>(x: T, coefficients: &[f64]) -> T {
    let last = coefficients.len() - 1;
    let mut sum = T::of(coefficients[last]);
    for term in (0..last).rev() {
        sum = sum.mul_add(x, T::of(coefficients[term]));
    }
    sum
}

/// 2ⁿ and eʳ − 1, where x = n log 2 + r (Cody and Waite's reduction).
#[inline(always)]
fn reduce<T: Real>(x: T) -> (T, T) {
    let shifted = x.mul_add(T::of(std::f64::consts::LOG2_E), T::of(T::ROUNDER));
    let n = shifted - T::of(T::ROUNDER);
    let r = n.mul_add(T::of(-LN_2_LOW), n.mul_add(T::of(-LN_2_HIGH), x));
    (shifted.power_of_two(), r * polynomial(r, &EXPM1[..T::TERMS[0]]))
}

#[inline(always)]
fn saturate<T: Real>(x: T, result: T, at_minus_infinity: T) -> T {
    let result = pick(x > T::of(T::EXP_LIMIT), T::of(f64::INFINITY), result);
    pick(x < T::of(-T::EXP_LIMIT), at_minus_infinity, result)
}

/// log(1 + f) = 2 atanh(f / (2 + f)), for 1 + f in [√½, √2).
#[inline(always)]
fn small_ln_1p<T: Real>(f: T) -> T {
    let s = f / (T::of(2.0) + f);
    s * polynomial(s * s, &ATANH[..T::TERMS[1]])
}

/// log 2 in two parts; the first is exact in f32.
pub const LN_2_HIGH: f64 = 0.693359375;
pub const LN_2_LOW: f64 = -2.121_944_400_546_905_8e-4;

/// Taylor coefficients: 1/(first)!, sign/(first + stride)!, and so on.
const fn reciprocal_factorials<const N: usize>(first: usize, stride: usize, sign: f64) -> [f64; N] {
    let mut series = [1.0; N];
    let mut term = 1;
    while term < N {
        series[term] = sign * series[term - 1];
        let mut factor = first + (term - 1) * stride + 1;
        while factor <= first + term * stride {
            series[term] /= factor as f64;
            factor += 1;
        }
        term += 1;
    }
    series
}

/// (eʳ − 1) / r in powers of r.
pub const EXPM1: [f64; 13] = reciprocal_factorials(1, 1, 1.0);
const SINE: [f64; 9] = reciprocal_factorials(1, 2, -1.0);
const COSINE: [f64; 9] = reciprocal_factorials(0, 2, -1.0);
/// 2 atanh(s) / s in powers of s².
pub const ATANH: [f64; 10] = {
    let mut series = [0.0; 10];
    let mut term = 0;
    while term < series.len() {
        series[term] = 2.0 / (2 * term + 1) as f64;
        term += 1;
    }
    series
};

macro_rules! real {
    ($real:ident, $limit:expr, $terms:expr) => {
        impl Real for $real {
            const EXP_LIMIT: f64 = $limit;
            const SMALLEST_NORMAL: f64 = $real::MIN_POSITIVE as f64;
            const ROUNDER: f64 = (3u64 << ($real::MANTISSA_DIGITS - 2)) as f64;
            const TERMS: [usize; 3] = $terms;

            #[inline(always)]
            fn of(value: f64) -> Self {
                value as $real
            }
            #[inline(always)]
            fn wide(self) -> f64 {
                self.into()
            }
            #[inline(always)]
            fn of_int(value: i32) -> Self {
                value as $real
            }
            #[inline(always)]
            fn mul_add(self, factor: Self, addend: Self) -> Self {
                $real::mul_add(self, factor, addend)
            }
            #[inline(always)]
            fn abs(self) -> Self {
                $real::abs(self)
            }
            #[inline(always)]
            fn sqrt(self) -> Self {
                $real::sqrt(self)
            }
            #[inline(always)]
            fn floor(self) -> Self {
                $real::floor(self)
            }
            #[inline(always)]
            fn power_of_two(self) -> Self {
                let exponent = self.to_bits() << ($real::MANTISSA_DIGITS - 1);
                $real::from_bits(exponent.wrapping_add($real::to_bits(1.0)))
            }
            #[inline(always)]
            fn split(self) -> (Self, Self) {
                const SHIFT: u32 = $real::MANTISSA_DIGITS - 1;
                let root_half = std::$real::consts::FRAC_1_SQRT_2.to_bits();
                let moved = self.to_bits().wrapping_add($real::to_bits(1.0) - root_half);
                let mantissa = (moved & ((1 << SHIFT) - 1)).wrapping_add(root_half);
                let biased = $real::from_bits(moved >> SHIFT | Self::of(Self::ROUNDER).to_bits());
                let bias = Self::ROUNDER + f64::from($real::MAX_EXP - 1);
                (biased - Self::of(bias), $real::from_bits(mantissa))
            }
        }
    };
}

real!(f32, 87.3, [7, 5, 5]);
real!(f64, 708.3, [13, 10, 9]);

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math;

    type Pair<T> = (&'static str, fn(T) -> T, fn(f64) -> f64);

    fn agrees_with_the_standard_library<T: Real>(epsilon: f64) {
        let functions: [Pair<T>; 7] = [
            ("exp", T::exp, f64::exp),
            ("expm1", T::expm1, f64::exp_m1),
            ("ln", T::ln, f64::ln),
            ("ln_1p", T::ln_1p, f64::ln_1p),
            ("inv_logit", T::inv_logit, math::inv_logit),
            ("log1p_exp", T::log1p_exp, math::log1p_exp),
            ("tanh", T::tanh, f64::tanh),
        ];
        let magnitudes = (-4000..440).map(|i| (f64::from(i) / 100.0).exp());
        let edges = [0.0, 1.0, 1e30, 1e-40, f64::INFINITY, f64::NAN];
        for x in magnitudes.chain(edges).flat_map(|x| [T::of(x), T::of(-x)]) {
            for (name, ours, theirs) in functions {
                let (found, exact) = (ours(x).wide(), theirs(x.wide()));
                let close =
                    (found - exact).abs() <= 4.0 * epsilon * exact.abs() + T::SMALLEST_NORMAL;
                let same = found == exact || (found.is_nan() && exact.is_nan());
                assert!(same || close && exact.is_finite(), "{name}({x:?}) = {found}, not {exact}");
            }
        }
        for angle in (-785..=785).map(|i| T::of(f64::from(i) / 1000.0)) {
            let (sine, cosine) = angle.small_sin_cos();
            assert!((sine.wide() - angle.wide().sin()).abs() <= 2.0 * epsilon);
            assert!((cosine.wide() - angle.wide().cos()).abs() <= 2.0 * epsilon);
        }
    }

    #[test]
    fn elementary_functions_are_good_to_a_few_units_in_the_last_place() {
        agrees_with_the_standard_library::<f32>(f32::EPSILON.into());
        agrees_with_the_standard_library::<f64>(f64::EPSILON);
    }
}
