parameters {
  real x;
}
model {
  if (x > 0) reject("up"); else reject("down at ", x);
}
