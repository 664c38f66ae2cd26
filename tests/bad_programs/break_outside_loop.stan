parameters {
  real x;
}
model {
  break;
}
