transformed data {
  vector<lower=0>[2] v = [1, -1]';
}
