// A one-parameter logistic item response model.
data {
  int<lower=1> N;
  array[N] int<lower=1> student;
  array[N] int<lower=1> question;
  array[N] int<lower=0, upper=1> correct;
}
parameters {
  real mean_ability;
  vector[max(student)] ability;
  vector[max(question)] difficulty;
}
model {
  mean_ability ~ normal(0.75, 1);
  ability ~ std_normal();
  difficulty ~ std_normal();
  correct ~ bernoulli_logit(mean_ability + ability[student] - difficulty[question]);
}
