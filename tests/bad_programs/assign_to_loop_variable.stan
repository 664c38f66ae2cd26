parameters {
  real x;
}
model {
  for (i in 1:2) i = 3;
}
