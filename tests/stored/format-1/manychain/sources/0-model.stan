data { array[3] int counts; }
parameters { real mu; simplex[3] share; }
model {
  mu ~ normal(1, 2);
  counts ~ multinomial(share);
}
generated quantities { int<lower=0, upper=1> positive = mu > 0; }
