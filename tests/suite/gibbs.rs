//! Gibbs sampling of Stan programs: which update each block gets, and that its draws are right.

use serde_json::Value;

use crate::command::{ALLOWED_ERRORS, Folder, SIMPLE, assert_near, number, variable, warnings};

/// The mean and the sd of a variable's draws are these, to within its effective sample size. The
/// error of an sd is about √((kurtosis − 1) / 4) of that of a mean: allow a kurtosis of 17.
#[track_caller]
pub fn assert_moments(summary: &Value, name: &str, mean: f64, sd: f64) {
    let found = variable(summary, name);
    let tolerance = ALLOWED_ERRORS * number(&found["mcse"]);
    assert_near(&format!("mean of {name}"), number(&found["mean"]), mean, tolerance);
    assert_near(&format!("sd of {name}"), number(&found["sd"]), sd, 2.0 * tolerance);
}

#[track_caller]
pub fn assert_converged(summary: &Value) {
    assert_eq!(summary["converged"], true, "{}", warnings(summary));
}

#[track_caller]
pub fn assert_checked(folder: &Folder, file: &str, lines: &[&str]) {
    let outcome = folder.run(&format!("check {file}"));
    for line in lines {
        let text = outcome.text();
        assert!(text.lines().any(|said| said.trim() == *line), "no `{line}` in\n{text}");
    }
}

/// `check` says these lines, and the variables have these means and variances.
#[track_caller]
fn assert_posterior(model: &str, lines: &[&str], moments: &[(&str, f64, f64)]) {
    let folder = Folder::with_model(model);
    assert_checked(&folder, "model.stan", lines);
    let summary = folder.sample("--sampler gibbs");
    assert_converged(&summary);
    for &(name, mean, variance) in moments {
        assert_moments(&summary, name, mean, variance.sqrt());
    }
}

/// `check` says these lines, and every mean agrees with that by HMC, which shares no conditional.
#[track_caller]
fn assert_agrees_with_hmc(model: &str, lines: &[&str]) {
    let folder = Folder::with_model(model);
    assert_checked(&folder, "model.stan", lines);
    let [gibbs, hmc] = ["--sampler gibbs", "--precision f64"].map(|flags| folder.sample(flags));
    assert_converged(&gibbs);
    for found in gibbs["variables"].as_array().unwrap() {
        let name = found["name"].as_str().unwrap();
        let other = variable(&hmc, name);
        let tolerance = ALLOWED_ERRORS * number(&found["mcse"]).hypot(number(&other["mcse"]));
        assert_near(name, number(&found["mean"]), number(&other["mean"]), tolerance);
    }
}

fn beta_variance(a: f64, b: f64) -> f64 {
    a * b / (a + b).powi(2) / (a + b + 1.0)
}

#[test]
fn counts_give_beta_posteriors() {
    assert_posterior(
        "parameters { real<lower=0, upper=1> flat, large, coin; }
         model {
           2 ~ binomial(10, flat);
           large ~ beta(2000, 500); 3000 ~ binomial(5000, large);
           coin ~ beta(1, 2); {1, 0, 1, 1} ~ bernoulli(1 - coin);
         }",
        &[
            "flat: beta",
            "posterior: flat ~ Beta(3, 9)",
            "posterior: large ~ Beta(5000, 2500)",
            "posterior: coin ~ Beta(2, 5)",
        ],
        &[
            ("flat", 0.25, beta_variance(3.0, 9.0)),
            ("large", 2.0 / 3.0, beta_variance(5000.0, 2500.0)),
            ("coin", 2.0 / 7.0, beta_variance(2.0, 5.0)),
        ],
    );
}

#[test]
fn rates_precisions_variances_and_sds_give_gamma_posteriors() {
    // The squares of y sum to 20.
    assert_posterior(
        "transformed data { vector[14] y = [1, -1, 2, -2, 1, -1, 1, 1, -1, 1, 0, 0, 2, 0]'; }
         parameters { real<lower=0> rate, precision, variance, sigma; }
         model {
           rate ~ gamma(2, 1); {0, 3, 250} ~ poisson(rate * [1, 2, 60]');
           precision ~ gamma(3, 2); y ~ normal(0, 1 / sqrt(precision));
           variance ~ inv_gamma(3, 2); y ~ normal(0, sqrt(variance));
           y ~ normal(0, sigma); target += -7 * log(sigma);
         }
         generated quantities { real squared = square(sigma); }",
        &[
            "posterior: rate ~ Gamma(255, 64)",
            "posterior: precision ~ Gamma(10, 12)",
            "posterior: variance ~ InverseGamma(10, 12)",
            "posterior: sigma^2 ~ InverseGamma(10, 10)",
        ],
        &[
            ("rate", 255.0 / 64.0, 255.0 / 4096.0),
            ("precision", 10.0 / 12.0, 10.0 / 144.0),
            ("variance", 12.0 / 9.0, 144.0 / 81.0 / 8.0),
            ("squared", 10.0 / 9.0, 100.0 / 81.0 / 8.0),
        ],
    );
}

#[test]
fn normal_means_and_coefficients_give_normal_posteriors() {
    // For a and b, XᵀX = [[3, 3], [3, 5]] and Xᵀy = [8, 11].
    assert_posterior(
        "parameters { real mu, far, a, b; }
         model {
           mu ~ normal(0, 1); [1, 2, 3] ~ normal(mu, 1);
           [1e9 - 1, 1e9, 1e9, 1e9 + 1] ~ normal(far, 1);
           [1, 3, 4] ~ normal(a + b * [0, 1, 2], 1);
         }",
        &[
            "posterior: mu ~ Normal(mean 1.5, sd 0.5)",
            "a, b: multivariate normal",
            "posterior: a, b ~ MultiNormal(mean [1.16667, 1.5], covariance [[0.833333, -0.5], [-0.5, 0.5]])",
        ],
        &[("mu", 1.5, 0.25), ("far", 1e9, 0.25), ("a", 7.0 / 6.0, 5.0 / 6.0), ("b", 1.5, 0.5)],
    );
}

#[test]
fn bounded_normal_means_give_truncated_normal_posteriors() {
    use std::f64::consts::FRAC_2_PI;
    let half = (FRAC_2_PI.sqrt(), 1.0 - FRAC_2_PI);
    // Beyond a = 50 sd, the excess has mean 1/a − 2/a³ and variance 1/a² − 6/a⁴.
    assert_posterior(
        "parameters {
           real<lower=0> up, tail; real<upper=3> down; real<lower=-1e8, upper=1e8> wide;
           real<lower=2, upper=100> low; real<lower=-100, upper=-2> high;
         }
         model {
           1 ~ normal(up + 1, 1); -50 ~ normal(tail, 1); down ~ normal(3, 1);
           wide ~ uniform(-1e8, 1e8); 5 ~ normal(wide, 0.01); low ~ normal(2, 1); high ~ normal(-2, 1);
         }",
        &["tail: truncated normal", "wide: truncated normal", "low: truncated normal", "high: truncated normal"],
        &[
            ("up", half.0, half.1),
            ("tail", 0.02 - 2.0 / 125e3, 4e-4 - 6.0 / 625e4),
            ("down", 3.0 - half.0, half.1),
            ("wide", 5.0, 1e-4),
            ("low", 2.0 + half.0, half.1),
            ("high", -2.0 - half.0, half.1),
        ],
    );
}

#[test]
fn a_bounded_density_may_curve_upwards() {
    // The integral of xᵏ exp(c x²) over (0, 1), as a series in c.
    let integral = |k: f64, c: f64| {
        let terms = (0..40).map(f64::from).scan(1.0, |term, n| {
            Some(std::mem::replace(term, *term * c / (n + 1.0)) / (2.0 * n + k + 1.0))
        });
        terms.sum::<f64>()
    };
    let [mean, square] = [1.0, 2.0].map(|k| integral(k, 1.0) / integral(0.0, 1.0));
    // With c uniform on (−3, 5) the sign changes from sweep to sweep. The midpoint rule averages.
    let over_c =
        |f: &dyn Fn(f64) -> f64| (0..800).map(|i| f(-2.995 + 0.01 * f64::from(i))).sum::<f64>();
    let [total, of_y] = [0.0, 2.0].map(|k| over_c(&|c| integral(k, c)));
    let [of_c, of_square] = [1, 2].map(|k| over_c(&|c| c.powi(k) * integral(0.0, c)) / total);
    assert_posterior(
        "parameters { real<lower=0, upper=1> x; real<lower=-1, upper=1> y; real<lower=-3, upper=5> c; }
         model { target += square(x) + c * square(y); }",
        &["x: slice step", "y: truncated normal"],
        &[("x", mean, square - mean * mean), ("y", 0.0, of_y / total), ("c", of_c, of_square - of_c * of_c)],
    );
}

#[test]
fn simplexes_and_normalised_gammas_give_dirichlet_posteriors() {
    assert_posterior(
        "parameters { simplex[3] share, large; simplex[2] pair; vector<lower=0>[3] mass; }
         transformed parameters { vector[3] part = mass / sum(mass); }
         model {
           share ~ dirichlet([2, 3, 4]'); {1, 2, 0} ~ multinomial(share); 2 ~ categorical(share);
           {999, 0, 1999} ~ multinomial(large);
           3 ~ binomial(4, pair[1]);
           mass ~ gamma([2, 3, 4], 2); {1, 3, 0} ~ multinomial(part);
         }",
        &[
            "posterior: share ~ Dirichlet(3, 6, 4)",
            "posterior: large ~ Dirichlet(1000, 1, 2000)",
            "posterior: pair ~ Dirichlet(4, 2)",
            "posterior: mass / sum(mass) ~ Dirichlet(3, 6, 4), sum(mass) ~ Gamma(9, 2)",
        ],
        &[
            ("share[1]", 3.0 / 13.0, beta_variance(3.0, 10.0)),
            ("share[2]", 6.0 / 13.0, beta_variance(6.0, 7.0)),
            ("share[3]", 4.0 / 13.0, beta_variance(4.0, 9.0)),
            ("large[2]", 1.0 / 3001.0, beta_variance(1.0, 3000.0)),
            ("pair[1]", 2.0 / 3.0, beta_variance(4.0, 2.0)),
            ("part[1]", 3.0 / 13.0, beta_variance(3.0, 10.0)),
            // E(total²) = 22.5 and E(share²) = 42 / 182.
            ("mass[2]", 27.0 / 13.0, 22.5 * 42.0 / 182.0 - (27.0f64 / 13.0).powi(2)),
        ],
    );
}

#[test]
fn covariances_and_precisions_give_wishart_posteriors() {
    // I + Σ y yᵀ is [[3, 1, 0], [1, 3, 1], [0, 1, 2]], with the inverse [[5, −2, 1], [−2, 6, −3], [1, −3, 8]] / 13.
    let wishart =
        |ij: f64, ii: f64, jj: f64| (20.0 * ij / 13.0, 20.0 * (ij * ij + ii * jj) / 169.0);
    let inverse = |ij: f64, ii: f64, jj: f64| {
        (ij / 16.0, (18.0 * ij * ij + 16.0 * ii * jj) / (17.0 * 256.0 * 14.0))
    };
    let moments = [
        ("W[1,1]", wishart(5.0, 5.0, 5.0)),
        ("W[3,2]", wishart(-3.0, 8.0, 6.0)),
        ("W[3,3]", wishart(8.0, 8.0, 8.0)),
        ("S[1,1]", inverse(3.0, 3.0, 3.0)),
        ("S[2,1]", inverse(1.0, 3.0, 3.0)),
        ("S[3,1]", inverse(0.0, 2.0, 3.0)),
        ("S[3,3]", inverse(2.0, 2.0, 2.0)),
    ];
    assert_posterior(
        "transformed data { array[3] vector[3] y = {[1, 1, 0]', [0, 1, 1]', [1, 0, 0]'}; }
         parameters { cov_matrix[3] W, S; }
         model {
           W ~ wishart(17, identity_matrix(3)); y ~ multi_normal_prec(zeros_vector(3), W);
           S ~ inv_wishart(17, identity_matrix(3)); y ~ multi_normal(zeros_vector(3), S);
         }",
        &[
            "posterior: W ~ Wishart(20, [[0.384615, -0.153846, 0.0769231], [-0.153846, 0.461538, -0.230769], [0.0769231, -0.230769, 0.615385]])",
            "posterior: S ~ InverseWishart(20, [[3, 1, 0], [1, 3, 1], [0, 1, 2]])",
        ],
        &moments.map(|(name, (mean, variance))| (name, mean, variance)),
    );
}

#[test]
fn eight_schools_and_coagulation_times_have_their_known_posteriors() {
    let run = |case: &str, lines: &[&str]| {
        let read = |file| {
            let root = env!("CARGO_MANIFEST_DIR");
            std::fs::read_to_string(format!("{root}/tests/cases/{case}/{file}")).unwrap()
        };
        let folder = Folder::with_model(&read("model.stan"));
        folder.write("data.json", &read("data.json"));
        assert_checked(&folder, "model.stan --data data.json", lines);
        let summary = folder.sample("--sampler gibbs --data data.json");
        assert_converged(&summary);
        summary
    };
    let lines = ["mu, theta: multivariate normal", "tau: inverse gamma of its square"];
    for schools in [run("eight_schools_centred", &lines), run("eight_schools", &[])] {
        assert_moments(&schools, "mu", 7.932375, 5.17839);
        assert_moments(&schools, "tau", 6.575483, 5.65037);
    }
    let coagulation = run("coagulation", &lines);
    assert_moments(&coagulation, "sigma", 2.46495, 0.415771);
    assert_moments(&coagulation, "theta[1]", 61.24374, 1.23337);
}

#[test]
fn blocks_stay_conjugate_under_unknown_hyperparameters() {
    assert_agrees_with_hmc(
        "parameters {
           real<lower=0> a, b, scale; vector<lower=0, upper=1>[3] p; vector<lower=0>[2] rate;
           simplex[3] share; vector[2] mu; cov_matrix[2] S;
         }
         model {
           {a, b, scale} ~ gamma(8, 2); p ~ beta(a, b); {1, 4, 0} ~ binomial(6, p);
           rate ~ gamma(a, scale); {3, 0} ~ poisson(rate);
           share ~ dirichlet([a, b, 2]'); {2, 0, 1} ~ multinomial(share);
           S ~ inv_wishart(12, scale * identity_matrix(2)); mu ~ normal(0, 2);
           {[1, 2]', [0, 1]', [2, 2]'} ~ multi_normal(mu, S);
         }",
        &[
            "a: slice step",
            "scale: gamma",
            "p (3 blocks): beta",
            "rate (2 blocks): gamma",
            "share: Dirichlet",
            "mu: multivariate normal",
            "S: inverse Wishart",
        ],
    );
}

#[test]
fn scalars_that_are_nearly_conjugate_get_slice_steps() {
    let names = "heavy shifted both kink cut squared clamped walled twice".split(' ');
    let lines: Vec<_> = names.map(|name| format!("{name}: slice step")).collect();
    assert_agrees_with_hmc(
        "parameters {
           real heavy, kink, squared, clamped; real<lower=0> shifted, both;
           real<lower=0, upper=2> cut; real<lower=0, upper=1> twice; real walled;
         }
         model {
           heavy ~ normal(0, 1); target += -1e-9 * heavy^4;
           shifted ~ gamma(2, 1); 3 ~ poisson(shifted + 1e-9);
           both ~ gamma(3, 1); [1, 2] ~ normal(0, both);
           kink ~ normal(0, kink > 40 ? 2 : 1);
           [1, -2, 1, 2] ~ normal(0, cut);
           squared ~ normal(1, 1); 1 ~ normal(square(squared), 2);
           clamped ~ normal(709, 1); 711 ~ normal(clamped > 710 ? 710 : clamped, 2);
           walled ~ normal(0, 1); if (walled < -3) reject(\"too low\");
           3 ~ binomial(5, 0.5 * twice);
         }",
        &lines.iter().map(String::as_str).collect::<Vec<_>>(),
    );
}

#[test]
fn vectors_and_matrices_that_are_nearly_conjugate_are_updated_in_parts() {
    assert_agrees_with_hmc(
        "parameters { simplex[3] share; vector<lower=0>[2] mass; cov_matrix[2] S; real a, b; }
         model {
           3 ~ binomial(5, share[1]);
           mass ~ gamma(3, [1, 2]); {2, 1} ~ multinomial(mass / sum(mass));
           S ~ wishart(12, 0.1 * identity_matrix(2)); [1, 2]' ~ multi_normal([0, 0]', S);
           {a, b} ~ normal(1, 0.5); 2 ~ normal(a * b, 1);
         }",
        &["share (2 blocks): slice step", "mass (2 blocks): slice step", "a: normal", "b: normal"],
    );
}

#[test]
fn an_improper_conditional_is_flagged() {
    for model in [
        "parameters { real mu, unused; } model { mu ~ normal(0, 1); }",
        "parameters { real a, b; } model { 1 ~ normal(a + b, 1); }",
        "parameters { real<lower=0> sigma; } model { 1 ~ normal(0, sigma); }",
    ] {
        let summary = Folder::with_model(model).sample("--sampler gibbs --draws 200");
        assert_eq!(summary["converged"], false, "{model}");
        assert!(warnings(&summary).contains("improper"), "{model}: {}", warnings(&summary));
    }
}

#[test]
fn draws_depend_on_neither_threads_nor_resuming() {
    let folder = Folder::with_model(
        "parameters { real mu; real<lower=0> sigma; }
         model { sigma ~ cauchy(0, 1); [1, 2, 4, 3, 5] ~ normal(mu, sigma); }",
    );
    let run = |flags: &str| folder.sample(&format!("--sampler gibbs --chains 20 {flags}"));
    let whole = run("--draws 120 --threads 1");
    assert_eq!(whole["sampler"], "gibbs");
    assert_eq!(run("--draws 120 --threads 2")["variables"], whole["variables"]);
    run("--draws 50 --output run");
    let resumed = folder.run("resume run --draws 120 --json").json();
    assert_eq!(variable(&resumed, "sigma")["quantiles"], variable(&whole, "sigma")["quantiles"]);
}

#[test]
fn gibbs_leaves_the_gpu_and_refuses_what_it_cannot_honour() {
    let folder = Folder::with_model(SIMPLE);
    let moved = folder.sample("--sampler gibbs --backend gpu --draws 10");
    assert_eq!([&moved["backend"], &moved["precision"]], ["cpu", "f64"]);
    assert!(moved["notes"].to_string().contains("Running on the CPU"), "{}", moved["notes"]);
    for flag in [
        "--precision f32",
        "--backend reference",
        "--step-size 1",
        "--metric dense",
        "--accept host",
    ] {
        let outcome = folder.run(&format!("sample model.stan --sampler gibbs {flag}"));
        outcome.assert_refused(&[flag.split(' ').next().unwrap(), "gibbs"]);
    }
}
