// Lewandowski, Kurowicka and Joe (2009). A correlation matrix arrives as its Cholesky factor L.
functions {
  real lkj_corr_lpdf(matrix L, real eta) {
    return 2 * (eta - 1) * log_diagonal_product(L) + log_lkj_constant(rows(L), eta);
  }
  matrix lkj_corr_rng(int K, real eta) {
    matrix[K, K] y = multiply_lower_tri_self_transpose(lkj_corr_cholesky_rng(K, eta));
    for (k in 1:K) y[k, k] = 1;
    return y;
  }

  real lkj_corr_cholesky_lpdf(matrix L, real eta) {
    int K = rows(L);
    real total = log_lkj_constant(K, eta);
    for (k in 2:K) total += (K - k + 2 * (eta - 1)) * log(L[k, k]);
    return total;
  }
  // The onion method: each row is k - 1 normals and a chi variate, scaled to unit length.
  matrix lkj_corr_cholesky_rng(int K, real eta) {
    matrix[K, K] L = identity_matrix(K);
    for (k in 2:K) {
      vector[k] z = append_row(std_normals_rng(k - 1), sqrt(chi_square_rng(2 * eta + K - k)));
      L[k, 1:k] = z' / sqrt(dot_self(z));
    }
    return L;
  }

  real log_lkj_constant(int K, real eta) {
    real total = 0;
    for (k in 1:(K - 1)) {
      total += log_rising(eta + 0.5 * (K - 1 - k), 0.5 * k) - 0.5 * k * log(pi());
    }
    return total;
  }
}
