functions {
  real gumbel_lpdf(real y, real mu, real beta) {
    real z = (mu - y) / beta;
    return z - exp(z) - log(beta);
  }
  real gumbel_lcdf(real y, real mu, real beta) {
    return -exp((mu - y) / beta);
  }
  real gumbel_lccdf(real y, real mu, real beta) {
    return log_inv_cloglog((mu - y) / beta);
  }
  real gumbel_rng(real mu, real beta) {
    return mu - beta * log(exponential_rng(1));
  }

  real weibull_lpdf(real y, real alpha, real sigma) {
    if (y < 0) return negative_infinity();
    return weighted(alpha - 1, log(y) - log(sigma)) + weibull_lccdf(y | alpha, sigma)
           + log(alpha) - log(sigma);
  }
  real weibull_lcdf(real y, real alpha, real sigma) {
    return y <= 0 ? negative_infinity() : log_inv_cloglog(alpha * (log(y) - log(sigma)));
  }
  real weibull_lccdf(real y, real alpha, real sigma) {
    return y <= 0 ? 0.0 : -exp(alpha * (log(y) - log(sigma)));
  }
  real weibull_rng(real alpha, real sigma) {
    return sigma * exp(log(exponential_rng(1)) / alpha);
  }

  real frechet_lpdf(real y, real alpha, real sigma) {
    real z = alpha * (log(sigma) - log(y));
    return z - exp(z) + log(alpha) - log(y);
  }
  real frechet_lcdf(real y, real alpha, real sigma) {
    return y == 0 ? negative_infinity() : -exp(alpha * (log(sigma) - log(y)));
  }
  real frechet_lccdf(real y, real alpha, real sigma) {
    return y == 0 ? 0.0 : log_inv_cloglog(alpha * (log(sigma) - log(y)));
  }
  real frechet_rng(real alpha, real sigma) {
    return sigma / weibull_rng(alpha, 1);
  }

  real rayleigh_lpdf(real y, real sigma) {
    return -0.5 * square(y / sigma) + log(y) - 2 * log(sigma);
  }
  real rayleigh_lcdf(real y, real sigma) {
    return weibull_lcdf(y | 2, sqrt(2) * sigma);
  }
  real rayleigh_lccdf(real y, real sigma) {
    return -0.5 * square(y / sigma);
  }
  real rayleigh_rng(real sigma) {
    return sigma * sqrt(exponential_rng(0.5));
  }

  // log(1 - exp(-exp(x))), also where exp(x) underflows or overflows.
  real log_inv_cloglog(real x) {
    if (x > 80) return 0;
    return x < -30 ? x - 0.5 * exp(x) : log1m_exp(-exp(x));
  }
}
