transformed data {
  int n = -1;
  vector[n] v;
}
