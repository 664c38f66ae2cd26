functions {
  real f(real y);
}
transformed data {
  real y = f(1);
}
