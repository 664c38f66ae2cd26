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
    "normal.stan" {
        normal(y: Reals Number, mu: Reals Finite, sigma: Reals Positive);
        std_normal(y: Reals Number);
        lognormal(y: Reals NonNegative, mu: Reals Finite, sigma: Reals Positive);
    }
    "student_t.stan" {
        student_t(y: Reals Number, nu: Reals Positive, mu: Reals Finite, sigma: Reals Positive);
        cauchy(y: Reals Number, mu: Reals Finite, sigma: Reals Positive);
    }
    "gamma.stan" {
        exponential(y: Reals NonNegative, beta: Reals Positive);
        gamma(y: Reals NonNegative, alpha: Reals Positive, beta: Reals Positive);
        chi_square(y: Reals NonNegative, nu: Reals Positive);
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
    glm {
        normal_id_glm = normal, discrete: false;
        bernoulli_logit_glm = bernoulli_logit, discrete: true;
        binomial_logit_glm = binomial_logit, discrete: true;
        poisson_log_glm = poisson_log, discrete: true;
        neg_binomial_2_log_glm = neg_binomial_2_log, discrete: true;
    }
}
