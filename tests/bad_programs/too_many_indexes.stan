transformed data {
  vector[2] v;
  real y = v[1, 1];
}
