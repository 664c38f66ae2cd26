functions {
  real inv_gamma_lpdf(real y, real alpha, real beta) {
    if (y <= 0) return negative_infinity();
    real d = sealed((log(beta) - log(alpha)) - log(y), alpha > 100);
    return alpha * (d - expm1(d)) - log(y) + log(alpha) + log_shape_peak(alpha);
  }
  real inv_gamma_lcdf(real y, real alpha, real beta) {
    return y <= 0 ? negative_infinity() : log_gamma_q(alpha, beta / y);
  }
  real inv_gamma_lccdf(real y, real alpha, real beta) {
    return y <= 0 ? 0.0 : log_gamma_p(alpha, beta / y);
  }
  real inv_gamma_rng(real alpha, real beta) {
    return beta / std_gamma_rng(alpha);
  }

  real inv_chi_square_lpdf(real y, real nu) {
    return inv_gamma_lpdf(y | 0.5 * nu, 0.5);
  }
  real inv_chi_square_lcdf(real y, real nu) {
    return inv_gamma_lcdf(y | 0.5 * nu, 0.5);
  }
  real inv_chi_square_lccdf(real y, real nu) {
    return inv_gamma_lccdf(y | 0.5 * nu, 0.5);
  }
  real inv_chi_square_rng(real nu) {
    return inv_gamma_rng(0.5 * nu, 0.5);
  }

  real scaled_inv_chi_square_lpdf(real y, real nu, real s) {
    return inv_gamma_lpdf(y | 0.5 * nu, 0.5 * nu * square(s));
  }
  real scaled_inv_chi_square_lcdf(real y, real nu, real s) {
    return inv_gamma_lcdf(y | 0.5 * nu, 0.5 * nu * square(s));
  }
  real scaled_inv_chi_square_lccdf(real y, real nu, real s) {
    return inv_gamma_lccdf(y | 0.5 * nu, 0.5 * nu * square(s));
  }
  real scaled_inv_chi_square_rng(real nu, real s) {
    return inv_gamma_rng(0.5 * nu, 0.5 * nu * square(s));
  }
}
