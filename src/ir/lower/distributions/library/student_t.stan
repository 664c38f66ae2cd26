functions {
  real student_t_lpdf(real y, real nu, real mu, real sigma) {
    return -0.5 * (nu + 1) * log1p(square((y - mu) / sigma) / nu) - log(sigma)
           + log_student_t_peak(nu);
  }
  real student_t_lcdf(real y, real nu, real mu, real sigma) {
    return log_student_t_below((y - mu) / sigma, nu);
  }
  real student_t_lccdf(real y, real nu, real mu, real sigma) {
    return log_student_t_below((mu - y) / sigma, nu);
  }
  real student_t_rng(real nu, real mu, real sigma) {
    return mu + sigma * std_normal_rng() * student_t_scale_rng(nu);
  }

  // sqrt(nu / chi-square), by logarithms since a gamma variate of small shape underflows.
  real student_t_scale_rng(real nu) {
    return exp(0.5 * (log(0.5 * nu) - log_std_gamma_rng(0.5 * nu)));
  }
  real log_student_t_peak(real nu) {
    return log_rising(0.5 * nu, 0.5) - 0.5 * log(nu * pi());
  }
  real log_student_t_below(real z, real nu) {
    real q = square(z);
    // The incomplete beta function has no derivative at z = 0, so a Taylor series stands in there.
    if (q * (nu + 1) < 1e-6 * nu) {
      return log(0.5 + exp(log_student_t_peak(nu)) * z * (1 - q * (nu + 1) / (6 * nu)));
    }
    real log_tail = log_beta_tail(0.5 * nu, 0.5, nu / (nu + q), q / (nu + q)) - log(2);
    return z < 0 ? log_tail : log1m_exp(log_tail);
  }

  real cauchy_lpdf(real y, real mu, real sigma) {
    return -log1p(square((y - mu) / sigma)) - log(sigma) - log(pi());
  }
  real cauchy_lcdf(real y, real mu, real sigma) {
    real z = (y - mu) / sigma;
    real tail = atan2(1, z < 0 ? -z : z) / pi();
    return z < 0 ? log(tail) : log1p(-tail);
  }
  real cauchy_lccdf(real y, real mu, real sigma) {
    return cauchy_lcdf(mu | y, sigma);
  }
  real cauchy_rng(real mu, real sigma) {
    return mu + sigma * tan(pi() * (unit_uniform_rng() - 0.5));
  }
}
