parameters {
  real x;
}
generated quantities {
  int n = 0;
  while (n < x) n += 1;
  n = 0.5;
}
