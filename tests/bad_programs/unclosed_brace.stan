parameters {
  real x;
model {
}
