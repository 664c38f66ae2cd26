functions {
  real ordered_logistic_lpmf(int y, real eta, vector c) {
    real from_below = y == 1 ? 0.0 : -log1p_exp(c[y - 1] - eta);
    if (y > rows(c)) return from_below;
    return from_below - log1p_exp(eta - c[y]) + (y == 1 ? 0.0 : log1m_exp(c[y - 1] - c[y]));
  }
  int ordered_logistic_rng(real eta, vector c) {
    return ordinal_category(logistic_rng(eta, 1), c);
  }

  real ordered_probit_lpmf(int y, real eta, vector c) {
    if (y == 1) return rows(c) == 0 ? 0.0 : log_Phi(c[1] - eta);
    if (y > rows(c)) return log_Phi(eta - c[y - 1]);
    real low = c[y - 1] - eta;
    real high = c[y] - eta;
    // Mirrored into the lower tail, where log_Phi keeps its digits.
    int mirror = low + high > 0;
    return log_diff_exp(log_Phi(mirror ? -low : high), log_Phi(mirror ? -high : low));
  }
  int ordered_probit_rng(real eta, vector c) {
    return ordinal_category(normal_rng(eta, 1), c);
  }

  int ordinal_category(real latent, vector c) {
    int y = 1;
    for (k in 1:rows(c)) y += latent > c[k];
    return y;
  }
}
