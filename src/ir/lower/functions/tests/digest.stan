// Boils a value down to one number that changes with its type, its shape and each of its cells.
functions {
  real digest(int x) { return x + 0.125; }
  real digest(real x) { return x; }
  real digest(vector x) {
    real total = 0.25;
    for (i in 1 : rows(x)) total += 0.01 + x[i] * 2 / (i + 0.7);
    return total;
  }
  real digest(row_vector x) { return digest(x') + 0.25; }
  real digest(matrix x) {
    real total = 0.75 + 0.03 * rows(x);
    for (j in 1 : cols(x))
      for (i in 1 : rows(x)) total += 0.01 + x[i, j] * 4 / (i + 0.7 * j * j);
    return total;
  }
  real digest(array[] int x) {
    real total = 1;
    for (i in 1 : size(x)) total += digest(x[i]) * 2 / (i + 0.2);
    return total;
  }
  real digest(array[] real x) {
    real total = 1.25;
    for (i in 1 : size(x)) total += digest(x[i]) * 2 / (i + 0.2);
    return total;
  }
  real digest(array[,] real x) {
    real total = 1.5;
    for (i in 1 : size(x)) total += digest(x[i]) * 2 / (i + 0.9);
    return total;
  }
  real digest(array[] vector x) {
    real total = 1.75;
    for (i in 1 : size(x)) total += digest(x[i]) * 2 / (i + 0.9);
    return total;
  }
}
