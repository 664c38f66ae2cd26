transformed data {
  vector[2] v = [1, 2]';
  vector[2] w = v * v;
}
