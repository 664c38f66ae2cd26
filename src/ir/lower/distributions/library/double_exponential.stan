functions {
  real double_exponential_lpdf(real y, real mu, real sigma) {
    return -abs(y - mu) / sigma - log(sigma) - log(2);
  }
  real double_exponential_lcdf(real y, real mu, real sigma) {
    return skew_double_exponential_lcdf(y | mu, sigma, 0.5);
  }
  real double_exponential_lccdf(real y, real mu, real sigma) {
    return skew_double_exponential_lccdf(y | mu, sigma, 0.5);
  }
  real double_exponential_rng(real mu, real sigma) {
    return skew_double_exponential_rng(mu, sigma, 0.5);
  }

  real skew_double_exponential_lpdf(real y, real mu, real sigma, real tau) {
    real z = (y - mu) / sigma;
    return -2 * (z < 0 ? tau - 1 : tau) * z + log(tau) + log1p(-tau) - log(sigma) + log(2);
  }
  real skew_double_exponential_lcdf(real y, real mu, real sigma, real tau) {
    real z = (y - mu) / sigma;
    return z < 0 ? log(tau) + 2 * (1 - tau) * z : log1m_exp(log1p(-tau) - 2 * tau * z);
  }
  real skew_double_exponential_lccdf(real y, real mu, real sigma, real tau) {
    real z = (y - mu) / sigma;
    return z < 0 ? log1m_exp(log(tau) + 2 * (1 - tau) * z) : log1p(-tau) - 2 * tau * z;
  }
  real skew_double_exponential_rng(real mu, real sigma, real tau) {
    real u = unit_uniform_rng();
    return mu + 0.5 * sigma * (u < tau ? log(u / tau) / (1 - tau) : log((1 - tau) / (1 - u)) / tau);
  }
}
