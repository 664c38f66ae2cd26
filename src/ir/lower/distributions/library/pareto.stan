functions {
  real pareto_lpdf(real y, real y_min, real alpha) {
    if (y < y_min) return negative_infinity();
    return log(alpha) - log(y) - alpha * (log(y) - log(y_min));
  }
  real pareto_lcdf(real y, real y_min, real alpha) {
    return y <= y_min ? negative_infinity() : pareto_type_2_lcdf(y | y_min, y_min, alpha);
  }
  real pareto_lccdf(real y, real y_min, real alpha) {
    return y < y_min ? 0.0 : pareto_type_2_lccdf(y | y_min, y_min, alpha);
  }
  real pareto_rng(real y_min, real alpha) {
    return y_min * exp(exponential_rng(alpha));
  }

  real pareto_type_2_lpdf(real y, real mu, real lambda, real alpha) {
    return log(alpha) - log(lambda) - (alpha + 1) * log1p((y - mu) / lambda);
  }
  real pareto_type_2_lcdf(real y, real mu, real lambda, real alpha) {
    return y == mu ? negative_infinity() : log1m_exp(pareto_type_2_lccdf(y | mu, lambda, alpha));
  }
  real pareto_type_2_lccdf(real y, real mu, real lambda, real alpha) {
    return -alpha * log1p((y - mu) / lambda);
  }
  real pareto_type_2_rng(real mu, real lambda, real alpha) {
    return mu + lambda * expm1(exponential_rng(alpha));
  }
}
