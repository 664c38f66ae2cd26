data {
  int n = 3;
}
