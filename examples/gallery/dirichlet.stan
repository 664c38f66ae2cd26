parameters {
  simplex[3] theta;
}
model {
  theta ~ dirichlet([3, 6, 4]');
}
