// A straight line with flat priors, and a gamma prior on the precision of the noise.
data {
  int<lower=0> N;
  vector[N] x;
  vector[N] y;
  real<lower=0> shape;
  real<lower=0> rate;
}
parameters {
  real intercept;
  real slope;
  real<lower=0> precision;
}
model {
  precision ~ gamma(shape, rate);
  y ~ normal(intercept + slope * x, inv_sqrt(precision));
}
