//! f32 and f64, with elementary functions that are free of branches and so compile to vector code.

use std::fmt::Debug;

use super::number::{Number, Precision};

/// A floating-point type that chains can run in.
pub trait Real: Number<Truth = bool> + bytemuck::Pod + Debug + PartialOrd + Send + Sync {
    fn of(value: f64) -> Self;
    fn wide(self) -> f64;
    fn of_int(value: i32) -> Self;
    /// All bits set, or none.
    fn bit_mask(condition: bool) -> Self;
    /// The bits of `yes` where those of `self` are set, and elsewhere those of `no`.
    fn blend(self, yes: Self, no: Self) -> Self;
}

#[inline(always)]
pub fn pick<T>(condition: bool, yes: T, no: T) -> T {
    if condition { yes } else { no }
}

macro_rules! real {
    ($real:ident, $precision:expr) => {
        impl Real for $real {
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
            fn bit_mask(condition: bool) -> Self {
                $real::from_bits(pick(condition, !0, 0))
            }
            #[inline(always)]
            fn blend(self, yes: Self, no: Self) -> Self {
                $real::from_bits(self.to_bits() & yes.to_bits() | !self.to_bits() & no.to_bits())
            }
        }

        impl Number for $real {
            type Truth = bool;
            const PRECISION: Precision = $precision;

            #[inline(always)]
            fn like(self, value: f64) -> Self {
                Self::of(value)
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
            fn below(self, other: Self) -> bool {
                self < other
            }
            #[inline(always)]
            fn equals(self, other: Self) -> bool {
                self == other
            }
            #[inline(always)]
            fn choose(condition: bool, yes: Self, no: Self) -> Self {
                pick(condition, yes, no)
            }
            #[inline(always)]
            fn min(self, other: Self) -> Self {
                pick(self < other, self, other)
            }
            #[inline(always)]
            fn max(self, other: Self) -> Self {
                pick(self > other, self, other)
            }
            #[inline(always)]
            fn low_bits_as_exponent(self) -> Self {
                $real::from_bits(self.to_bits() << Self::PRECISION.fraction_bits)
            }
            #[inline(always)]
            fn split(self) -> (Self, Self) {
                let (shift, rounder) = (Self::PRECISION.fraction_bits, Self::PRECISION.rounder());
                let root_half = std::$real::consts::FRAC_1_SQRT_2.to_bits();
                let moved = self.to_bits().wrapping_add($real::to_bits(1.0) - root_half);
                let mantissa = (moved & ((1 << shift) - 1)).wrapping_add(root_half);
                let biased = $real::from_bits(moved >> shift | Self::of(rounder).to_bits());
                let bias = rounder + Self::PRECISION.exponent_bias;
                (biased - Self::of(bias), $real::from_bits(mantissa))
            }
        }
    };
}

real!(f32, Precision::SINGLE);
real!(f64, Precision::DOUBLE);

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
                let close = (found - exact).abs()
                    <= 4.0 * epsilon * exact.abs() + T::PRECISION.smallest_normal;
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
