functions {
  real exp_mod_normal_lpdf(real y, real mu, real sigma, real lambda) {
    return log(lambda) + log_normal_tilt((y - mu) / sigma, lambda * sigma);
  }
  real exp_mod_normal_lcdf(real y, real mu, real sigma, real lambda) {
    real z = (y - mu) / sigma;
    return log_diff_exp(log_Phi(z), log_normal_tilt(z, lambda * sigma));
  }
  real exp_mod_normal_lccdf(real y, real mu, real sigma, real lambda) {
    real z = (y - mu) / sigma;
    return log_sum_exp(log_Phi(-z), log_normal_tilt(z, lambda * sigma));
  }
  real exp_mod_normal_rng(real mu, real sigma, real lambda) {
    return normal_rng(mu, sigma) + exponential_rng(lambda);
  }

  // log(exp(s^2 / 2 - s z) Phi(z - s))
  real log_normal_tilt(real z, real s) {
    real x = s - z;
    if (x > 20) {
      // The two factors would cancel; the asymptotic series of Mills' ratio takes their place.
      real r = 1 / square(x);
      real series = 1 - r * (1 - 3 * r * (1 - 5 * r * (1 - 7 * r * (1 - 9 * r * (1 - 11 * r)))));
      return std_normal_lpdf(z) + log(series / x);
    }
    return s * (0.5 * s - z) + log_Phi(-x);
  }
}
