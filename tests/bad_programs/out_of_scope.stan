parameters {
  real x;
}
model {
  for (i in 1:2) { real y = i; }
  target += y;
}
