functions {
  real binomial_lpmf(int y, real N, real theta) {
    if (y == 0) return N == 0 ? 0.0 : N * log1p(-theta);
    if (y == N) return N * log(theta);
    return count_term(y, N, log(theta)) + count_term(N - y, N, log1p(-theta)) - log_peak(N);
  }
  real binomial_lcdf(int y, real N, real theta) {
    if (y < 0) return negative_infinity();
    if (y >= N) return 0;
    return y == 0 ? N * log1p(-theta) : log_beta_tail(N - y, y + 1.0, 1 - theta, theta);
  }
  real binomial_lccdf(int y, real N, real theta) {
    if (y < 0) return 0;
    return y >= N ? negative_infinity() : log_inc_beta(y + 1.0, N - y, theta);
  }
  real binomial_rng(real N, real theta) {
    return binomial_count_rng(N, theta);
  }

  real binomial_logit_lpmf(int y, real N, real alpha) {
    // The count and the log odds of the rarer outcome.
    real k = y > 0.5 * N ? N - y : y;
    real eta = (y > 0.5 * N ? -1.0 : 1.0) * alpha;
    if (k == 0) return -N * log1p_exp(eta);
    if (N <= 30) return k * eta - N * log1p_exp(eta) + lchoose(N, k);
    return logit_deviance(k, N, eta - log(k / (N - k))) + log_peak(k) + log_peak(N - k)
           - log_peak(N);
  }
}
