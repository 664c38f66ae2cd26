functions {
  real uniform_lpdf(real y, real alpha, real beta) {
    return (y >= alpha && y <= beta ? 0.0 : negative_infinity()) - log(beta - alpha);
  }
  real uniform_lcdf(real y, real alpha, real beta) {
    if (y <= alpha) return negative_infinity();
    return y > beta ? 0.0 : log((y - alpha) / (beta - alpha));
  }
  real uniform_lccdf(real y, real alpha, real beta) {
    return uniform_lcdf(-y | -beta, -alpha);
  }
  real uniform_rng(real alpha, real beta) {
    return alpha + (beta - alpha) * unit_uniform_rng();
  }

  real discrete_range_lpmf(int y, real l, real u) {
    return y >= l && y <= u ? -log(u - l + 1) : negative_infinity();
  }
  real discrete_range_lcdf(int y, real l, real u) {
    return uniform_lcdf(y | l - 1, u);
  }
  real discrete_range_lccdf(int y, real l, real u) {
    return uniform_lccdf(y | l - 1, u);
  }
  real discrete_range_rng(real l, real u) {
    return fmin(l + floor((u - l + 1) * unit_uniform_rng()), u);
  }
}
