parameters {
  real for;
}
