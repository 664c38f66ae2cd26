functions {
  real skew_normal_lpdf(real y, real xi, real omega, real alpha) {
    return normal_lpdf(y | xi, omega) + log_Phi(alpha * ((y - xi) / omega)) + log(2);
  }
  real skew_normal_lcdf(real y, real xi, real omega, real alpha) {
    return log_skew_normal_below((y - xi) / omega, alpha);
  }
  real skew_normal_lccdf(real y, real xi, real omega, real alpha) {
    return log_skew_normal_below((xi - y) / omega, -alpha);
  }
  real skew_normal_rng(real xi, real omega, real alpha) {
    return xi + omega * (alpha * abs(std_normal_rng()) + std_normal_rng()) / hypot(1, alpha);
  }

  real log_skew_normal_below(real z, real alpha) {
    real h = abs(z);
    real a = alpha < 0 ? -alpha : alpha;
    if (h < 3 && h * a < 2) return log(Phi(z) - 2 * owens_t(z, alpha));
    // Further out that difference cancels. The mass beyond h on the short side is the integral over
    // t > a of exp(-h^2 (1 + t^2) / 2) / (pi (1 + t^2)), cut where it has fallen by e^-36.
    real width = 72 / (h * (sqrt(square(a * h) + 72) + a * h));
    vector[24] step_size = width * quadrature_nodes();
    vector[24] height = exp(-0.5 * square(h) * (step_size .* (2 * a + step_size)))
                        ./ (1 + square(a + step_size));
    real log_short = log(width * dot_product(quadrature_weights(), height) / pi())
                     - 0.5 * square(h) * (1 + square(a));
    // The two sides together hold 2 Phi(-h).
    real log_tail = (z < 0) == (alpha < 0) ? log_diff_exp(log(2) + log_Phi(-h), log_short)
                                           : log_short;
    return z < 0 ? log_tail : log1m_exp(log_tail);
  }
}
