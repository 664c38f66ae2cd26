functions {
  real poisson_lpmf(int y, real lambda) {
    return y == 0 ? -lambda : poisson_log_lpmf(y | log(lambda));
  }
  real poisson_lcdf(int y, real lambda) {
    if (y < 0) return negative_infinity();
    return y == 0 ? -lambda : log_gamma_q(y + 1.0, lambda);
  }
  real poisson_lccdf(int y, real lambda) {
    if (y < 0) return 0;
    return y == 0 ? log1m_exp(-lambda) : log_gamma_p(y + 1.0, lambda);
  }
  real poisson_rng(real lambda) {
    if (!(lambda < 1073741824)) reject("the Poisson rate must be less than 2^30");
    return poisson_count_rng(lambda);
  }

  real poisson_log_lpmf(int y, real alpha) {
    if (y == 0) return -exp(alpha);
    real d = sealed(alpha - log(y), y > 100);
    return y * (d - expm1(d)) + log_peak(y);
  }
  real poisson_log_rng(real alpha) {
    return poisson_rng(exp(alpha));
  }
}
