// Numbers that carry two derivatives through a series or a continued fraction. Sums and multiples
// are those of vectors.

// The value, then its partial derivatives by two arguments.
alias Dual = vec3f;

const DUAL_ONE = Dual(1.0, 0.0, 0.0);

// f(a), given f and f′ there.
fn dual_chain(a: Dual, value: f32, slope: f32) -> Dual {
    return Dual(value, a.yz * slope);
}

fn dual_multiply(a: Dual, b: Dual) -> Dual {
    return Dual(a.x * b.x, a.yz * b.x + a.x * b.yz);
}

fn dual_divide(a: Dual, b: Dual) -> Dual {
    let value = a.x / b.x;
    return Dual(value, (a.yz - value * b.yz) / b.x);
}

fn dual_log(a: Dual) -> Dual {
    return dual_chain(a, accurate_log(a.x), 1.0 / a.x);
}

fn dual_log1p(a: Dual) -> Dual {
    return dual_chain(a, log1p(a.x), 1.0 / (1.0 + a.x));
}

// Whether adding `term` to `sum` changes the value or a derivative.
fn dual_changes(term: Dual, sum: Dual) -> bool {
    return any(abs(term) > 3e-8 * abs(sum));
}

// b₀ + a₁ / (b₁ + a₂ / (b₂ + …)), summed as a series by Steed's method.
struct DualFraction {
    sum: Dual,
    term: Dual,
    ratio: Dual,
}

// Takes in the level aₙ / bₙ. Start with `DualFraction(b₀, Dual(), Dual())`.
fn dual_deepen(fraction: DualFraction, n: u32, numerator: Dual, denominator: Dual) -> DualFraction {
    let carried = dual_multiply(numerator, fraction.ratio);
    let ratio = dual_divide(DUAL_ONE, denominator + carried);
    let term = dual_multiply(ratio, select(-dual_multiply(carried, fraction.term), numerator, n == 1u));
    return DualFraction(fraction.sum + term, term, ratio);
}
