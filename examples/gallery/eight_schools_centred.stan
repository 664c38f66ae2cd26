// The posterior of the bundled eight_schools, with the effects themselves as parameters.
data {
  vector[8] effect;
  vector<lower=0>[8] error;
}
parameters {
  real mu;
  real<lower=0> tau;
  vector[8] theta;
}
model {
  theta ~ normal(mu, tau);
  effect ~ normal(theta, error);
}
