functions {
  real f(real y) { return y < 1 ? y : f(y / 2); }
}
parameters {
  real x;
}
model {
  target += f(x);
}
