// The variate arrives as its Cholesky factor W, and the scale matrix as its factor S.
functions {
  real wishart_lpdf(matrix W, real nu, matrix S) {
    return log_wishart_kernel(nu, mdivide_left_tri_low(S, W))
           - (rows(W) + 1) * log_diagonal_product(W);
  }
  matrix wishart_rng(real nu, matrix S) {
    return multiply_lower_tri_self_transpose(wishart_cholesky_rng(nu, S));
  }

  real wishart_cholesky_lpdf(matrix W, real nu, matrix S) {
    return wishart_lpdf(W | nu, S) + log_cholesky_jacobian(W);
  }
  matrix wishart_cholesky_rng(real nu, matrix S) {
    return S * bartlett_rng(rows(S), nu, 0);
  }

  real inv_wishart_lpdf(matrix W, real nu, matrix S) {
    return log_wishart_kernel(nu, mdivide_left_tri_low(W, S))
           - (rows(W) + 1) * log_diagonal_product(W);
  }
  matrix inv_wishart_rng(real nu, matrix S) {
    return multiply_lower_tri_self_transpose(inv_wishart_cholesky_rng(nu, S));
  }

  real inv_wishart_cholesky_lpdf(matrix W, real nu, matrix S) {
    return inv_wishart_lpdf(W | nu, S) + log_cholesky_jacobian(W);
  }
  matrix inv_wishart_cholesky_rng(real nu, matrix S) {
    return mdivide_right_tri_low(S, bartlett_rng(rows(S), nu, 1));
  }

  // nu log det A - |A|^2 / 2 - nu K log(2) / 2 - lmgamma(K, nu / 2) for a lower triangular A, by
  // Bartlett's decomposition into chi-square and normal densities, which are stable at a large nu.
  real log_wishart_kernel(real nu, matrix A) {
    int K = rows(A);
    check_wishart_degrees(K, nu);
    real total = 0;
    for (k in 1:K) {
      total += chi_square_lpdf(square(A[k, k]) | nu - k + 1) + (k + 1) * log(A[k, k])
               + log_std_normals(A[k, 1:(k - 1)]');
    }
    return total;
  }
  // Of the map from W to W W'.
  real log_cholesky_jacobian(matrix W) {
    int K = rows(W);
    real total = K * log(2);
    for (k in 1:K) total += (K - k + 1) * log(W[k, k]);
    return total;
  }
  // A lower triangular A such that A A' is standard Wishart, or A' A if `reversed`.
  matrix bartlett_rng(int K, real nu, int reversed) {
    check_wishart_degrees(K, nu);
    matrix[K, K] A = rep_matrix(0, K, K);
    for (k in 1:K) {
      A[k, k] = sqrt(chi_square_rng(nu - (reversed ? K - k : k - 1)));
      for (j in 1:(k - 1)) A[k, j] = std_normal_rng();
    }
    return A;
  }
  void check_wishart_degrees(int K, real nu) {
    if (!(nu > K - 1)) reject("nu is ", nu, ", but must be greater than ", K - 1);
  }
}
