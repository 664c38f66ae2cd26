transformed data {
  int n = 100000 * 100000;
}
