// A normal whose precision matrix is whitening' * whitening.
data {
  int<lower=1> D;
  matrix[D, D] whitening;
}
parameters {
  vector[D] x;
}
model {
  whitening * x ~ std_normal();
}
