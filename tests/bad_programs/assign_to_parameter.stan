parameters {
  real x;
}
model {
  x = 1;
}
