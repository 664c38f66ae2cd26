functions {
  real categorical_lpmf(int y, vector theta) {
    return log(theta[y]);
  }
  int categorical_rng(vector theta) {
    int K = rows(theta);
    vector[K] below = cumulative_sum(theta);
    real u = unit_uniform_rng() * below[K];
    int y = 1;
    for (k in 1:(K - 1)) y += u > below[k];
    return y;
  }

  real categorical_logit_lpmf(int y, vector beta) {
    return beta[y] - log_sum_exp(beta);
  }
  int categorical_logit_rng(vector beta) {
    return categorical_rng(softmax(beta));
  }

  real multinomial_lpmf(array[] int y, vector theta) {
    return log_multinomial_mass(to_vector(y), log(theta), theta);
  }
  array[] int multinomial_rng(vector theta, int N) {
    int K = rows(theta);
    vector[K] rest = reverse(cumulative_sum(reverse(theta)));
    array[K] int y;
    int left = N;
    for (k in 1:(K - 1)) {
      y[k] = to_int(binomial_count_rng(left, rest[k] > 0 ? theta[k] / rest[k] : 0.0));
      left -= y[k];
    }
    y[K] = left;
    return y;
  }

  real multinomial_logit_lpmf(array[] int y, vector beta) {
    vector[rows(beta)] log_theta = beta - log_sum_exp(beta);
    return log_multinomial_mass(to_vector(y), log_theta, exp(log_theta));
  }
  array[] int multinomial_logit_rng(vector beta, int N) {
    return multinomial_rng(softmax(beta), N);
  }

  real log_multinomial_mass(vector y, vector log_theta, vector theta) {
    real N = sum(y);
    vector[rows(y)] terms;
    for (k in 1:rows(y)) {
      // An empty cell must not go through log(theta), whose derivative is infinite at 0.
      terms[k] = y[k] == 0 ? (N > 1000 ? -N * theta[k] : 0.0) : count_term(y[k], N, log_theta[k]);
    }
    return sum(terms) - log_peak(N);
  }
}
