functions {
  real beta_binomial_lpmf(int y, real N, real alpha, real beta) {
    if (y < 0 || y > N) return negative_infinity();
    real total = alpha + beta;
    return polya_term(y, N, alpha, total) + polya_term(N - y, N, beta, total)
           + polya_rest(2, N, total);
  }
  real beta_binomial_lcdf_sum(int y, int N, real alpha, real beta) {
    if (y < 0) return negative_infinity();
    if (y >= N) return 0;
    vector[y + 1] terms;
    for (k in 0:y) terms[k + 1] = beta_binomial_lpmf(k | N, alpha, beta);
    return log_sum_exp(terms);
  }
  real beta_binomial_lccdf_sum(int y, int N, real alpha, real beta) {
    return beta_binomial_lcdf_sum(N - y - 1, N, beta, alpha);
  }
  real beta_binomial_rng(real N, real alpha, real beta) {
    return binomial_count_rng(N, beta_rng(alpha, beta));
  }

  real dirichlet_multinomial_lpmf(array[] int y, vector alpha) {
    real N = sum(to_vector(y));
    real total = sum(alpha);
    vector[size(y)] terms;
    for (k in 1:size(y)) terms[k] = polya_term(y[k], N, alpha[k], total);
    return sum(terms) + polya_rest(size(y), N, total);
  }
  array[] int dirichlet_multinomial_rng(vector alpha, int N) {
    return multinomial_rng(dirichlet_rng(alpha), N);
  }

  // The log probability is one polya_term for each of the K cells, plus polya_rest. For a large N
  // they are likelihood times prior over posterior, at the posterior mean and about their peaks.
  real polya_term(real y, real N, real alpha, real total) {
    if (N <= 100) return y == 0 ? 0.0 : log_rising(alpha, y) - lgamma(y + 1);
    real log_p = log((alpha + y) / (total + N));
    return count_term(y, N, log_p) + shape_term(alpha, total, log_p, 1) - log_shape_peak(alpha + y);
  }
  real polya_rest(real K, real N, real total) {
    if (N <= 100) return lgamma(N + 1) - log_rising(total, N);
    return log_shape_peak(total + N) - log_shape_peak(total) - log_peak(N)
           - (K - 1) * log1p(N / total);
  }
}
