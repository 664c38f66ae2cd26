functions {
  real beta_neg_binomial_lpmf(int y, real r, real alpha, real beta) {
    return lbeta(y + beta, alpha + r) - lbeta(beta, alpha) - (y == 0 ? 0.0 : log(y) + lbeta(r, y));
  }
  real beta_neg_binomial_lcdf_sum(int y, real r, real alpha, real beta) {
    if (y < 0) return negative_infinity();
    vector[y + 1] terms;
    terms[1] = beta_neg_binomial_lpmf(0 | r, alpha, beta);
    for (k in 1:y) terms[k + 1] = terms[k] + log(beta_neg_binomial_ratio(k, r, alpha, beta));
    return log_sum_exp(terms);
  }
  real beta_neg_binomial_lccdf_sum(int y, real r, real alpha, real beta) {
    if (y < 0) return 0;
    real log_below = beta_neg_binomial_lcdf_sum(y, r, alpha, beta);
    if (log_below < -1e-3) return log1m_exp(log_below);
    return log_beta_neg_binomial_from(y + 1, r, alpha, beta);
  }
  real beta_neg_binomial_rng(real r, real alpha, real beta) {
    real log_odds = log_std_gamma_rng(beta) - log_std_gamma_rng(alpha);
    return poisson_rng(exp(log_std_gamma_rng(r) + log_odds));
  }

  // The probability of k over that of k - 1.
  real beta_neg_binomial_ratio(real k, real r, real alpha, real beta) {
    return (k - 1 + r) * (k - 1 + beta) / (k * (k - 1 + alpha + beta + r));
  }
  // log P(Y >= y) far in the tail: 32 terms, then the integral of the rest with Gregory's end
  // corrections. With x = end exp(s) the integrand decays about as exp(-rate s), and
  // s = -6 log(u) / rate maps it to a smooth function on (0, 1).
  real log_beta_neg_binomial_from(int y, real r, real alpha, real beta) {
    vector[37] p;
    p[1] = 1;
    for (k in 1:36) p[k + 1] = p[k] * beta_neg_binomial_ratio(y + k, r, alpha, beta);
    real total = sum(p[1:32]) + dot_product([965, -462, 336, -146, 27] / 1440.0, p[33:37]);
    real log_first = beta_neg_binomial_lpmf(y | r, alpha, beta);
    real end = y + 32;
    real slope = -end * log(p[34] / p[33]) - 1;
    real rate = slope < alpha && slope > 0 ? slope : alpha;
    vector[24] u = quadrature_nodes();
    vector[24] x = end * exp(-6 * log(u) / rate);
    vector[24] height;
    for (k in 1:24) {
      height[k] = x[k] > 1e30 ? 0.0 : exp(lbeta(x[k] + beta, alpha + r) - lbeta(beta, alpha)
                                          - lbeta(r, x[k]) - log_first);
    }
    return log_first + log(total + 6 / rate * dot_product(quadrature_weights(), height ./ u));
  }

  real yule_simon_lpmf(int y, real alpha) {
    return log(alpha) + lbeta(y, alpha + 1);
  }
  real yule_simon_lcdf(int y, real alpha) {
    return y < 1 ? negative_infinity() : log1m_exp(yule_simon_lccdf(y | alpha));
  }
  real yule_simon_lccdf(int y, real alpha) {
    return y < 1 ? 0.0 : log(y) + lbeta(y, alpha + 1);
  }
  real yule_simon_rng(real alpha) {
    return 1 + floor(log(unit_uniform_rng()) / log1m_exp(-exponential_rng(alpha)));
  }
}
