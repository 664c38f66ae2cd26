functions {
  real exponential_lpdf(real y, real beta) {
    return log(beta) - beta * y;
  }
  real exponential_lcdf(real y, real beta) {
    return y == 0 ? negative_infinity() : log1m_exp(-beta * y);
  }
  real exponential_lccdf(real y, real beta) {
    return -beta * y;
  }
  real exponential_rng(real beta) {
    return -log(unit_uniform_rng()) / beta;
  }

  real gamma_lpdf(real y, real alpha, real beta) {
    // The logarithm of y over its mean.
    real d = sealed(log(y) + (log(beta) - log(alpha)), alpha > 100);
    return weighted(alpha - 1, d) - alpha * expm1(d) + log(beta) + log_shape_peak(alpha);
  }
  real gamma_lcdf(real y, real alpha, real beta) {
    return y == 0 ? negative_infinity() : log_gamma_p(alpha, beta * y);
  }
  real gamma_lccdf(real y, real alpha, real beta) {
    return y == 0 ? 0.0 : log_gamma_q(alpha, beta * y);
  }
  real gamma_rng(real alpha, real beta) {
    return std_gamma_rng(alpha) / beta;
  }

  real chi_square_lpdf(real y, real nu) {
    return gamma_lpdf(y | 0.5 * nu, 0.5);
  }
  real chi_square_lcdf(real y, real nu) {
    return gamma_lcdf(y | 0.5 * nu, 0.5);
  }
  real chi_square_lccdf(real y, real nu) {
    return gamma_lccdf(y | 0.5 * nu, 0.5);
  }
  real chi_square_rng(real nu) {
    return gamma_rng(0.5 * nu, 0.5);
  }
}
