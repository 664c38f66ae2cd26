//! Models that strain the rolling of loops. Each is to follow [`DATA`].

pub const DATA: &str = "transformed data {
  int N = 150; array[N] int g; array[N] int k; vector[N] y; matrix[N, 12] X;
  for (n in 1:N) {
    g[n] = 1 + (n * n) % 7; k[n] = (n * 5) % 3; y[n] = sin(n);
    for (j in 1:12) X[n, j] = j < 4 ? (n %/% j) % 2 : cos(n * j);
  }
}";

/// One model for each way in which a graph can be cut into loops.
pub const SHAPES: &[(&str, &str)] = &[
    ("regression", "parameters { vector[12] b; real<lower=0> s; } model { y ~ normal(X * b, s); }"),
    ("logistic", "parameters { vector[12] b; } model { for (n in 1:N) (k[n] > 0) ~ bernoulli_logit(X[n] * b); }"),
    ("counts", "parameters { vector[12] b; vector[7] a; } model { k ~ poisson_log(a[g] + X * b); }"),
    (
        "groups",
        "parameters { vector[7] z; real m; real b; vector<lower=0>[7] s; real<lower=0> t; }
         model { vector[7] a = m + t * z; y ~ normal(a[g] + b * X[:, 1], s[g]); z ~ std_normal(); }",
    ),
    (
        "recurrence",
        "parameters { real<lower=0> w; real<lower=0, upper=1> a; real m; }
         model { real s = 1; for (n in 2:N) { s = sqrt(w + a * square(s) / 2 + square(y[n - 1] - m)); y[n] ~ normal(m, s); } }",
    ),
    (
        "alternating recurrences",
        "parameters { real a; real b; }
         model { real u = a; real v = b; for (n in 1:N) { u = tanh(u * v + y[n]); v = inv_logit(v - u) * u; target += -square(u - v); } }",
    ),
    (
        "unshared recurrence",
        "parameters { real a; } model { real u = a; for (n in 1:2000) u = tanh(0.9 * u + a / n); target += u; }",
    ),
    (
        "hidden Markov",
        "parameters { array[2] simplex[2] p; ordered[2] m; }
         model { vector[2] f = [0, 0]';
           for (n in 1:N) { vector[2] h; for (j in 1:2) h[j] = log_sum_exp(f[1] + log(p[1, j]), f[2] + log(p[2, j])) + normal_lpdf(y[n] | m[j], 1); f = h; }
           target += log_sum_exp(f); }",
    ),
    (
        "long sums",
        "parameters { vector[60] v; } model { target += -square(sum(exp(v)) / 60) + log_sum_exp(v .* y[1:60]) - dot_self(softmax(v)); }",
    ),
    (
        "Cholesky",
        "parameters { real<lower=0> r; real<lower=0> a; }
         model { y[1:14] ~ multi_normal(rep_vector(0, 14), add_diag(gp_exp_quad_cov(to_array_1d(X[1:14, 5]), a, r), 0.5)); }",
    ),
    (
        "branches that would be NaN",
        "parameters { vector[7] a; }
         model { for (n in 1:N) { real d = a[g[n]] - y[n]; real l = log(d); real r = sqrt(-d); target += d > 0 ? l * d + l : -r * r * r; } }",
    ),
    (
        "equal observations",
        "parameters { vector[7] a; real b; real<lower=0> s; }
         model { for (n in 1:N) target += normal_lpdf(k[n] | a[g[n]] + X[n, 1] * b, s); }",
    ),
    (
        "mixture",
        "parameters { vector[2] m; real<lower=0, upper=1> p; }
         model { for (n in 1:N) target += log_mix(p, normal_lpdf(y[n] | m[1], 1), normal_lpdf(y[n] | m[2], 2)); }",
    ),
    (
        "roots of what may be negative",
        "parameters { real a; real b; } model { target += square(sqrt(a)) - square(b / sqrt(exp(a) + 1)); }",
    ),
    ("checks", "parameters { real a; real b; } model { for (n in 1:N) y[n] ~ cauchy(b, 0.8 + a * X[n, 6]); }"),
];
