parameters {
  real x;
}
model {
  log(x) <- 1;
}
