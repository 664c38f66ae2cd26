parameters {
  real slope;
}
model {
  slop ~ normal(0, 1);
}
