transformed data {
  array[2] real a = {1, 2};
  real y = sum(2 * a);
}
