parameters {
  real x;
}
model {
  exp(x);
}
