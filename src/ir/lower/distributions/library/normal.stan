functions {
  real normal_lpdf(real y, real mu, real sigma) {
    return -0.5 * square((y - mu) / sigma) - log(sigma) - 0.5 * log(2 * pi());
  }
  real normal_lcdf(real y, real mu, real sigma) {
    return log_Phi((y - mu) / sigma);
  }
  real normal_lccdf(real y, real mu, real sigma) {
    return log_Phi((mu - y) / sigma);
  }
  real normal_rng(real mu, real sigma) {
    return mu + sigma * std_normal_rng();
  }

  real std_normal_lpdf(real y) {
    return -0.5 * square(y) - 0.5 * log(2 * pi());
  }
  real std_normal_lcdf(real y) {
    return log_Phi(y);
  }
  real std_normal_lccdf(real y) {
    return log_Phi(-y);
  }
  real std_normal_rng() {
    return inv_Phi(unit_uniform_rng());
  }

  real lognormal_lpdf(real y, real mu, real sigma) {
    return y == 0 ? negative_infinity() : normal_lpdf(log(y) | mu, sigma) - log(y);
  }
  real lognormal_lcdf(real y, real mu, real sigma) {
    return y == 0 ? negative_infinity() : normal_lcdf(log(y) | mu, sigma);
  }
  real lognormal_lccdf(real y, real mu, real sigma) {
    return y == 0 ? 0.0 : normal_lccdf(log(y) | mu, sigma);
  }
  real lognormal_rng(real mu, real sigma) {
    return exp(normal_rng(mu, sigma));
  }
}
