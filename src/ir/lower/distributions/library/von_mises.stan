functions {
  real von_mises_lpdf(real y, real mu, real kappa) {
    return -2 * kappa * square(sin(0.5 * (y - mu))) + log_von_mises_peak(kappa);
  }
  real von_mises_lcdf(real y, real mu, real kappa) {
    return log_von_mises_below(wrapped_angle(y - mu), kappa);
  }
  real von_mises_lccdf(real y, real mu, real kappa) {
    return log_von_mises_below(-wrapped_angle(y - mu), kappa);
  }
  real von_mises_rng(real mu, real kappa) {
    return mu + std_von_mises_rng(kappa);
  }

  // kappa - log(2 pi I0(kappa)). Where the two would cancel it is the asymptotic series.
  real log_von_mises_peak(real kappa) {
    if (kappa > 200) {
      real r = 0.125 / kappa;
      real series = r * (1 + r * (4.5 + r * (37.5 + r * (459.375 + r * 7441.875))));
      return 0.5 * log(kappa / (2 * pi())) - log1p(series);
    }
    return kappa - log_bessel_i(0, kappa) - log(2 * pi());
  }
  // The same angle within [-pi, pi]. Both ends stay put, so that they can bound a truncation.
  real wrapped_angle(real x) {
    return abs(x) <= pi() ? x : x - 2 * pi() * floor(x / (2 * pi()) + 0.5);
  }
  // Integrates from |x| outwards, to pi or to where the density has fallen by e^-36.
  real log_von_mises_below(real x, real kappa) {
    real h = x < 0 ? -x : x;
    if (h >= pi()) return x < 0 ? negative_infinity() : 0.0;
    real reach = square(sin(0.5 * h)) + 18 / kappa;
    real width = (reach < 1 ? 2 * asin(sqrt(reach)) : pi()) - h;
    vector[24] shift = 0.5 * width * quadrature_nodes();
    vector[24] height = exp(-2 * kappa * (sin(shift) .* sin(h + shift)));
    real log_tail = von_mises_lpdf(h | 0, kappa)
                    + log(width * dot_product(quadrature_weights(), height));
    return x < 0 ? log_tail : log1m_exp(log_tail);
  }
}
