parameters {
  real x;
}
model {
  real x;
}
