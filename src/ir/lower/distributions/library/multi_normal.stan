// Every covariance or precision matrix arrives here as its Cholesky factor L.
functions {
  real multi_normal_lpdf(vector y, vector mu, matrix L) {
    return log_std_normals(mdivide_left_tri_low(L, y - mu)) - log_diagonal_product(L);
  }
  vector multi_normal_rng(vector mu, matrix L) {
    return mu + L * std_normals_rng(rows(mu));
  }

  real multi_normal_cholesky_lpdf(vector y, vector mu, matrix L) {
    return multi_normal_lpdf(y | mu, L);
  }
  vector multi_normal_cholesky_rng(vector mu, matrix L) {
    return multi_normal_rng(mu, L);
  }

  real multi_normal_prec_lpdf(vector y, vector mu, matrix L) {
    int K = rows(y);
    vector[K] residual = y - mu;
    vector[K] z;
    for (k in 1:K) z[k] = dot_product(L[k:K, k], residual[k:K]);
    return log_std_normals(z) + log_diagonal_product(L);
  }

  real multi_student_t_lpdf(vector y, real nu, vector mu, matrix L) {
    real K = rows(y);
    return -0.5 * (nu + K) * log1p(dot_self(mdivide_left_tri_low(L, y - mu)) / nu)
           - log_diagonal_product(L) + log_rising(0.5 * nu, 0.5 * K) - 0.5 * K * log(nu * pi());
  }
  vector multi_student_t_rng(real nu, vector mu, matrix L) {
    return mu + student_t_scale_rng(nu) * (L * std_normals_rng(rows(mu)));
  }

  real multi_student_t_cholesky_lpdf(vector y, real nu, vector mu, matrix L) {
    return multi_student_t_lpdf(y | nu, mu, L);
  }
  vector multi_student_t_cholesky_rng(real nu, vector mu, matrix L) {
    return multi_student_t_rng(nu, mu, L);
  }

  // Row d of y is normal with mean 0 and covariance L L' / w[d].
  real multi_gp_lpdf(matrix y, matrix L, vector w) {
    if (rows(y) != rows(w) || cols(y) != rows(L)) {
      reject("y has ", rows(y), " rows and ", cols(y), " columns, but must have ", rows(w),
             " (the size of w) and ", rows(L), " (the size of the kernel matrix)");
    }
    matrix[cols(y), rows(y)] z = mdivide_left_tri_low(L, y');
    return log_std_normals(to_vector(diag_post_multiply(z, sqrt(w))))
           + 0.5 * cols(y) * sum(log(w)) - rows(y) * log_diagonal_product(L);
  }
  real multi_gp_cholesky_lpdf(matrix y, matrix L, vector w) {
    return multi_gp_lpdf(y | L, w);
  }

  real log_std_normals(vector z) {
    return -0.5 * sum(square(z)) - 0.5 * rows(z) * log(2 * pi());
  }
  real log_diagonal_product(matrix L) {
    return sum(log(diagonal(L)));
  }
  vector std_normals_rng(int K) {
    vector[K] z;
    for (k in 1:K) z[k] = std_normal_rng();
    return z;
  }
}
