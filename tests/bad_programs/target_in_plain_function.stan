functions {
  void f(real y) { target += y; }
}
