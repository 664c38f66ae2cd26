parameters {
  real x;
}
model {
  vector[1 + (x > 0)] v;
}
