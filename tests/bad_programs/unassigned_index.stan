transformed data {
  int n;
  real y = {1.0}[n];
}
