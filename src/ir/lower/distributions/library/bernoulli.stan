functions {
  real bernoulli_lpmf(int y, real theta) {
    return y == 1 ? log(theta) : log1p(-theta);
  }
  real bernoulli_lcdf(int y, real theta) {
    if (y < 0) return negative_infinity();
    return y == 0 ? log1p(-theta) : 0.0;
  }
  real bernoulli_lccdf(int y, real theta) {
    if (y < 0) return 0;
    return y == 0 ? log(theta) : negative_infinity();
  }
  int bernoulli_rng(real theta) {
    return unit_uniform_rng() < theta;
  }

  real bernoulli_logit_lpmf(int y, real alpha) {
    return -log1p_exp((1 - 2.0 * y) * alpha);
  }
  int bernoulli_logit_rng(real alpha) {
    return bernoulli_rng(inv_logit(alpha));
  }
}
