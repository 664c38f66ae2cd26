// A normal with unknown mean and variance, under the conjugate prior.
data {
  int<lower=0> N;
  vector[N] y;
}
parameters {
  real mu;
  real<lower=0> variance;
}
model {
  variance ~ inv_gamma(2, 2);
  mu ~ normal(0, sqrt(10 * variance));
  y ~ normal(mu, sqrt(variance));
}
