functions {
  real beta_lpdf(real y, real alpha, real beta) {
    return log_beta_density(y, alpha, beta, alpha + beta);
  }
  real beta_lcdf(real y, real alpha, real beta) {
    if (y == 0) return negative_infinity();
    return y == 1 ? 0.0 : log_inc_beta(alpha, beta, y);
  }
  real beta_lccdf(real y, real alpha, real beta) {
    if (y == 1) return negative_infinity();
    return y == 0 ? 0.0 : log_beta_tail(beta, alpha, 1 - y, y);
  }
  real beta_rng(real alpha, real beta) {
    return inv_logit(log_std_gamma_rng(alpha) - log_std_gamma_rng(beta));
  }

  real beta_proportion_lpdf(real y, real mu, real kappa) {
    return log_beta_density(y, mu * kappa, (1 - mu) * kappa, kappa);
  }
  real beta_proportion_lcdf(real y, real mu, real kappa) {
    return beta_lcdf(y | mu * kappa, (1 - mu) * kappa);
  }
  real beta_proportion_lccdf(real y, real mu, real kappa) {
    return beta_lccdf(y | mu * kappa, (1 - mu) * kappa);
  }
  real beta_proportion_rng(real mu, real kappa) {
    return beta_rng(mu * kappa, (1 - mu) * kappa);
  }

  // The total alpha + beta comes separately, so that observations can share what depends on it.
  real log_beta_density(real y, real alpha, real beta, real total) {
    int large = total > 1000;
    return shape_term(alpha, total, log(y), large) + shape_term(beta, total, log1p(-y), large)
           + log(total) - log_shape_peak(total);
  }
}
