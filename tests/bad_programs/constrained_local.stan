parameters {
  real x;
}
model {
  real<lower=0> y = x;
}
