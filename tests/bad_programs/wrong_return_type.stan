functions {
  int f() { return 1.5; }
}
transformed data {
  int n = f();
}
