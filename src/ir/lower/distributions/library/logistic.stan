functions {
  real logistic_lpdf(real y, real mu, real sigma) {
    real z = (y - mu) / sigma;
    return z - 2 * log1p_exp(z) - log(sigma);
  }
  real logistic_lcdf(real y, real mu, real sigma) {
    return -log1p_exp((mu - y) / sigma);
  }
  real logistic_lccdf(real y, real mu, real sigma) {
    return -log1p_exp((y - mu) / sigma);
  }
  real logistic_rng(real mu, real sigma) {
    return mu + sigma * logit(unit_uniform_rng());
  }

  real loglogistic_lpdf(real y, real alpha, real beta) {
    real d = log(y) - log(alpha);
    return weighted(beta - 1, d) - 2 * log1p_exp(beta * d) + log(beta) - log(alpha);
  }
  real loglogistic_lcdf(real y, real alpha, real beta) {
    return y == 0 ? negative_infinity() : -log1p_exp(beta * (log(alpha) - log(y)));
  }
  real loglogistic_lccdf(real y, real alpha, real beta) {
    return y == 0 ? 0.0 : -log1p_exp(beta * (log(y) - log(alpha)));
  }
  real loglogistic_rng(real alpha, real beta) {
    return alpha * exp(logistic_rng(0, 1 / beta));
  }
}
