// Neal's 100-dimensional Gaussian, with sds 0.01, 0.02, ..., 1.00.
transformed data {
  vector[100] width = linspaced_vector(100, 0.01, 1);
}
parameters {
  vector[100] x;
}
model {
  x ~ normal(0, width);
}
