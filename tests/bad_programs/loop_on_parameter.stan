parameters {
  real x;
}
model {
  real y = x;
  while (y < 10) y += 1;
}
