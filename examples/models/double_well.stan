// Two wells, at -2 and 2.
parameters {
  real q;
}
model {
  target += -(square(q) - 2 * log(cosh(2 * q)) + 3);
}
