paramters {
  real x;
}
