//! Numbers that carry two derivatives through a series or a continued fraction.

use std::ops::{Add, Div, Mul, Sub};

/// A value with its partial derivatives by two arguments.
#[derive(Clone, Copy, Debug)]
pub struct Dual {
    pub value: f64,
    pub by: [f64; 2],
}

impl Dual {
    pub fn new(value: f64, by_first: f64, by_second: f64) -> Self {
        Dual { value, by: [by_first, by_second] }
    }

    /// f(self), given f and f′ there.
    pub fn chain(self, value: f64, slope: f64) -> Self {
        Dual { value, by: self.by.map(|by| by * slope) }
    }

    pub fn ln(self) -> Self {
        self.chain(self.value.ln(), 1.0 / self.value)
    }

    pub fn ln_1p(self) -> Self {
        self.chain(self.value.ln_1p(), 1.0 / (1.0 + self.value))
    }

    pub fn recip(self) -> Self {
        let inverse = 1.0 / self.value;
        Dual { value: inverse, by: self.by.map(|by| -by * inverse * inverse) }
    }

    /// Whether adding this term to `sum` changes the value or a derivative. NaN does not.
    fn changes(self, sum: Dual) -> bool {
        let matters = |term: f64, sum: f64| term.abs() > 1e-16 * sum.abs();
        matters(self.value, sum.value)
            || matters(self.by[0], sum.by[0])
            || matters(self.by[1], sum.by[1])
    }
}

/// Far more than any caller needs; they all switch method before convergence gets slow.
const MOST_TERMS: u32 = 1000;

/// term(1) + term(2) + …
pub fn sum_series(mut term: impl FnMut(f64) -> Dual) -> Dual {
    let mut sum = Dual::from(0.0);
    for n in 1..=MOST_TERMS {
        let next = term(f64::from(n));
        sum = sum + next;
        if !next.changes(sum) {
            break;
        }
    }
    sum
}

/// a₁ / (b₁ + a₂ / (b₂ + …)) from `level(n)` = (aₙ, bₙ), as a series by Steed's method.
pub fn continued_fraction(level: impl Fn(f64) -> (Dual, Dual)) -> Dual {
    let (mut ratio, mut term) = (Dual::from(0.0), Dual::from(0.0));
    sum_series(|n| {
        let (numerator, denominator) = level(n);
        let carried = numerator * ratio;
        ratio = (denominator + carried).recip();
        term = ratio * if n == 1.0 { numerator } else { carried * term * -1.0 };
        term
    })
}

impl From<f64> for Dual {
    fn from(value: f64) -> Self {
        Dual { value, by: [0.0; 2] }
    }
}

impl<T: Into<Dual>> Add<T> for Dual {
    type Output = Dual;
    fn add(self, other: T) -> Dual {
        let other = other.into();
        Dual::new(self.value + other.value, self.by[0] + other.by[0], self.by[1] + other.by[1])
    }
}

impl<T: Into<Dual>> Sub<T> for Dual {
    type Output = Dual;
    fn sub(self, other: T) -> Dual {
        self + other.into() * -1.0
    }
}

impl Mul<f64> for Dual {
    type Output = Dual;
    fn mul(self, factor: f64) -> Dual {
        self.chain(self.value * factor, factor)
    }
}

impl Mul for Dual {
    type Output = Dual;
    fn mul(self, other: Dual) -> Dual {
        let (left, right) = (self * other.value, other * self.value);
        Dual::new(left.value, left.by[0] + right.by[0], left.by[1] + right.by[1])
    }
}

impl Div for Dual {
    type Output = Dual;
    fn div(self, other: Dual) -> Dual {
        let inverse = 1.0 / other.value;
        let value = self.value * inverse;
        let by = |i: usize| (self.by[i] - value * other.by[i]) * inverse;
        Dual::new(value, by(0), by(1))
    }
}
