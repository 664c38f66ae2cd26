functions {
  real f(vector v) { return v[1]; }
}
transformed data {
  real y = f(1);
}
