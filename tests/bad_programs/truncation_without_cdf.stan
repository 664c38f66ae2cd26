functions {
  real own_lpdf(real y) { return -y; }
}
parameters {
  real x;
}
model {
  x ~ own() T[0, ];
}
