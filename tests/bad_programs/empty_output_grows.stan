generated quantities {
  vector[0] v = [1, 2]';
}
