functions {
  real f(real y) { y = 1; return y; }
}
