// Ten normals with sds 0.1, 0.2, ..., 1.
parameters {
  vector[10] x;
}
model {
  x ~ normal(0, linspaced_vector(10, 0.1, 1));
}
