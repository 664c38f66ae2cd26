functions {
  real dirichlet_lpdf(vector y, vector alpha) {
    int K = rows(alpha);
    real total = sum(alpha);
    int large = max(alpha) > 1000;
    vector[K] terms;
    for (k in 1:K) terms[k] = shape_term(alpha[k], total, log(y[k]), large);
    return sum(terms) + (K - 1) * log(total) - log_shape_peak(total);
  }
  vector dirichlet_rng(vector alpha) {
    vector[rows(alpha)] log_share;
    for (k in 1:rows(alpha)) log_share[k] = log_std_gamma_rng(alpha[k]);
    return softmax(log_share);
  }
}
