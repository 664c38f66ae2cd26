transformed data {
  reject("n is ", 3);
}
