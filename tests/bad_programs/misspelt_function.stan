parameters {
  real x;
}
model {
  target += inv_logti(x);
}
