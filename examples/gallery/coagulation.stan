// The model of ../models/coagulation.jags, with flat priors on mu, tau and log sigma.
data {
  int<lower=1> G;
  array[G] int<lower=1> count;
  vector[sum(count)] seconds;
}
parameters {
  real mu;
  real<lower=0> tau;
  real log_sigma;
  vector[G] theta;
}
transformed parameters {
  real sigma = exp(log_sigma);
}
model {
  int first = 1;
  for (g in 1:G) {
    segment(seconds, first, count[g]) ~ normal(theta[g], sigma);
    first += count[g];
  }
  theta ~ normal(mu, tau);
}
