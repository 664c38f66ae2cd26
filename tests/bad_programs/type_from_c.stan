parameters {
  double x;
}
