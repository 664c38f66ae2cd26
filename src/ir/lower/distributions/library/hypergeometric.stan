functions {
  // Two binomials over the binomial of their sum, all at the rate N / (a + b).
  real hypergeometric_lpmf(int y, real N, real a, real b) {
    check_urn(N, a, b);
    if (y > a) reject("y is ", y, ", but must be at most a = ", a);
    if (N - y > b) reject("N - y is ", N - y, ", but must be at most b = ", b);
    if (N == 0 || N == a + b) return 0;
    real p = N / (a + b);
    return log_binomial_mass(y, a, p) + log_binomial_mass(N - y, b, p)
           - log_binomial_mass(N, a + b, p);
  }

  // Inversion, over the values within 10 standard deviations (and 20 counts) of the mean.
  int hypergeometric_rng(int N, real a, real b) {
    check_urn(N, a, b);
    if (N == 0) return 0;
    real centre = N * a / (a + b);
    real reach = 20 + 10 * sqrt(centre * b / (a + b));
    int first = to_int(fmax(fmax(0, N - b), centre - reach));
    int last = to_int(fmin(fmin(N, a), centre + reach));
    vector[last - first + 1] theta;
    for (y in first:last) theta[y - first + 1] = exp(hypergeometric_lpmf(y | N, a, b));
    return first - 1 + categorical_rng(theta);
  }

  void check_urn(real N, real a, real b) {
    if (N > a + b) reject("N is ", N, ", but must be at most a + b = ", a + b);
  }
  real log_binomial_mass(real y, real N, real p) {
    return count_term(y, N, log(p)) + count_term(N - y, N, log1p(-p)) - log_peak(N);
  }
}
