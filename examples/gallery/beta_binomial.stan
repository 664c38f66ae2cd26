// Successes in some trials, under a flat prior.
data {
  int<lower=0> trials;
  int<lower=0, upper=trials> successes;
}
parameters {
  real<lower=0, upper=1> rate;
}
model {
  successes ~ binomial(trials, rate);
}
