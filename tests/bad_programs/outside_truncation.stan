parameters {
  real x;
}
model {
  -1 ~ normal(x, 1) T[0, ];
}
