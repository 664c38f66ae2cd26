parameters {
  matrix[3] m;
}
