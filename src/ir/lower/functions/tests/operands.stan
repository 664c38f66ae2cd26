  // Operands that move with `t`, keeping their symmetry and their sums.
  real a = 0.7 + t;
  real b = 1.9 - 2 * t;
  int n = (t < 1) * 7;
  array[4] int k = {3, -1, 4, n};
  array[4] real x = {0.5 + t, -1.25 + 2 * t, 2.5 - t, 0.75 + 3 * t};
  vector[3] u = [1.5 + t, -0.5 - 2 * t, 2.25 + 3 * t]';
  vector[3] v = [-0.3 + 2 * t, 0.8 + t, 0.1 - t]';
  vector[3] p = [0.2 + t, 0.5 - 3 * t, 0.3 + 2 * t]';
  row_vector[3] r = [0.6 - t, 1.1 + 4 * t, -2 + t];
  vector[0] none;
  array[3] vector[3] points = {u, v, p};
  matrix[3, 3] A = [[0.1 + t, 2 - t, -1 + 2 * t], [1.5 + 3 * t, -0.4 + t, 0.9 - t], [-3 + t, 0.7 - 2 * t, 0.3 + t]];
  matrix[3, 2] B = [[1 + t, -2 + t], [0.5 - t, 0.25 + 2 * t], [-1.5 + 3 * t, 3 - t]];
  matrix[3, 3] S = [[4 + t, 1 - t, -0.5 + 2 * t], [1 - t, 3 + 2 * t, 0.8 + t], [-0.5 + 2 * t, 0.8 + t, 2 - t]];
  matrix[3, 3] L = [[2 + t, 0, 0], [-0.6 + t, 1.5 - t, 0], [0.3 - 2 * t, 0.9 + t, 0.7 + t]];
  matrix[3, 3] P = [[0.7 + t, 0.2 - 2 * t, 0.1 + t], [0.3 - t, 0.4 + 3 * t, 0.3 - 2 * t], [0.05 + t, 0.15, 0.8 - t]];
