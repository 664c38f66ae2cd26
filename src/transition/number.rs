//! Elementary functions without branches, written once for the numbers in the lanes and for the
//! symbols that the machine-code emitter traces. So the two agree bit for bit.

use std::f64::consts::{LN_2, LOG2_E};
use std::ops::{Add, Div, Mul, Neg, Sub};

/// What the functions below need to know of f32 or f64.
pub struct Precision {
    /// The bits after the point.
    pub fraction_bits: u32,
    pub exponent_bias: f64,
    pub smallest_normal: f64,
    /// Arguments whose exponentials come out as 0 and as ∞ by the exponent's bits alone.
    exp_limits: [f64; 2],
    /// (eʳ − 1) / r in powers of r, for |r| ≤ ½ log 2. This and the fits of atanh are Chebyshev's.
    expm1: &'static [f64],
    /// The even part and the odd part over r, in powers of r², of the numerator of Padé's fraction for eʳ.
    pade: [&'static [f64]; 2],
    /// 2 atanh(s) / s in powers of s², for |s| ≤ 3 − √8, and for |s| ≤ ⅓.
    near_atanh: &'static [f64],
    far_atanh: &'static [f64],
    /// How many Taylor terms of the sine and the cosine reach full precision within ±π/4.
    circle_terms: usize,
}

#[rustfmt::skip]
impl Precision {
    pub const SINGLE: Self = Self {
        fraction_bits: f32::MANTISSA_DIGITS - 1,
        exponent_bias: 127.0,
        smallest_normal: f32::MIN_POSITIVE as f64,
        exp_limits: [-88.0, 89.0],
        expm1: &[1.0, 0.5, 0.166665770, 0.0416665546, 8.36317905e-3, 1.39261836e-3],
        pade: [&[1.0, 1.0 / 10.0], &[0.5, 1.0 / 120.0]],
        near_atanh: &[2.0, 0.666666850, 0.399887784, 0.295800462],
        far_atanh: &[2.0, 0.666666403, 0.400075606, 0.282366198, 0.268514980],
        circle_terms: 5,
    };

    pub const DOUBLE: Self = Self {
        fraction_bits: f64::MANTISSA_DIGITS - 1,
        exponent_bias: 1023.0,
        smallest_normal: f64::MIN_POSITIVE,
        exp_limits: [-709.0, 710.0],
        expm1: &[
            1.0, 0.5000000000000001, 0.16666666666666669, 0.04166666666662413,
            8.333333333330062e-3, 1.3888888917213717e-3, 1.9841269863053618e-4,
            2.4801521295954376e-5, 2.7557268459997064e-6, 2.7620088445409746e-7,
            2.510038549551032e-8,
        ],
        pade: [&[1.0, 5.0 / 44.0, 1.0 / 792.0, 1.0 / 665280.0], &[0.5, 1.0 / 66.0, 1.0 / 15840.0]],
        near_atanh: &[
            2.0, 0.666666666666667, 0.3999999999989945, 0.28571428626001427, 0.22222211130560726,
            0.18182889433757515, 0.15331711346672997, 0.14616576421644387,
        ],
        far_atanh: &[
            2.0, 0.6666666666666666, 0.40000000000014585, 0.2857142856710876, 0.22222222717427864,
            0.18181789436132859, 0.15385570064958623, 0.13314144209654935, 0.12001072809590713,
            0.08800738486144674, 0.1616404561194353,
        ],
        circle_terms: 9,
    };

    /// Adding this rounds a small number to a whole one, held in the low bits.
    pub const fn rounder(&self) -> f64 {
        (3u64 << (self.fraction_bits - 1)) as f64
    }
}

/// log 2 in two parts; the first is exact in f32.
const LN_2_HIGH: f64 = 0.693359375;
const LN_2_LOW: f64 = -2.121_944_400_546_905_8e-4;

/// Floating-point arithmetic, done or recorded.
pub trait Number:
    Copy
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Neg<Output = Self>
{
    type Truth: Copy;
    const PRECISION: Precision;

    /// A constant of the same kind as `self`.
    fn like(self, value: f64) -> Self;
    fn mul_add(self, factor: Self, addend: Self) -> Self;
    fn abs(self) -> Self;
    fn sqrt(self) -> Self;
    fn floor(self) -> Self;
    fn below(self, other: Self) -> Self::Truth;
    fn equals(self, other: Self) -> Self::Truth;
    fn choose(condition: Self::Truth, yes: Self, no: Self) -> Self;
    /// `other` where either is NaN.
    fn min(self, other: Self) -> Self;
    /// `other` where either is NaN.
    fn max(self, other: Self) -> Self;
    /// The number whose exponent bits are the low bits of `self`.
    fn low_bits_as_exponent(self) -> Self;
    /// For a positive normal number, the e and the m in [√½, √2) for which it is m 2ᵉ.
    fn split(self) -> (Self, Self);

    #[inline(always)]
    fn exp(self) -> Self {
        let (power, rest) = reduce(self);
        power * rest.mul_add(polynomial(rest, Self::PRECISION.expm1), self.like(1.0))
    }

    #[inline(always)]
    fn expm1(self) -> Self {
        let (power, rest) = reduce(self);
        let ratio = polynomial(rest, Self::PRECISION.expm1);
        let result = power.mul_add(rest * ratio, power - self.like(1.0));
        Self::choose(power.equals(self.like(f64::INFINITY)), power * ratio, result)
    }

    #[inline(always)]
    fn ln(self) -> Self {
        let (zero, one) = (self.like(0.0), self.like(1.0));
        let tiny = self.below(self.like(Self::PRECISION.smallest_normal));
        let normal = Self::choose(tiny, self * self.like((1u64 << 60) as f64), self);
        let (exponent, mantissa) = normal.split();
        let exponent = exponent - Self::choose(tiny, self.like(60.0), zero);
        let rest = small_ln_1p(mantissa - one);
        let result = exponent.mul_add(self.like(LN_2), rest);
        let result = Self::choose(self.below(self.like(f64::INFINITY)), result, self);
        let edge = Self::choose(self.equals(zero), self.like(-f64::INFINITY), self.like(f64::NAN));
        Self::choose(zero.below(self), result, edge)
    }

    /// log u + (x − (u − 1)) / u for u = 1 + x, which restores what rounding u lost.
    #[inline(always)]
    fn ln_1p(self) -> Self {
        let one = self.like(1.0);
        let rounded = one + self;
        let lost = (self - (rounded - one)) / rounded;
        rounded.ln() + Self::choose(lost.abs().below(one), lost, self.like(0.0))
    }

    #[inline(always)]
    fn inv_logit(self) -> Self {
        let (power, above, below) = inverse_exp_as_fraction(self);
        below / power.mul_add(above, below)
    }

    /// max(x, 0) + log(1 + f) for f = e^−|x|, which is the fraction of e^−x or its inverse.
    #[inline(always)]
    fn log1p_exp(self) -> Self {
        let (power, above, below) = inverse_exp_as_fraction(self);
        let (less, more) = ((power * above).min(below), (power * above).max(below));
        let s = less / more.mul_add(self.like(2.0), less);
        s.mul_add(polynomial(s * s, Self::PRECISION.far_atanh), self.like(0.0).max(self))
    }

    #[inline(always)]
    fn tanh(self) -> Self {
        let shrunk = (self.like(-2.0) * self.abs()).expm1();
        let negative = shrunk / (shrunk + self.like(2.0));
        Self::choose(self.below(self.like(0.0)), negative, -negative)
    }

    /// The sine and cosine of an angle within ±π/4.
    #[inline(always)]
    fn small_sin_cos(self) -> (Self, Self) {
        let (square, terms) = (self * self, Self::PRECISION.circle_terms);
        (self * polynomial(square, &SINE[..terms]), polynomial(square, &COSINE[..terms]))
    }
}

#[inline(always)]
fn polynomial<N: Number>(x: N, coefficients: &[f64]) -> N {
    let mut term = coefficients.len() - 1;
    let mut sum = x.like(coefficients[term]);
    while term > 0 {
        term -= 1;
        sum = sum.mul_add(x, x.like(coefficients[term]));
    }
    sum
}

/// 2ⁿ and r, where x = n log 2 + r (Cody and Waite's reduction).
#[inline(always)]
fn reduce<N: Number>(x: N) -> (N, N) {
    let [low, high] = N::PRECISION.exp_limits;
    reduce_within_limits(x.like(high).min(x.like(low).max(x)))
}

#[inline(always)]
fn reduce_within_limits<N: Number>(x: N) -> (N, N) {
    let offset = x.like(N::PRECISION.rounder() + N::PRECISION.exponent_bias);
    let shifted = x.mul_add(x.like(LOG2_E), offset);
    let n = shifted - offset;
    let rest = n.mul_add(x.like(-LN_2_LOW), n.mul_add(x.like(-LN_2_HIGH), x));
    (shifted.low_bits_as_exponent(), rest)
}

/// 2ⁿ, a and b, where e⁻ˣ = 2ⁿ a / b. Whoever divides anyway gets the fraction's division for free.
#[inline(always)]
fn inverse_exp_as_fraction<N: Number>(x: N) -> (N, N, N) {
    let [low, high] = N::PRECISION.exp_limits;
    let (power, rest) = reduce_within_limits(-x.like(-low).min(x.like(-high).max(x)));
    let [even, odd] = N::PRECISION.pade;
    let (even, odd) = (polynomial(rest * rest, even), polynomial(rest * rest, odd));
    (power, rest.mul_add(odd, even), (-rest).mul_add(odd, even))
}

/// log(1 + f) = 2 atanh(f / (2 + f))
#[inline(always)]
fn small_ln_1p<N: Number>(f: N) -> N {
    let s = f / (f.like(2.0) + f);
    s * polynomial(s * s, N::PRECISION.near_atanh)
}

/// Taylor coefficients: 1/first!, −1/(first + 2)!, and so on, for a `first` of 0 or 1.
const fn alternating_series(first: usize) -> [f64; 9] {
    let mut series = [1.0; 9];
    let mut term = 1;
    while term < series.len() {
        let last = first + 2 * term;
        series[term] = -series[term - 1] / (last * (last - 1)) as f64;
        term += 1;
    }
    series
}

const SINE: [f64; 9] = alternating_series(1);
const COSINE: [f64; 9] = alternating_series(0);
