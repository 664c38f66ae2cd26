data {
  int n;
}
transformed data {
  n = 1;
}
