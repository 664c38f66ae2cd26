// d independent logistic variables.
data {
  int<lower=1> d;
}
parameters {
  vector[d] x;
}
model {
  x ~ logistic(0, 1);
}
