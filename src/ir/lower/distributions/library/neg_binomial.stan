functions {
  real neg_binomial_lpmf(int y, real alpha, real beta) {
    if (y == 0) return -alpha * log1p(1 / beta);
    return neg_binomial_2_log_lpmf(y | log(alpha) - log(beta), alpha);
  }
  real neg_binomial_lcdf(int y, real alpha, real beta) {
    if (y < 0) return negative_infinity();
    return log_beta_tail(alpha, y + 1.0, beta / (1 + beta), 1 / (1 + beta));
  }
  real neg_binomial_lccdf(int y, real alpha, real beta) {
    return y < 0 ? 0.0 : log_beta_tail(y + 1.0, alpha, 1 / (1 + beta), beta / (1 + beta));
  }
  real neg_binomial_rng(real alpha, real beta) {
    return poisson_rng(std_gamma_rng(alpha) / beta);
  }

  real neg_binomial_2_lpmf(int y, real mu, real phi) {
    return y == 0 ? -phi * log1p(mu / phi) : neg_binomial_2_log_lpmf(y | log(mu), phi);
  }
  real neg_binomial_2_lcdf(int y, real mu, real phi) {
    return neg_binomial_lcdf(y | phi, phi / mu);
  }
  real neg_binomial_2_lccdf(int y, real mu, real phi) {
    return neg_binomial_lccdf(y | phi, phi / mu);
  }
  real neg_binomial_2_rng(real mu, real phi) {
    return neg_binomial_rng(phi, phi / mu);
  }

  // phi / (y + phi) times the binomial mass of y in y + phi trials at log odds eta - log(phi).
  real neg_binomial_2_log_lpmf(int y, real eta, real phi) {
    if (y == 0) return -phi * log1p_exp(eta - log(phi));
    real d = (y > phi ? -1.0 : 1.0) * (eta - log(y));
    return logit_deviance(y > phi ? phi : y, y + phi, d) - 0.5 * log1p(y / phi)
           + stirling_error(y + phi) - stirling_error(phi) + log_peak(y);
  }
  real neg_binomial_2_log_rng(real eta, real phi) {
    return neg_binomial_2_rng(exp(eta), phi);
  }
}
