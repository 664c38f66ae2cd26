parameters {
  real x;
}
model {
  print("x);
}
