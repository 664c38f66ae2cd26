parameters {
  real x;
}
model {
  x ~ normal(−1, 1);
}
