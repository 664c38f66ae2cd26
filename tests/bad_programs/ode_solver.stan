functions {
  vector rate(real t, vector y) { return -y; }
}
parameters {
  real x;
}
model {
  target += ode_rk45(rate, [x]', 0, {1.0})[1];
}
