"""Prints src/ir/lower/functions/scalar/tests/mpmath.txt: values and gradients by mpmath."""

from collections.abc import Callable, Iterable
from itertools import product
from typing import Any

import mpmath as mp

mp.mp.dps = 60
Function = Callable[..., Any]


def show(name: str, function: Function, points: Iterable[Any]) -> None:
    """One line a point. An int argument has no derivative."""
    for point in points:
        arguments = point if isinstance(point, tuple) else (point,)
        exact = [mp.mpf(x) for x in arguments]
        results = [function(*exact)]
        for i, x in enumerate(exact):
            if isinstance(arguments[i], float):
                step = mp.mpf(10) ** -16 * (abs(x) or 1)
                up, down = (function(*exact[:i], x + s, *exact[i + 1 :]) for s in (step, -step))
                results.append((up - down) / (2 * step))
        print(name, *arguments, "=", *(f"{float(mp.re(x)):.15g}" for x in results))


def log_tail(log_density: Function, start: Any, side: int, width: Any) -> Any:
    """The logarithm of a log-concave density's integral, from `start` away from its mode."""
    top = log_density(start)
    with mp.workdps(45):
        cuts = [0] + [width * 2**k for k in range(9)]
        area = mp.quad(
            lambda u: mp.exp(log_density(start + side * u) - top),
            cuts,
            method="gauss-legendre",
        )
    return top + mp.log(area)


def log_gamma_tail(a: Any, x: Any, side: int) -> Any:
    near = -1 if x < a else 1
    if a < 1000:
        ends = (0, x) if near < 0 else (x, mp.inf)
        log = mp.log(mp.gammainc(a, *ends, regularized=True))
    else:
        width = 1 / (abs(x - a) + mp.sqrt(x))
        log = log_tail(lambda t: a * t - mp.exp(t), mp.log(x), near, width) - mp.loggamma(a)
    return log if near == side else mp.log1p(-mp.exp(log))


def log_inc_beta(a: Any, b: Any, x: Any) -> Any:
    if x > a / (a + b):
        return mp.log1p(-mp.exp(log_inc_beta(b, a, 1 - x)))
    if max(a, b) < 1000 or x < 0.01 / b:
        return mp.log(mp.betainc(a, b, 0, x, regularized=True))
    width = 1 / (a - (a + b) * x + mp.sqrt((a + b) * x * (1 - x)))
    log = log_tail(lambda t: a * t - (a + b) * mp.log1p(mp.exp(t)), logit(x), -1, width)
    return log - lbeta(a, b)


def inv_inc_beta(a: Any, b: Any, p: Any) -> Any:
    def miss(t: Any) -> Any:
        return log_inc_beta(a, b, inv_logit(t)) - mp.log(p)

    low, high = mp.mpf(-700), mp.mpf(60)
    for _ in range(25):
        middle = (low + high) / 2
        low, high = (middle, high) if miss(middle) < 0 else (low, middle)
    return inv_logit(mp.findroot(miss, (low, high), tol=1e-80, verify=False))


def logit(p: Any) -> Any:
    return mp.log(p / (1 - p))


def inv_logit(x: Any) -> Any:
    return 1 / (1 + mp.exp(-x))


def lbeta(a: Any, b: Any) -> Any:
    return mp.loggamma(a) + mp.loggamma(b) - mp.loggamma(a + b)


def log_rising(x: Any, n: Any) -> Any:
    return mp.loggamma(x + n) - mp.loggamma(x)


def log_phi(x: Any) -> Any:
    return mp.log1p(-mp.ncdf(-x)) if x > 0 else mp.log(mp.ncdf(x))


def inv_log_phi(log_p: Any) -> Any:
    if log_p > -mp.log(2):
        return -inv_log_phi(mp.log(-mp.expm1(log_p)))
    return mp.findroot(lambda x: log_phi(x) / log_p - 1, 1 - mp.sqrt(-2 * log_p))


def owens_t(h: Any, a: Any) -> Any:
    cuts = [a * k / 8 for k in range(9)]
    area = mp.quad(lambda t: mp.exp(-((h * t) ** 2) / 2) / (1 + t * t), cuts)
    return mp.exp(-h * h / 2) * area / (2 * mp.pi)


def log_bessel_i(order: Any, x: Any) -> Any:
    return mp.log(mp.besseli(order, x))


def lmgamma(k: Any, x: Any) -> Any:
    return k * (k - 1) / 4 * mp.log(mp.pi) + sum(mp.loggamma(x - j / 2) for j in range(int(k)))


def elementary() -> None:
    for name in ["exp", "expm1", "sin", "cos", "tan", "atan", "sinh", "cosh", "asinh"]:
        show(name, getattr(mp, name), [-25.0, 1e-9, 0.7])
    for name in ["sqrt", "cbrt", "log", "log10", "log1p"]:
        show(name, getattr(mp, name), [1e-9, 1e9])
    for name in ["asin", "acos", "atanh", "tanh"]:
        show(name, getattr(mp, name), [-0.999999, 1e-9])
    show("acosh", mp.acosh, [1.000000001, 3.0, 1e200])
    show("log2", lambda x: mp.log(x, 2), [0.3])
    show("exp2", lambda x: 2**x, [-3.3])
    show("square", lambda x: x * x, [-3.3])
    show("inv", lambda x: 1 / x, [-3.3])
    show("inv_sqrt", lambda x: 1 / mp.sqrt(x), [3.3])
    show("inv_square", lambda x: x**-2, [-3.3])
    show(
        "pow",
        mp.power,
        [(2.5, -1.7), (0.3, 2.5), (7.0, -0.5), (-1.5, 7), (-1.5, -2), (-1.1, 41)],
    )
    show("hypot", mp.hypot, [(3e200, -4e200)])
    show("atan2", mp.atan2, [(1.0, -2.0), (-3.0, 0.5)])
    show("fmod", lambda x, y: x - y * int(x / y), [(7.5, 2.0), (-7.5, 2.0)])
    show("fma", lambda x, y, z: x * y + z, [(1.5, -2.0, 0.25)])
    show("ldexp", lambda x, n: x * 2**n, [(1.5, -7)])
    show(
        "log1pmx",
        lambda x: mp.log1p(x) - x,
        [-0.99, -0.126, -0.124, 1e-9, 0.124, 0.126, 50.0],
    )
    show("expm1mx", lambda x: mp.expm1(x) - x, [-40.0, -0.31, -0.29, 1e-9, 0.29, 0.31])
    show("lambert_w0", mp.lambertw, [-0.36787, -0.3678, -0.26, -0.24, 1e-9, 2.0, 1e300])
    show(
        "lambert_wm1",
        lambda x: mp.lambertw(x, -1),
        [-0.36787, -0.26, -0.24, -1e-3, -1e-300],
    )


def log_scale() -> None:
    line = [-40.0, -0.3, 3.5]
    show("logit", logit, [1e-200, 0.3, 0.999999])
    show("inv_logit", inv_logit, line)
    show("inv_cloglog", lambda x: -mp.expm1(-mp.exp(x)), line)
    show("log1m", lambda x: mp.log1p(-x), [1e-20, 0.9])
    show("log1p_exp", lambda x: mp.log1p(mp.exp(x)), [*line, 900.0])
    show("log_inv_logit", lambda x: -mp.log1p(mp.exp(-x)), [-900.0, 40.0])
    show("log1m_inv_logit", lambda x: -mp.log1p(mp.exp(x)), [-40.0, 900.0])
    show("log1m_exp", lambda x: mp.log1p(-mp.exp(x)), [-1e-20, -0.6, -0.8, -50.0])
    pairs = [(1.0, -2.0), (-30.0, -30.001), (31.0, 30.0)]
    show("log_diff_exp", lambda x, y: mp.log(mp.exp(x) - mp.exp(y)), pairs)
    show("log_inv_logit_diff", lambda x, y: mp.log(inv_logit(x) - inv_logit(y)), pairs)
    show("lmultiply", lambda x, y: x * mp.log(y), [(2.5, 0.3), (0.0, 4.0)])
    show("binary_log_loss", lambda y, p: -mp.log(p if y else 1 - p), [(0, 0.2), (1, 0.2)])


def normal() -> None:
    show("erf", mp.erf, [-2.0, 1e-9])
    show("erfc", mp.erfc, [-2.0, 20.0])
    show("Phi", mp.ncdf, [-30.0, 1.0])
    show("Phi_approx", lambda x: inv_logit(0.07056 * x**3 + 1.5976 * x), [-4.0, 1.0])
    show("log_Phi", log_phi, [-1e8, -50.0, -20.1, -19.9, -1.0, 0.0, 3.0, 30.0])
    chances = [1e-300, 1e-30, 1e-11, 1e-4, 0.07, 0.08, 0.4, 0.5001, 0.99]
    show("inv_Phi", lambda p: inv_log_phi(mp.log(p)), chances)
    show(
        "inv_erfc",
        lambda x: -inv_log_phi(mp.log(x / 2)) / mp.sqrt(2),
        [1e-40, 0.9, 1.9],
    )
    show(
        "std_normal_log_qf",
        inv_log_phi,
        [-1e12, -730.0, -728.0, -5.0, -0.7, -0.01, -1e-40],
    )
    show(
        "owens_t",
        owens_t,
        [(0.5, 0.3), (-2.0, -1.0), (0.1, 30.0), (4.0, 1.1), (9.0, 0.99)],
    )


def gamma() -> None:
    line = [-7.3, -0.5, 1e-9, 0.7, 1.001, 2.5, 9.9, 10.0, 150.0]
    show("tgamma", mp.gamma, [-7.3, 1e-9, 2.5, 150.0])
    show("lgamma", mp.loggamma, [*line, 1e15])
    show("digamma", mp.digamma, [*line, 1e15])
    show("trigamma", lambda x: mp.psi(1, x), line)
    show(
        "stirling_error",
        lambda x: mp.loggamma(x) - (x - 0.5) * mp.log(x) + x - mp.log(2 * mp.pi) / 2,
        [1e-9, 0.7, 5.0, 9.9, 10.0, 1e7],
    )
    show(
        "log_rising",
        log_rising,
        product([1e-8, 0.7, 9.5, 10.5, 1e13], [1e-9, 0.5, 3e6]),
    )
    show("log_rising_factorial", log_rising, [(4.5, -2.2)])
    show(
        "log_falling_factorial",
        lambda x, n: log_rising(x + 1 - n, n),
        [(4.5, 2.2), (1e12, 3.0)],
    )
    show("rising_factorial", mp.rf, [(2.5, 4), (-2.5, 5), (-2.0, 5), (0.1, 120)])
    show("falling_factorial", mp.ff, [(2.5, 4), (7.0, 3), (2.0, 5)])
    show("lbeta", lbeta, [(1e-9, 2.0), (3.0, 4.5), (1e13, 0.5), (10.0, 12.0), (1e7, 3e9)])
    show("beta", mp.beta, [(3.0, 4.5)])
    pairs = [
        (5.0, 2.0),
        (5.5, -0.5),
        (-0.5, 0.2),
        (1e12, 3.0),
        (40.0, 38.0),
        (4e6, 1e6),
    ]
    show("lchoose", lambda n, k: log_rising(n - k + 1, k) - mp.loggamma(k + 1), pairs)
    show("choose", mp.binomial, [(5, 2), (3, 4), (33, 16), (2147483647, 1), (65536, 2)])
    show("lmgamma", lmgamma, [(1, 2.5), (4, 2.5)])


def incomplete() -> None:
    pairs = [
        (1e-9, 0.9),
        (1e-9, 1.1),
        (0.5, 1e-30),
        (0.99, 1.98),
        (1.0, 2.1),
        (3.0, 1.0),
    ]
    pairs += [
        (3.0, 5.0),
        (3.0, 1e5),
        (29.9, 30.8),
        (29.9, 31.0),
        (30.0, 30.9),
        (30.0, 31.1),
    ]
    pairs += [
        (30.0, 1e-9),
        (30.0, 17.0),
        (30.0, 300.0),
        (5e6, 4.99e6),
        (5e6, 5.0001e6),
        (5e6, 6e6),
    ]
    show("log_gamma_p", lambda a, x: log_gamma_tail(a, x, -1), pairs)
    show("log_gamma_q", lambda a, x: log_gamma_tail(a, x, 1), pairs)
    show("gamma_p", lambda a, x: mp.exp(log_gamma_tail(a, x, -1)), [(2.5, 1.5)])
    show("gamma_q", lambda a, x: mp.exp(log_gamma_tail(a, x, 1)), [(2.5, 1.5)])
    triples = [(1e-9, 2.0, 0.1), (2.0, 1e-9, 0.9), (0.5, 0.5, 0.45), (0.9, 0.01, 0.64)]
    triples += [
        (2.0, 3.0, 1e-30),
        (2.0, 3.0, 0.3),
        (2.0, 3.0, 0.999),
        (29.0, 31.0, 0.48),
    ]
    triples += [
        (30.0, 30.0, 0.49),
        (30.0, 30.0, 0.01),
        (30.0, 900.0, 0.04),
        (900.0, 30.0, 0.96),
    ]
    triples += [
        (5e6, 0.5, 0.999999),
        (5e6, 0.5, 0.9),
        (4.0, 5e6, 1e-6),
        (29.0, 5e6, 5.9e-6),
    ]
    triples += [(2e6, 6e6, 0.2499), (2e6, 6e6, 0.251), (2e6, 6e6, 0.1)]
    show("log_inc_beta", log_inc_beta, triples)
    show("inc_beta", lambda *x: mp.exp(log_inc_beta(*x)), [(2.5, 1.5, 0.4)])
    triples = [
        (2.5, 1.5, 0.4),
        (0.1, 3.0, 1e-9),
        (0.001, 2.0, 0.52),
        (50.0, 70.0, 0.999),
    ]
    show("inv_inc_beta", inv_inc_beta, [*triples, (10.0, 0.001, 1e-30)])


def bessel() -> None:
    pairs = [(0, 0.01), (1, 2.5), (-3, 7.0), (5, 60.0), (40, 9.0)]
    show("bessel_first_kind", mp.besselj, [*pairs, (3, -2.0)])
    show("bessel_second_kind", mp.bessely, pairs)
    show("modified_bessel_first_kind", mp.besseli, [*pairs, (3, -2.0)])
    show("modified_bessel_second_kind", mp.besselk, [*pairs, (0, 1e-30), (2, 600.0)])
    orders = [
        (0.0, 1e-9),
        (-0.5, 2.0),
        (0.5, 39.9),
        (0.5, 40.1),
        (28.0, 29.0),
        (41.0, 0.01),
    ]
    show("log_bessel_i", log_bessel_i, [*orders, (2.5, 1e8), (3000.0, 900.0)])
    show("log_modified_bessel_first_kind", log_bessel_i, [(1.5, 3.0)])


if __name__ == "__main__":
    print(
        "# From scripts/special_values.py: name arguments = value, derivative by each real argument"
    )
    for part in (elementary, log_scale, normal, gamma, incomplete, bessel):
        part()
