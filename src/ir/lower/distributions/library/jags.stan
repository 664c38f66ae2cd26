// What JAGS models need and Stan lacks.
//
// A quantile function is given the log probabilities both below and above the value, and uses
// whichever keeps its digits.
functions {
  real generalized_gamma_lpdf(real y, real r, real lambda, real b) {
    real z = log(lambda) + log(y);
    return weighted(b * r - 1, z) - exp(b * z) + log(b) + log(lambda) - lgamma(r);
  }
  real generalized_gamma_lcdf(real y, real r, real lambda, real b) {
    return y == 0 ? negative_infinity() : log_gamma_p(r, exp(b * (log(lambda) + log(y))));
  }
  real generalized_gamma_lccdf(real y, real r, real lambda, real b) {
    return y == 0 ? 0.0 : log_gamma_q(r, exp(b * (log(lambda) + log(y))));
  }
  real generalized_gamma_rng(real r, real lambda, real b) {
    return exp(log_std_gamma_rng(r) / b) / lambda;
  }

  // The F distribution: n y / (n y + m) is Beta(n / 2, m / 2).
  real snedecor_lpdf(real y, real n, real m) {
    return weighted(0.5 * n - 1, log(y)) + 0.5 * n * log(n / m) - 0.5 * (n + m) * log1p(n * y / m)
           - lbeta(0.5 * n, 0.5 * m);
  }
  real snedecor_lcdf(real y, real n, real m) {
    if (y == 0) return negative_infinity();
    return log_beta_tail(0.5 * n, 0.5 * m, n * y / (n * y + m), m / (n * y + m));
  }
  real snedecor_lccdf(real y, real n, real m) {
    return y == 0 ? 0.0 : log_beta_tail(0.5 * m, 0.5 * n, m / (n * y + m), n * y / (n * y + m));
  }
  real snedecor_rng(real n, real m) {
    return m / n * exp(log_std_gamma_rng(0.5 * n) - log_std_gamma_rng(0.5 * m));
  }

  real binomial_probit_lpmf(int y, real N, real eta) {
    if (N == 1) return log_Phi((2.0 * y - 1) * eta);
    return log_trials(y, N, log_Phi(eta), log_Phi(-eta));
  }
  real binomial_cloglog_lpmf(int y, real N, real eta) {
    return log_trials(y, N, log_inv_cloglog(eta), -exp(eta));
  }
  real log_trials(real y, real N, real log_success, real log_failure) {
    if (y == 0) return N == 0 ? 0.0 : N * log_failure;
    if (y == N) return N * log_success;
    return count_term(y, N, log_success) + count_term(N - y, N, log_failure) - log_peak(N);
  }

  // log(u exp(a) + (1 - u) exp(b)), of which one term may be 0.
  real log_blend(real u, real a, real b) {
    real top = a > b ? a : b;
    return top + log(u * exp(a - top) + (1 - u) * exp(b - top));
  }

  real normal_quantile(real below, real above, real mu, real sigma) {
    return mu + sigma * (below < above ? 1 : -1) * std_normal_log_qf(fmin(below, above));
  }
  real lognormal_quantile(real below, real above, real mu, real sigma) {
    return exp(normal_quantile(below, above, mu, sigma));
  }
  real student_t_quantile(real below, real above, real nu, real mu, real sigma) {
    real x = inv_inc_beta(0.5 * nu, 0.5, fmin(2 * exp(fmin(below, above)), 1));
    return mu + sigma * (below < above ? -1 : 1) * sqrt(nu * (1 - x) / x);
  }
  real logistic_quantile(real below, real above, real mu, real sigma) {
    return mu + sigma * (below - above);
  }
  real double_exponential_quantile(real below, real above, real mu, real sigma) {
    return mu + sigma * (below < above ? below + log(2) : -above - log(2));
  }
  real uniform_quantile(real below, real above, real alpha, real beta) {
    return alpha * exp(above) + beta * exp(below);
  }
  real beta_quantile(real below, real above, real alpha, real beta) {
    real share = inv_inc_beta(below < above ? alpha : beta, below < above ? beta : alpha,
                              exp(fmin(below, above)));
    return below < above ? share : 1 - share;
  }
  real exponential_quantile(real below, real above, real beta) {
    return -(below < above ? log1p(-exp(below)) : above) / beta;
  }
  real weibull_quantile(real below, real above, real alpha, real sigma) {
    return sigma * exp(log(exponential_quantile(below, above, 1)) / alpha);
  }
  real pareto_quantile(real below, real above, real y_min, real alpha) {
    return y_min * exp(exponential_quantile(below, above, alpha));
  }
}
