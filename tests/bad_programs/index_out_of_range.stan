functions {
  real last(vector v) { return v[size(v) + 1]; }
}
transformed data {
  real y = last([1, 2]');
}
