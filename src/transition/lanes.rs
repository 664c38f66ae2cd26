//! One number for each of `W` chains.
//!
//! Everything here is inlined, so that it compiles to the vector instructions of whichever
//! instruction set the caller was dispatched to.

use std::ops::{Add, AddAssign, Div, Mul, Neg, Sub};

use super::real::{Real, pick};

/// A value in each lane. As a mask, 0 is false and anything else true.
#[derive(Clone, Copy, Debug, PartialEq)]
#[repr(C, align(32))]
pub struct Lanes<T, const W: usize>(pub [T; W]);

/// Builds lanes from an expression in the lane's number. A closure here might not be inlined.
macro_rules! each_lane {
    ($lane:ident => $value:expr) => {{
        let mut result = Lanes::<T, W>::zero();
        for $lane in 0..W {
            result.0[$lane] = $value;
        }
        result
    }};
}
pub(super) use each_lane;

/// Runs `$work` compiled for the widest vector instructions that this processor has. Only what is
/// inlined into it gains them. Large functions that are used in many places do this themselves and
/// are not inlined, which keeps the code, and the time to build it, small.
macro_rules! vectorised {
    ($work:expr) => {
        $crate::transition::dispatch(
            #[inline(always)]
            || $work,
        )
    };
}
pub(crate) use vectorised;

/// The bound makes the closure a plain `FnOnce`. Any other kind is called through a shim, which is
/// not inlined, so that its body would be compiled without the vector instructions.
#[inline(always)]
pub fn dispatch<R>(work: impl FnOnce() -> R) -> R {
    pulp::Arch::new().dispatch(work)
}

macro_rules! functions {
    ($($name:ident),*) => {$(
        #[inline(always)]
        pub fn $name(self) -> Self {
            each_lane!(lane => self.0[lane].$name())
        }
    )*};
}

macro_rules! comparisons {
    ($($name:ident $operator:tt),*) => {$(
        #[inline(always)]
        pub fn $name(self, other: Self) -> Self {
            each_lane!(lane => pick(self.0[lane] $operator other.0[lane], T::of(1.0), T::of(0.0)))
        }
    )*};
}

impl<T: Real, const W: usize> Lanes<T, W> {
    #[inline(always)]
    pub fn splat(value: T) -> Self {
        Self([value; W])
    }

    #[inline(always)]
    pub fn of(value: f64) -> Self {
        Self::splat(T::of(value))
    }

    #[inline(always)]
    pub fn zero() -> Self {
        Self::of(0.0)
    }

    functions!(abs, sqrt, floor, exp, expm1, ln, ln_1p, inv_logit, log1p_exp, tanh);
    comparisons!(less <, less_equal <=, equal ==);

    #[inline(always)]
    pub fn mul_add(self, factor: Self, addend: Self) -> Self {
        each_lane!(lane => self.0[lane].mul_add(factor.0[lane], addend.0[lane]))
    }

    /// `yes` in the lanes where this mask holds, else `no`.
    #[inline(always)]
    pub fn select(self, yes: Self, no: Self) -> Self {
        each_lane!(lane => T::bit_mask(self.holds(lane)).blend(yes.0[lane], no.0[lane]))
    }

    /// `other` where either is NaN.
    #[inline(always)]
    pub fn min(self, other: Self) -> Self {
        each_lane!(lane => pick(self.0[lane] < other.0[lane], self.0[lane], other.0[lane]))
    }

    /// `other` where either is NaN.
    #[inline(always)]
    pub fn max(self, other: Self) -> Self {
        each_lane!(lane => pick(self.0[lane] > other.0[lane], self.0[lane], other.0[lane]))
    }

    #[inline(always)]
    pub fn finite(self) -> Self {
        self.abs().less(Self::of(f64::INFINITY))
    }

    #[inline(always)]
    pub fn not(self) -> Self {
        self.equal(Self::zero())
    }

    /// Whether this mask holds in `lane`.
    #[inline(always)]
    pub fn holds(&self, lane: usize) -> bool {
        self.0[lane] != T::of(0.0)
    }

    #[inline(always)]
    pub fn any(self) -> bool {
        let mut any = false;
        for lane in 0..W {
            any |= self.holds(lane);
        }
        any
    }

    /// Copies `from` to `to` in the lanes where this mask holds.
    #[inline(always)]
    pub fn copy(self, from: &[Self], to: &mut [Self]) {
        let bits = self.bit_mask();
        for (from, to) in from.iter().zip(to) {
            *to = bits.blend(*from, *to);
        }
    }

    /// This mask, for [`Lanes::blend`]. It is hidden from the optimiser, which would turn a loop of
    /// selections into branches or masked stores; both are several times slower.
    #[inline(always)]
    pub fn bit_mask(self) -> Self {
        std::hint::black_box(each_lane!(lane => T::bit_mask(self.holds(lane))))
    }

    /// As [`Lanes::select`], on a [`Lanes::bit_mask`].
    #[inline(always)]
    pub fn blend(self, yes: Self, no: Self) -> Self {
        // This keeps a loop of blends from being vectorised across its passes, by gathers.
        std::hint::black_box(());
        each_lane!(lane => self.0[lane].blend(yes.0[lane], no.0[lane]))
    }

    #[inline(always)]
    pub fn dot(a: &[Self], b: &[Self]) -> Self {
        let mut sum = Self::zero();
        for (a, b) in a.iter().zip(b) {
            sum = a.mul_add(*b, sum);
        }
        sum
    }

    /// Fills `lanes` from up to `W` rows, one a chain. Spare lanes repeat the last chain.
    pub fn gather(rows: &[f64], lanes: &mut [Self]) {
        let width = lanes.len();
        for (i, lanes) in lanes.iter_mut().enumerate() {
            let last = rows.len() / width - 1;
            *lanes = each_lane!(lane => T::of(rows[lane.min(last) * width + i]));
        }
    }

    /// Writes one lane of `lanes` to `row`.
    #[inline(always)]
    pub fn extract(lanes: &[Self], lane: usize, row: &mut [f64]) {
        for (lanes, value) in lanes.iter().zip(row) {
            *value = lanes.0[lane].wide();
        }
    }
}

macro_rules! operator {
    ($trait:ident $method:ident $operator:tt) => {
        impl<T: Real, const W: usize> $trait for Lanes<T, W> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                each_lane!(lane => self.0[lane] $operator other.0[lane])
            }
        }
    };
}

operator!(Add add +);
operator!(Sub sub -);
operator!(Mul mul *);
operator!(Div div /);

impl<T: Real, const W: usize> Neg for Lanes<T, W> {
    type Output = Self;

    #[inline(always)]
    fn neg(self) -> Self {
        each_lane!(lane => -self.0[lane])
    }
}

impl<T: Real, const W: usize> AddAssign for Lanes<T, W> {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}
