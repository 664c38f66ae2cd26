parameters {
  vectr[3] x;
}
