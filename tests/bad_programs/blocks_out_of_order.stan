model {
}
parameters {
  real x;
}
