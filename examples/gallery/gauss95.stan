// Two unit normals with correlation 0.95.
parameters {
  vector[2] x;
}
model {
  x ~ multi_normal([0, 0]', [[1, 0.95], [0.95, 1]]);
}
