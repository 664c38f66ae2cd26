transformed data {
  vector[2] v;
  v[1.0] = 1;
}
