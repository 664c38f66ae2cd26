data {
  real<lower=0> a;
  real<lower=0> b;
}
parameters {
  real<lower=0, upper=1> x;
}
model {
  x ~ beta(a, b);
}
