//! Every distribution: the library file that holds it, and its arguments' shapes and domains.
//!
//! The library defines `NAME_lpdf` or `NAME_lpmf`, and may define `NAME_lcdf`, `NAME_lccdf` and
//! `NAME_rng`, for one observation whose arguments are in their domains. If every argument is
//! `Ints` or `Reals`, the density and the CDFs are traced and must not `reject`; a CDF that has to
//! loop up to its variate is named `NAME_lcdf_sum` or `NAME_lccdf_sum` instead.

use super::argument::{Argument, Shape::*};
use super::dispatch::{Definition, Distribution, Library};
use super::domain::Domain::*;
use super::library::File;

pub fn find(name: &str) -> Option<&'static Distribution> {
    DISTRIBUTIONS.iter().find(|distribution| distribution.name == name)
}

macro_rules! arguments {
    ($($name:ident: $shape:ident $domain:expr),*) => {
        &[$(Argument { name: stringify!($name), shape: $shape, domain: $domain }),*]
    };
}

macro_rules! table {
    (
        $($file:literal { $($name:ident $arguments:tt $(rng $rng:tt)?;)* })*
        glm { $($glm:ident = $base:ident, discrete: $discrete:literal;)* }
    ) => {
        pub(super) const FILES: &[File] = &[$(($file, include_str!(concat!("library/", $file)))),*];

        pub const DISTRIBUTIONS: &[Distribution] = &[
            $($({
                const ARGUMENTS: &[Argument] = arguments! $arguments;
                let discrete = ARGUMENTS[0].shape.is_integer();
                let definition = Definition::Library(Library {
                    arguments: ARGUMENTS,
                    rng_arguments: [$(arguments! $rng,)? &[] as &[Argument]][0],
                    density: if discrete { named!($name "_lpmf") } else { named!($name "_lpdf") },
                    tails: [named!($name "_lcdf"), named!($name "_lccdf")],
                    summed_tails: [named!($name "_lcdf_sum"), named!($name "_lccdf_sum")],
                    rng: named!($name "_rng"),
                });
                Distribution { name: stringify!($name), discrete, definition }
            },)*)*
            $(Distribution {
                name: stringify!($glm),
                discrete: $discrete,
                definition: Definition::Glm(stringify!($base)),
            },)*
        ];
    };
}

macro_rules! named {
    ($name:ident $suffix:literal) => {
        concat!(stringify!($name), $suffix)
    };
}

table! {
    "common.stan" {}
    "quadrature.stan" {}
    "jags.stan" {}
    "normal.stan" {
        normal(y: Reals Number, mu: Reals Finite, sigma: Reals Positive);
        std_normal(y: Reals Number);
        lognormal(y: Reals NonNegative, mu: Reals Finite, sigma: Reals Positive);
    }
    "student_t.stan" {
        student_t(y: Reals Number, nu: Reals Positive, mu: Reals Finite, sigma: Reals Positive);
        cauchy(y: Reals Number, mu: Reals Finite, sigma: Reals Positive);
    }
    "skew_normal.stan" {
        skew_normal(y: Reals Number, xi: Reals Finite, omega: Reals Positive, alpha: Reals Finite);
    }
    "exp_mod_normal.stan" {
        exp_mod_normal(y: Reals Number, mu: Reals Finite, sigma: Reals Positive,
            lambda: Reals Positive);
    }
    "double_exponential.stan" {
        double_exponential(y: Reals Number, mu: Reals Finite, sigma: Reals Positive);
        skew_double_exponential(y: Reals Number, mu: Reals Finite, sigma: Reals Positive,
            tau: Reals Unit);
    }
    "logistic.stan" {
        logistic(y: Reals Number, mu: Reals Finite, sigma: Reals Positive);
        loglogistic(y: Reals NonNegative, alpha: Reals Positive, beta: Reals Positive);
    }
    "extreme_value.stan" {
        gumbel(y: Reals Number, mu: Reals Finite, beta: Reals Positive);
        weibull(y: Reals Number, alpha: Reals Positive, sigma: Reals Positive);
        frechet(y: Reals Positive, alpha: Reals Positive, sigma: Reals Positive);
        rayleigh(y: Reals Positive, sigma: Reals Positive);
    }
    "gamma.stan" {
        exponential(y: Reals NonNegative, beta: Reals Positive);
        gamma(y: Reals Positive, alpha: Reals Positive, beta: Reals Positive);
        chi_square(y: Reals NonNegative, nu: Reals Positive);
    }
    "inv_gamma.stan" {
        inv_gamma(y: Reals Number, alpha: Reals Positive, beta: Reals Positive);
        inv_chi_square(y: Reals Number, nu: Reals Positive);
        scaled_inv_chi_square(y: Reals Number, nu: Reals Positive, s: Reals Positive);
    }
    "pareto.stan" {
        pareto(y: Reals Number, y_min: Reals Positive, alpha: Reals Positive);
        pareto_type_2(y: Reals AtLeast("mu"), mu: Reals Finite, lambda: Reals Positive,
            alpha: Reals Positive);
    }
    "wiener.stan" {
        wiener(y: Reals Above("tau"), alpha: Reals Positive, tau: Reals Positive,
            beta: Reals Unit, delta: Reals Finite);
    }
    "von_mises.stan" {
        von_mises(y: Reals Finite, mu: Reals Finite, kappa: Reals NonNegative);
    }
    "beta.stan" {
        beta(y: Reals Unit, alpha: Reals Positive, beta: Reals Positive);
        beta_proportion(y: Reals Unit, mu: Reals OpenUnit, kappa: Reals Positive);
    }
    "uniform.stan" {
        uniform(y: Reals Number, alpha: Reals Finite, beta: Reals Above("alpha"));
        discrete_range(y: Ints Number, l: Ints Finite, u: Ints AtLeast("l"));
    }
    "bernoulli.stan" {
        bernoulli(y: Ints Unit, theta: Reals Unit);
        bernoulli_logit(y: Ints Unit, alpha: Reals Number);
    }
    "binomial.stan" {
        binomial(y: Ints UpTo("N"), N: Ints NonNegative, theta: Reals Unit);
        binomial_logit(y: Ints UpTo("N"), N: Ints NonNegative, alpha: Reals Finite);
    }
    "poisson.stan" {
        poisson(y: Ints NonNegative, lambda: Reals NonNegative);
        poisson_log(y: Ints NonNegative, alpha: Reals Number);
    }
    "neg_binomial.stan" {
        neg_binomial(y: Ints NonNegative, alpha: Reals Positive, beta: Reals Positive);
        neg_binomial_2(y: Ints NonNegative, mu: Reals Positive, phi: Reals Positive);
        neg_binomial_2_log(y: Ints NonNegative, eta: Reals Finite, phi: Reals Positive);
    }
    "beta_binomial.stan" {
        beta_binomial(y: Ints Number, N: Ints NonNegative, alpha: Reals Positive,
            beta: Reals Positive);
        dirichlet_multinomial(y: Counts NonNegative, alpha: Vector Positive)
            rng(alpha: Vector Positive, N: Int NonNegative);
    }
    "beta_neg_binomial.stan" {
        beta_neg_binomial(y: Ints NonNegative, r: Reals Positive, alpha: Reals Positive,
            beta: Reals Positive);
        yule_simon(y: Ints Positive, alpha: Reals Positive);
    }
    "hypergeometric.stan" {
        hypergeometric(y: Int UpTo("N"), N: Int NonNegative, a: Int NonNegative,
            b: Int NonNegative);
    }
    "categorical.stan" {
        categorical(y: Ints Category("theta", 0), theta: Vector Simplex);
        categorical_logit(y: Ints Category("beta", 0), beta: Vectors Finite);
        multinomial(y: Counts NonNegative, theta: Vector Simplex)
            rng(theta: Vector Simplex, N: Int NonNegative);
        multinomial_logit(y: Counts NonNegative, beta: Vector Finite)
            rng(beta: Vector Finite, N: Int NonNegative);
    }
    "ordered.stan" {
        ordered_logistic(y: Ints Category("c", 1), eta: Reals Finite, c: Vectors Ordered);
        ordered_probit(y: Ints Category("c", 1), eta: Reals Finite, c: Vectors Ordered);
    }
    "dirichlet.stan" {
        dirichlet(y: Vectors Simplex, alpha: Vectors Positive);
    }
    "multi_normal.stan" {
        multi_normal(y: Vectors Number, mu: Vectors Finite, Sigma: Square Covariance);
        multi_normal_cholesky(y: Vectors Number, mu: Vectors Finite, L: Square Unchecked);
        multi_normal_prec(y: Vectors Number, mu: Vectors Finite, Omega: Square Covariance);
        multi_student_t(y: Vectors Number, nu: Real Positive, mu: Vectors Finite,
            Sigma: Square Covariance);
        multi_student_t_cholesky(y: Vectors Number, nu: Real Positive, mu: Vectors Finite,
            L: Square Cholesky);
        multi_gp(y: Block Finite, Sigma: Square Covariance, w: Block Positive);
        multi_gp_cholesky(y: Block Finite, L: Square Unchecked, w: Block Positive);
    }
    "lkj.stan" {
        lkj_corr(y: Square Correlation, eta: Real Positive)
            rng(K: Int Positive, eta: Real Positive);
        lkj_corr_cholesky(L: Square Cholesky, eta: Real Positive)
            rng(K: Int Positive, eta: Real Positive);
    }
    "wishart.stan" {
        wishart(W: Square Covariance, nu: Real Positive, Sigma: Square Covariance);
        wishart_cholesky(L_W: Square Cholesky, nu: Real Positive, L_S: Square Cholesky);
        inv_wishart(W: Square Covariance, nu: Real Positive, Sigma: Square Covariance);
        inv_wishart_cholesky(L_W: Square Cholesky, nu: Real Positive, L_S: Square Cholesky);
    }
    "gaussian_dlm.stan" {
        gaussian_dlm_obs(y: Block Finite, F: Block Finite, G: Square Finite, V: Block Finite,
            W: Square Finite, m0: Vector Finite, C0: Square Covariance);
    }
    glm {
        normal_id_glm = normal, discrete: false;
        bernoulli_logit_glm = bernoulli_logit, discrete: true;
        binomial_logit_glm = binomial_logit, discrete: true;
        poisson_log_glm = poisson_log, discrete: true;
        neg_binomial_2_log_glm = neg_binomial_2_log, discrete: true;
        categorical_logit_glm = categorical_logit, discrete: true;
        ordered_logistic_glm = ordered_logistic, discrete: true;
    }
}
