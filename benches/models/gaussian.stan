// Independent normals with given sds.
data {
  int<lower=1> D;
  vector<lower=0>[D] width;
}
parameters {
  vector[D] x;
}
model {
  x ~ normal(0, width);
}
