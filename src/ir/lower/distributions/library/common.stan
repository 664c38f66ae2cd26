// Pieces that several families share.
//
// Densities of counts, and of large shapes, are written about their peak (Loader 2000, "Fast and
// accurate computation of binomial probabilities"). No two huge numbers then cancel at run time,
// and a rounding error in d changes d - expm1(d) only in second order.
functions {
  // x log x - x - lgamma(x + 1): the log probability of the count x under a Poisson of mean x.
  real log_peak(real x) {
    return x == 0 ? 0.0 : -0.5 * log(2 * pi() * x) - stirling_error(x);
  }

  // As log_peak, without the branch, for x > 0.
  real log_shape_peak(real x) {
    return -0.5 * log(x) - stirling_error(x) - 0.5 * log(2 * pi());
  }

  // w * log_x, where 0 * log(0) is 0. The derivative by w stays right at w = 0.
  real weighted(real w, real log_x) {
    return w == 0 ? w * (log_x < -1e30 ? 0.0 : log_x) : w * log_x;
  }

  // d, up to where exp(d) overflows. If `large`, the branch also keeps the compiler from
  // multiplying a huge count into the parts of d, which would bring back the cancellation.
  real sealed(real d, int large) {
    return large ? (d > 710 ? 710.0 : d) : d;
  }

  // One cell's share of a multinomial: these sum to the log probability plus log_peak(total).
  // The terms in expm1 sum to zero. They cancel rounding errors, which only a large total needs.
  real count_term(real y, real total, real log_p) {
    if (y == 0) return total > 1000 ? -total * exp(log_p) : 0.0;
    real d = sealed(log_p - log(y / total), total > 1000);
    return y * (total > 1000 ? d - expm1(d) : d) + log_peak(y);
  }

  // One cell's share of a Dirichlet with K cells: these sum to the log density plus
  // log_peak(total) - (K - 1) log(total). All cells must agree on `large`.
  real shape_term(real alpha, real total, real log_x, int large) {
    real d = sealed(log_x - log(alpha / total), large);
    return weighted(alpha - 1, d) - (large ? alpha * expm1(d) : 0.0) + log_shape_peak(alpha);
  }

  // The log likelihood of k successes in n >= 2k trials, less its maximum, at a log odds that is d
  // above the best. Past d = 80 it is linear in d, and expm1 would overflow in f32.
  real logit_deviance(real k, real n, real d) {
    real capped = d > 80 ? 80.0 : d;
    return k * capped - n * log1p(k / n * expm1(capped)) - (n - k) * (d > 80 ? d - 80 : 0.0);
  }

  // log_inc_beta(a, b, x), given also 1 - x, which keeps the digits that an x near 1 has lost.
  real log_beta_tail(real a, real b, real x, real complement) {
    if (x < 0.99) return log_inc_beta(a, b, x);
    real other = log_inc_beta(b, a, complement);
    return other < -1e-30 ? log1m_exp(other) : log_inc_beta(a, b, x);
  }
}
