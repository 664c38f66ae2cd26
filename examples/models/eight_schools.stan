// Coaching effects in eight schools (Rubin 1981), non-centred, with a flat prior on mu and tau.
transformed data {
  vector[8] effect = [28, 8, -3, 7, -1, 1, 18, 12]';
  vector[8] error = [15, 10, 16, 11, 9, 11, 10, 18]';
}
parameters {
  real mu;
  real<lower=0> tau;
  vector[8] z;
}
transformed parameters {
  vector[8] theta = mu + tau * z;
}
model {
  z ~ std_normal();
  effect ~ normal(theta, error);
}
