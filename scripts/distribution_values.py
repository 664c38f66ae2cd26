"""Writes the table that the distributions are tested against. Needs mpmath, NumPy and SciPy.

    python scripts/distribution_values.py > src/ir/lower/distributions/tests/values.txt

A row is a call, then its log density, then its log CDF and log complementary CDF if it has them.
Densities are the textbook formulas in high precision. Tails are integrals or sums of those
densities, so they share no formula with the library.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import mpmath as mp
import numpy as np
from mpmath import beta, binomial, exp, gamma, inf, log, ncdf, npdf, pi, sqrt
from scipy import stats

Number = Any
Density = Callable[..., Number]
Point = tuple[Any, ...]


@dataclass
class Family:
    """Tails are tabulated at `points` if there is a `support`, and never at `density_points`."""

    name: str
    density: Density
    support: Callable[..., tuple[Number, Number]] | None
    points: list[Point]
    density_points: tuple[Point, ...] = ()


def line(*_: Number) -> tuple[Number, Number]:
    return -inf, inf


def half_line(*_: Number) -> tuple[Number, Number]:
    return 0, inf


def unit(*_: Number) -> tuple[Number, Number]:
    return 0, 1


def at(parameters: Point, *variates: Any) -> list[Point]:
    return [(y, *parameters) for y in variates]


def logistic(x: Number) -> Number:
    return 1 / (1 + exp(-x))


def gamma_density(y: Number, a: Number, b: Number) -> Number:
    return b**a / gamma(a) * y ** (a - 1) * exp(-b * y)


def inv_gamma(y: Number, a: Number, b: Number) -> Number:
    return gamma_density(1 / y, a, b) / y**2


def beta_density(y: Number, a: Number, b: Number) -> Number:
    return y ** (a - 1) * (1 - y) ** (b - 1) / beta(a, b)


def student_t(y: Number, nu: Number, mu: Number, s: Number) -> Number:
    return (1 + ((y - mu) / s) ** 2 / nu) ** (-(nu + 1) / 2) / (sqrt(nu) * beta(0.5, nu / 2) * s)


def exp_mod_normal(y: Number, mu: Number, s: Number, rate: Number) -> Number:
    return rate * exp(rate * (mu - y) + (rate * s) ** 2 / 2) * ncdf((y - mu) / s - rate * s)


def skew_laplace(y: Number, mu: Number, s: Number, tau: Number) -> Number:
    loss = (1 - tau) * (mu - y) if y < mu else tau * (y - mu)
    return 2 * tau * (1 - tau) / s * exp(-2 * loss / s)


def wiener(y: Number, a: Number, tau: Number, b: Number, drift: Number) -> Number:
    t, w = y - tau, 1 - b
    images = mp.fsum((w + 2 * k) * npdf((w + 2 * k) * a / sqrt(t)) for k in range(-60, 61))
    return a / t**1.5 * exp(drift * a * w - drift**2 * t / 2) * images


def binomial_mass(y: Number, n: Number, p: Number) -> Number:
    return binomial(n, y) * p**y * (1 - p) ** (n - y)


def poisson(y: Number, rate: Number) -> Number:
    return rate**y * exp(-rate) / gamma(y + 1)


def neg_binomial(y: Number, mu: Number, phi: Number) -> Number:
    return binomial(y + phi - 1, y) * (mu / (mu + phi)) ** y * (phi / (mu + phi)) ** phi


def softmax(x: list[Number]) -> list[Number]:
    return [exp(v) / mp.fsum(map(exp, x)) for v in x]


def multinomial(y: list[Number], p: list[Number]) -> Number:
    return gamma(sum(y) + 1) * mp.fprod(q**k / gamma(k + 1) for k, q in zip(y, p, strict=True))


def multi_beta(a: list[Number]) -> Number:
    return mp.fprod(map(gamma, a)) / gamma(sum(a))


def dirichlet(y: list[Number], a: list[Number]) -> Number:
    return mp.fprod(x ** (b - 1) for x, b in zip(y, a, strict=True)) / multi_beta(a)


def dirichlet_multinomial(y: list[Number], a: list[Number]) -> Number:
    posterior = [k + b for k, b in zip(y, a, strict=True)]
    return multinomial(y, [mp.mpf(1)] * len(y)) * multi_beta(posterior) / multi_beta(a)


def ordered(cdf: Density) -> Density:
    def mass(y: Number, eta: Number, cuts: list[Number]) -> Number:
        below = [0, *(cdf(c - eta) for c in cuts), 1]
        return below[int(y)] - below[int(y) - 1]

    return mass


def lkj(y: Any, eta: Number) -> Number:
    """With the constant of Lewandowski, Kurowicka and Joe (2009), equation 16."""
    volume = mp.mpf(1)
    for j in range(1, len(y)):
        b = eta + mp.mpf(j - 1) / 2
        volume *= 2 ** ((2 * eta - 2 + j) * j) * beta(b, b) ** j
    return mp.det(mp.matrix(y)) ** (eta - 1) / volume


def floats(x: Any) -> Any:
    return np.array(x, dtype=float)


def gram(factor: Any) -> Any:
    return floats(factor) @ floats(factor).T


def jacobian(factor: Any, shift: int) -> Number:
    """Of L -> L L' up to a power of 2: the product of L[k, k]^(K - k + shift)."""
    return mp.fprod(row[k] ** (len(factor) - k - 1 + shift) for k, row in enumerate(factor))


def multi_normal(y: Any, mu: Any, cov: Any) -> Number:
    return exp(stats.multivariate_normal.logpdf(floats(y), floats(mu), floats(cov)))


def multi_t(y: Any, nu: Number, mu: Any, cov: Any) -> Number:
    return exp(stats.multivariate_t.logpdf(floats(y), floats(mu), floats(cov), float(nu)))


def multi_gp(y: Any, cov: Any, w: Any) -> Number:
    rows = zip(y, floats(w), strict=True)
    return mp.fprod(multi_normal(row, [0] * len(row), floats(cov) / v) for row, v in rows)


def wishart(family: Any) -> Density:
    return lambda w, nu, s: exp(family.logpdf(floats(w), float(nu), floats(s)))


def wishart_cholesky(family: Any) -> Density:
    return lambda w, nu, s: wishart(family)(gram(w), nu, gram(s)) * 2 ** len(w) * jacobian(w, 1)


def dlm(*arguments: Any) -> Number:
    """All the observations as one multivariate normal, with no filter."""
    y, f, g, v, w, m0, c0 = map(floats, arguments)
    steps = y.shape[1]
    power = [np.linalg.matrix_power(g, k) for k in range(steps + 1)]
    loadings = np.block(
        [[f.T @ power[t - s] * (s <= t) for s in range(steps + 1)] for t in range(1, steps + 1)]
    )
    shocks = np.kron(np.eye(steps + 1), w)
    shocks[: len(g), : len(g)] = c0
    noise = np.kron(np.eye(steps), np.diag(v) if v.ndim == 1 else v)
    mean = loadings[:, : len(g)] @ m0
    return multi_normal(y.T.ravel(), mean, loadings @ shocks @ loadings.T + noise)


def glm(density: Density) -> Density:
    """The product over rows of `density(y, alpha + x beta, *rest)`."""

    def product(y: Any, x: Any, alpha: Any, coefficients: Any, *rest: Number) -> Number:
        eta = floats(x) @ floats(coefficients) + floats(alpha)
        return mp.fprod(density(k, precise(e), *rest) for k, e in zip(y, eta.tolist(), strict=True))

    return product


def categorical_logit(y: Number, x: list[Number]) -> Number:
    return softmax(x)[int(y) - 1]


MU = [0.5, -1.0, 2.0]
Y = [1.25, 0.5, -0.75]
COV = [[2.0, 0.5, -0.25], [0.5, 1.0, 0.125], [-0.25, 0.125, 1.5]]
SCALE = [[1.0, -0.25, 0.5], [-0.25, 3.0, 0.75], [0.5, 0.75, 2.0]]
FACTOR = [[1.5, 0.0, 0.0], [0.5, 0.75, 0.0], [-0.25, 1.0, 2.0]]
OTHER_FACTOR = [[0.5, 0.0, 0.0], [-1.0, 1.25, 0.0], [0.25, 0.5, 1.5]]
CORRELATION = [[1.0, 0.5, -0.25], [0.5, 1.0, 0.125], [-0.25, 0.125, 1.0]]
UNIT_FACTOR = [[1.0, 0.0, 0.0], [0.6, 0.8, 0.0], [-0.48, 0.64, 0.6]]
X = [[0.5, -1.0], [1.5, 0.25], [-0.75, 2.0]]
B = [0.75, -0.5]
CUTS = [-1.0, 0.5, 2.0]
SERIES = [[0.5, 1.5, -0.25], [1.0, 0.75, 2.0]]
STATE = [[0.75, 0.25, 0.0], [-0.5, 1.0, 0.25], [0.0, 0.5, 0.5]]

# fmt: off
FAMILIES = [
    Family("normal", npdf, line, at((1.0, 2.0), -0.5, 1.0, 3.5, -90.0, 120.0)),
    Family("std_normal", npdf, line, at((), -0.75, 1.25, 45.0)),
    Family("lognormal", lambda y, m, s: npdf(log(y), m, s) / y, half_line,
           at((0.5, 0.75), 1.0, 3.0, 1e-8, 1e4)),
    Family("student_t", student_t, line,
           at((3.5, 1.0, 2.0), -1.5, 1.0, 1.001, 1.0625, 4.0, -1e6, 1e9)
           + at((1e7, 0.0, 1.0), 1.5, -9.0)),
    Family("cauchy", lambda y, m, s: student_t(y, mp.mpf(1), m, s), line,
           at((1.0, 2.0), -1.5, 1.0, 6.0, -1e9, 1e12)),
    Family("skew_normal", lambda y, m, s, a: 2 * npdf(y, m, s) * ncdf(a * (y - m) / s), line,
           at((1.0, 2.0, 3.0), 1.0, 1.5, 3.5, -0.25, -0.5, -20.0, 90.0)
           + at((0.0, 1.0, -0.25), -0.75, 2.5, 3.25, -3.5) + at((0.0, 1.0, 0.0), 0.5, -40.0)),
    Family("exp_mod_normal", exp_mod_normal, line,
           at((1.0, 2.0, 0.5), 1.5, 5.0, -35.0, -80.0, 2000.0) + at((0.0, 1.0, 4096.0), 0.5)),
    Family("double_exponential", lambda y, m, s: exp(-abs(y - m) / s) / (2 * s), line,
           at((1.0, 2.0), -0.5, 1.0, 3.0, -2000.0, 2000.0)),
    Family("skew_double_exponential", skew_laplace, line,
           at((1.0, 2.0, 0.25), 0.25, 4.0, -2000.0, 4000.0)),
    Family("logistic", lambda y, m, s: logistic((y - m) / s) * logistic((m - y) / s) / s, line,
           at((1.0, 2.0), -1.5, 1.0, 4.0, -2000.0, 2000.0)),
    Family("loglogistic", lambda y, a, b: b / a * (y / a) ** (b - 1) / (1 + (y / a) ** b) ** 2,
           half_line, at((2.0, 3.0), 1.5, 3.0, 1e-9, 1e9) + at((2.0, 1.0), 0.75)),
    Family("gumbel", lambda y, m, b: exp((m - y) / b - exp((m - y) / b)) / b, line,
           at((1.0, 2.0), 0.5, 4.0, -12.0, 2000.0)),
    Family("weibull", lambda y, a, s: a / s * (y / s) ** (a - 1) * exp(-((y / s) ** a)), half_line,
           at((2.5, 2.0), 1.25, 2.5, 1e-9, 40.0) + at((1.0, 2.0), 0.75)),
    Family("frechet", lambda y, a, s: a / s * (y / s) ** (-a - 1) * exp(-((s / y) ** a)), half_line,
           at((2.5, 2.0), 1.75, 3.5, 0.125, 1e9)),
    Family("rayleigh", lambda y, s: y / s**2 * exp(-((y / s) ** 2) / 2), half_line,
           at((2.0,), 1.5, 3.5, 1e-9, 100.0)),
    Family("exponential", lambda y, b: b * exp(-b * y), half_line,
           at((2.0,), 0.125, 0.75, 1e-12, 500.0)),
    Family("gamma", gamma_density, half_line,
           at((2.5, 2.0), 0.75, 2.0, 1e-12, 500.0) + at((1.0, 2.0), 0.25) + at((0.125, 0.5), 1e-3)
           + at((4e6, 2.0), 2001000.0)),
    Family("chi_square", lambda y, nu: gamma_density(y, nu / 2, mp.mpf(0.5)), half_line,
           at((3.0,), 1.25, 4.5, 2000.0)),
    Family("inv_gamma", inv_gamma, half_line,
           at((2.5, 2.0), 0.625, 1.5, 0.002, 1e9) + at((4e6, 8e6), 2.0009765625)),
    Family("inv_chi_square", lambda y, nu: inv_gamma(y, nu / 2, mp.mpf(0.5)), half_line,
           at((3.0,), 0.25, 0.75, 0.0005)),
    Family("scaled_inv_chi_square", lambda y, nu, s: inv_gamma(y, nu / 2, nu * s**2 / 2), half_line,
           at((3.0, 1.5), 1.75, 6.0, 1e9)),
    Family("pareto", lambda y, m, a: a * m**a / y ** (a + 1), lambda m, a: (m, inf),
           at((2.0, 2.5), 2.25, 3.5, 1e12)),
    Family("pareto_type_2", lambda y, m, s, a: a / s * (1 + (y - m) / s) ** (-a - 1),
           lambda m, s, a: (m, inf), at((-1.0, 2.0, 2.5), -0.75, 0.5, 1e12)),
    Family("wiener", wiener, None, at((1.5, 0.25, 0.375, 0.75), 0.265625, 0.75, 1.3125, 1.5, 20.0)),
    Family("von_mises", lambda y, m, k: exp(k * mp.cos(y - m)) / (2 * pi * mp.besseli(0, k)),
           lambda m, k: (-pi, pi),
           at((0.0, 2.0), -0.5, 0.75) + at((-1.0, 0.5), -2.5, 3.0)
           + at((0.5, 20.0), 0.25, -2.0, 3.0) + at((0.0, 1e6), 0.0009765625, -0.5)),
    Family("beta", beta_density, unit,
           at((2.5, 4.0), 0.25, 0.5, 1e-12, 0.9999847412109375) + at((1.0, 1.0), 0.25)
           + at((0.5, 1.5), 0.0625) + at((1e6, 3e6), 0.250244140625),
           ((0.0, 1, 3.0), (1.0, 3.0, 1))),
    Family("beta_proportion", lambda y, m, k: beta_density(y, m * k, (1 - m) * k), unit,
           at((0.25, 6.0), 0.125, 0.375, 1e-9)),
    Family("uniform", lambda y, a, b: 1 / (b - a), lambda a, b: (a, b), at((-1.0, 3.0), 0.25, 2.0)),
    Family("discrete_range", lambda y, a, b: 1 / (b - a + 1), lambda a, b: (a, b),
           at((-2, 5), -2, 3, 5)),
    Family("bernoulli", lambda y, p: binomial_mass(y, 1, p), unit,
           at((0.25,), 0, 1) + at((0.875,), 0) + at((1e-20,), 0, 1), ((0, 0.0), (1, 1.0))),
    Family("bernoulli_logit", lambda y, a: logistic(a if y else -a), None,
           at((0.75,), 0, 1) + at((-900.0,), 0, 1)),
    Family("binomial", binomial_mass, lambda n, p: (0, n),
           at((10, 0.25), 0, 1, 3, 10) + at((1500, 0.5), 10, 760, 1490)
           + at((8000000, 0.25), 2001000) + at((1000000000, 1e-9), 0, 2),
           ((0, 5, 0.0), (5, 5, 1.0), (0, 0, 0.5))),
    Family("binomial_logit", lambda y, n, a: binomial_mass(y, n, logistic(a)), None,
           at((10, 0.75), 0, 3, 8, 10) + at((100, 200.0), 30, 100) + at((100, -200.0), 30, 70)
           + at((8000000, 1.0), 5849000)),
    Family("poisson", poisson, half_line,
           at((3.5,), 0, 2, 4, 150) + at((900.0,), 3) + at((4e6,), 4001000, 3900000), ((0, 0.0),)),
    Family("poisson_log", lambda y, a: poisson(y, exp(a)), None,
           at((1.25,), 0, 1, 4) + at((-900.0,), 0, 2) + at((15.0,), 3270000)),
    Family("neg_binomial", lambda y, a, b: neg_binomial(y, a / b, a), half_line,
           at((2.5, 0.5), 0, 2, 7, 900)),
    Family("neg_binomial_2", neg_binomial, half_line,
           at((5.0, 3.0), 0, 3, 7, 900) + at((5.0, 1e9), 0, 4) + at((4e6, 2e6), 4002000),
           ((5000000, 4e6, 2.5),)),
    Family("neg_binomial_2_log", lambda y, e, phi: neg_binomial(y, exp(e), phi), None,
           at((1.5, 3.0), 0, 2, 9) + at((200.0, 3.0), 0, 2, 9) + at((-200.0, 3.0), 2, 9)),
    Family("beta_binomial", lambda y, n, a, b: dirichlet_multinomial([y, n - y], [a, b]),
           lambda n, a, b: (0, n), at((12, 2.5, 4.0), 0, 3, 6, 12) + at((120, 0.5, 30.0), 0, 110),
           ((3000000, 8000000, 2.5, 4.0), (2001000, 8000000, 1e6, 3e6), (3, 12, 1e6, 3e6))),
    Family("beta_neg_binomial",
           lambda y, r, a, b: binomial(y + r - 1, y) * beta(a + r, b + y) / beta(a, b), half_line,
           at((3.0, 4.5, 2.5), 0, 2, 40, 400) + at((2.0, 200.0, 150.0), 12, 90)
           + at((0.5, 1.5, 0.75), 200), ((5000000, 3.0, 4.5, 2.5),)),
    Family("yule_simon", lambda y, a: a * beta(y, a + 1), lambda a: (1, inf),
           at((1.5,), 1, 3, 900), ((5000000, 1.5),)),
    Family("hypergeometric",
           lambda y, n, a, b: binomial(a, y) * binomial(b, n - y) / binomial(a + b, n), None,
           [*at((5, 7, 9), 0, 2, 5), (7, 16, 7, 9), (1000500, 3000000, 4000000, 8000000)]),
    Family("categorical", lambda y, p: p[int(y) - 1], None,
           [*at(([0.25, 0.125, 0.625],), 1, 3), (2, [0.0, 1.0])]),
    Family("categorical_logit", categorical_logit, None, [*at((MU,), 1, 3), (1, [-900.0, 900.0])]),
    Family("multinomial", multinomial, None,
           [*at(([0.25, 0.125, 0.625],), [2, 0, 5], [0, 0, 0], [2001000, 999500, 4999500]),
            ([0, 1500], [0.0, 1.0])]),
    Family("multinomial_logit", lambda y, x: multinomial(y, softmax(x)), None,
           at((MU,), [2, 0, 5], [1800, 0, 8000])),
    Family("dirichlet_multinomial", dirichlet_multinomial, None,
           at(([0.5, 1.0, 3.0],), [2, 0, 5], [0, 0, 0], [2000000, 0, 5000000])),
    Family("ordered_logistic", ordered(logistic), None,
           at((0.75, CUTS), 1, 2, 4) + at((800.0, CUTS), 2) + at((-800.0, CUTS), 3)),
    Family("ordered_probit", ordered(ncdf), None,
           at((0.75, CUTS), 1, 2, 3, 4) + at((40.0, CUTS), 2) + at((-38.0, CUTS), 3)),
    Family("dirichlet", dirichlet, None,
           [([0.25, 0.125, 0.625], [0.5, 1.0, 3.0]), ([0.25, 0.125, 0.625], [2e6, 1.001e6, 5e6])]),
    Family("multi_normal", multi_normal, None, at((MU, COV), Y, MU)),
    Family("multi_normal_cholesky", lambda y, m, f: multi_normal(y, m, gram(f)), None,
           [(Y, MU, FACTOR)]),
    Family("multi_normal_prec", lambda y, m, p: multi_normal(y, m, np.linalg.inv(floats(p))), None,
           [(Y, MU, COV)]),
    Family("multi_student_t", multi_t, None, at((3.5, MU, COV), Y, MU)),
    Family("multi_student_t_cholesky", lambda y, nu, m, f: multi_t(y, nu, m, gram(f)), None,
           [(Y, 3.5, MU, FACTOR)]),
    Family("multi_gp", multi_gp, None, [(SERIES, COV, [0.5, 3.0])]),
    Family("multi_gp_cholesky", lambda y, f, w: multi_gp(y, gram(f), w), None,
           [(SERIES, FACTOR, [0.5, 3.0])]),
    Family("lkj_corr", lkj, None, [(CORRELATION, 2.5), (CORRELATION, 1.0), ([[1.0]], 2.0)]),
    Family("lkj_corr_cholesky", lambda f, eta: lkj(gram(f).tolist(), eta) * jacobian(f, 0), None,
           [(UNIT_FACTOR, 2.5), (UNIT_FACTOR, 1.0)]),
    Family("wishart", wishart(stats.wishart), None, [(COV, 4.5, SCALE), (COV, 3.0, SCALE)]),
    Family("wishart_cholesky", wishart_cholesky(stats.wishart), None,
           [(FACTOR, 4.5, OTHER_FACTOR)]),
    Family("inv_wishart", wishart(stats.invwishart), None, [(COV, 4.5, SCALE)]),
    Family("inv_wishart_cholesky", wishart_cholesky(stats.invwishart), None,
           [(FACTOR, 4.5, OTHER_FACTOR)]),
    Family("gaussian_dlm_obs", dlm, None,
           [(SERIES, X, STATE, v, SCALE, MU, COV)
            for v in ([0.5, 2.0], [[0.5, 0.25], [0.25, 2.0]])]),
    Family("normal_id_glm", glm(npdf), None, [(Y, X, 0.25, B, 1.5), (Y, X, MU, B, 1.5)]),
    Family("bernoulli_logit_glm", glm(lambda y, e: binomial_mass(y, 1, logistic(e))), None,
           [([1, 0, 1], X, 0.25, B)]),
    Family("binomial_logit_glm",
           lambda y, n, *rest: glm(lambda k, e: binomial_mass(k, n, logistic(e)))(y, *rest), None,
           [([1, 0, 6], 7, X, 0.25, B)]),
    Family("poisson_log_glm", glm(lambda y, e: poisson(y, exp(e))), None, [([1, 0, 6], X, MU, B)]),
    Family("neg_binomial_2_log_glm", glm(lambda y, e, phi: neg_binomial(y, exp(e), phi)), None,
           [([1, 0, 6], X, 0.25, B, 2.5)]),
    Family("categorical_logit_glm", glm(categorical_logit), None, [([3, 1, 2], X, MU, SERIES)]),
    Family("ordered_logistic_glm", lambda y, x, b, c: glm(ordered(logistic))(y, x, 0, b, c), None,
           [([4, 1, 2], X, B, CUTS)]),
]
# fmt: on


def precise(x: Any) -> Any:
    return [precise(item) for item in x] if isinstance(x, list) else mp.mpf(x)


def integrated_tails(f: Density, y: Number, low: Number, high: Number) -> tuple[Number, Number]:
    """Integrates downhill from y, in pieces that grow from the density's local scale."""
    slope, bend = (mp.diff(lambda t: log(f(t)), y, n, h=1e-8 * abs(y or 1)) for n in (1, 2))
    scale = min(1 / sqrt(slope**2 + abs(bend) + 1e-30), abs(y) + 1)

    def mass(end: Number) -> Number:
        height, steps = f(y), [mp.mpf(0)]
        for k in range(5):
            if scale * 4**k >= abs(end - y):
                break
            steps.append(mp.sign(end - y) * 4**k)
            if f(y + steps[-1] * scale) < 1e-30 * height:
                end = y + steps[-1] * scale
        area = mp.quad(lambda s: f(y + s * scale) / height, [*steps, (end - y) / scale])
        return abs(area) * scale * height

    if mp.isfinite(high) and mp.isfinite(low):
        tail, is_lower = min((mass(low), True), (mass(high), False))
    else:
        tail, is_lower = mass(low if slope > 0 else high), slope > 0
    return (tail, 1 - tail) if is_lower else (1 - tail, tail)


def summed_tails(f: Density, y: int, low: Number, high: Number) -> tuple[Number, Number]:
    if y < 2000:
        with mp.workdps(500):
            below = mp.fsum(f(mp.mpf(k)) for k in range(int(low), y + 1))
            return below, 0 if y == high else 1 - below
    step = 1 if f(mp.mpf(y + 1)) < f(mp.mpf(y)) else -1
    k, tail = y + (step > 0), mp.mpf(0)
    while (term := f(mp.mpf(k))) > 1e-18 * tail:
        k, tail = k + step, tail + term
    return (1 - tail, tail) if step > 0 else (tail, 1 - tail)


def stan(x: Any) -> str:
    """A list of ints is an array, one of reals a vector, and one of lists a matrix."""
    if not isinstance(x, list):
        return repr(x)
    if isinstance(x[0], int):
        return "{" + ", ".join(map(str, x)) + "}"
    return repr(x) if isinstance(x[0], list) else f"{x}'"


def row(family: Family, point: Point, with_tails: bool) -> str:
    y, *parameters = map(precise, point)
    with mp.workdps(500):
        values = [family.density(y, *parameters)]
    if with_tails and family.support:
        ends = family.support(*parameters)

        def density(t: Number) -> Number:
            return family.density(t, *parameters) if ends[0] < t < ends[1] else 0

        if isinstance(point[0], int):
            values += summed_tails(lambda k: family.density(k, *parameters), point[0], *ends)
        else:
            values += integrated_tails(density, y, *ends)
    given = " | " + ", ".join(map(stan, point[1:])) if parameters else ""
    logs = " ".join(f"{float(log(value)):.15g}" for value in values)
    return f"{family.name}({stan(point[0])}{given}) = {logs}"


def rows() -> Iterator[str]:
    for family in FAMILIES:
        yield from (row(family, point, True) for point in family.points)
        yield from (row(family, point, False) for point in family.density_points)


if __name__ == "__main__":
    mp.mp.dps = 30
    print("# Written by scripts/distribution_values.py.")
    for text in rows():
        print(text, flush=True)
