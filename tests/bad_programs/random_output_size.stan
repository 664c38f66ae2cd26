parameters {
  real x;
}
generated quantities {
  vector[poisson_rng(3)] v;
}
