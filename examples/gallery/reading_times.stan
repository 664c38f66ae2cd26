// Lognormal reading times in an easy and a hard condition, with flat priors.
data {
  int<lower=0> N;
  vector<lower=0, upper=1>[N] hard;
  vector<lower=0>[N] milliseconds;
}
parameters {
  real base;
  real effect;
  real log_sigma;
}
model {
  milliseconds ~ lognormal(base + effect * hard, exp(log_sigma));
}
generated quantities {
  // The difference between the conditions' medians.
  real slowdown = exp(base + effect) - exp(base);
  real next_easy = lognormal_rng(base, exp(log_sigma));
  real next_hard = lognormal_rng(base + effect, exp(log_sigma));
}
