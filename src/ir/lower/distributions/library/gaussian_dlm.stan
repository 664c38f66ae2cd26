functions {
  // The Kalman filter for y[t] ~ N(F' x[t], V), x[t] ~ N(G x[t - 1], W) and x[0] ~ N(m0, C0).
  // V is a matrix, or the vector of its diagonal.
  real gaussian_dlm_obs_lpdf(matrix y, matrix F, matrix G, matrix V, matrix W, vector m0,
                             matrix L0) {
    int n = rows(G);
    int r = rows(y);
    if (rows(F) != n || cols(F) != r) {
      reject("F has ", rows(F), " rows and ", cols(F), " columns, but must have ", n, " and ", r);
    }
    check_semidefinite(V);
    check_semidefinite(W);
    vector[n] m = m0;
    matrix[n, n] C = multiply_lower_tri_self_transpose(L0);
    vector[cols(y)] terms;
    for (t in 1:cols(y)) {
      vector[n] a = G * m;
      matrix[n, n] R = symmetrize_from_lower_tri(G * C * G' + W);
      matrix[r, r] L = cholesky_decompose(symmetrize_from_lower_tri(F' * R * F + V));
      vector[r] z = mdivide_left_tri_low(L, y[ : , t] - F' * a);
      matrix[r, n] gain = mdivide_left_tri_low(L, F' * R);
      terms[t] = log_std_normals(z) - log_diagonal_product(L);
      m = a + gain' * z;
      C = R - crossprod(gain);
    }
    return sum(terms);
  }
  real gaussian_dlm_obs_lpdf(matrix y, matrix F, matrix G, vector V, matrix W, vector m0,
                             matrix L0) {
    return gaussian_dlm_obs_lpdf(y | F, G, diag_matrix(V), W, m0, L0);
  }

  // A noise covariance may be singular. With a ridge far below its scale it must still factor.
  void check_semidefinite(matrix S) {
    matrix[rows(S), rows(S)] L = cholesky_decompose(add_diag(S, 1e-6 * diagonal(S) + 1e-30));
  }
}
