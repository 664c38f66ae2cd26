//! A resolved program, with each function name tied to what answers to it.

use std::sync::OnceLock;

use super::library;
use crate::error::Result;
use crate::ir::lower::distributions::{self, DISTRIBUTIONS, Distribution, Suffix};
use crate::ir::lower::functions::{self, Builtin};
use crate::lang::stan::ast::Program;
use crate::lang::stan::{self, Builtins};

/// A user's program, or one file of the bundled library.
pub struct Unit {
    pub program: Program,
    pub is_library: bool,
    /// By callee. Each is found when it is first called.
    targets: Vec<OnceLock<Option<Target>>>,
}

/// What a name means where the program's own functions do not fit.
#[derive(Clone, Copy)]
pub enum Target {
    Builtin {
        builtin: &'static Builtin,
        reads_arguments: bool,
    },
    Distribution(&'static Distribution, Suffix),
    Library(&'static Unit, usize),
    ReduceSum,
    MapRect,
    /// Part of Stan, but refused. The text names the family, in the plural.
    Unsupported(&'static str),
}

/// Built-ins whose work does not grow with their arguments.
const READ_LITTLE: &str =
    "size rows cols num_elements dims head tail segment row col block sub_col sub_row diagonal";

const UNSUPPORTED: [(&str, &str); 6] = [
    (
        "ODE solvers",
        "ode_rk45 ode_rk45_tol ode_bdf ode_bdf_tol ode_adams ode_adams_tol ode_ckrk ode_ckrk_tol \
         ode_adjoint_tol_ctl integrate_ode integrate_ode_rk45 integrate_ode_bdf integrate_ode_adams",
    ),
    ("DAE solvers", "dae dae_tol"),
    (
        "algebraic solvers",
        "algebra_solver algebra_solver_newton solve_newton solve_newton_tol solve_powell \
         solve_powell_tol",
    ),
    ("numerical integrals", "integrate_1d"),
    (
        "embedded Laplace approximations",
        "laplace_marginal laplace_marginal_tol laplace_latent_rng laplace_latent_tol_rng",
    ),
    (
        "complex numbers",
        "to_complex get_real get_imag conj arg polar proj norm fft fft2 inv_fft inv_fft2 \
         eigenvalues eigenvectors eigendecompose complex_schur_decompose \
         complex_schur_decompose_t complex_schur_decompose_u",
    ),
];

const SUFFIXES: [(&str, Suffix); 6] = [
    ("_lpdf", Suffix::LogDensity),
    ("_lpmf", Suffix::LogDensity),
    ("_cdf", Suffix::Cdf),
    ("_lcdf", Suffix::LogCdf),
    ("_lccdf", Suffix::LogCcdf),
    ("_rng", Suffix::Rng),
];

fn has(distribution: &Distribution, ending: &str, suffix: Suffix) -> bool {
    ending != if distribution.discrete { "_lpdf" } else { "_lpmf" } && distribution.has(suffix)
}

fn listed(list: &str, name: &str) -> bool {
    list.split(' ').any(|entry| entry == name)
}

fn built_in(name: &str) -> Option<Target> {
    let distribution = |&(ending, suffix): &(&str, Suffix)| {
        let distribution = distributions::find(name.strip_suffix(ending)?)?;
        has(distribution, ending, suffix).then_some(Target::Distribution(distribution, suffix))
    };
    match name {
        "reduce_sum" | "reduce_sum_static" => Some(Target::ReduceSum),
        "map_rect" => Some(Target::MapRect),
        _ => SUFFIXES.iter().find_map(distribution).or_else(|| {
            functions::find(name)
                .map(function)
                .or_else(|| unsupported(name).map(Target::Unsupported))
        }),
    }
}

fn unsupported(name: &str) -> Option<&'static str> {
    const TRANSFORMS: &str = "lower_bound upper_bound lower_upper_bound offset_multiplier ordered \
        positive_ordered simplex sum_to_zero unit_vector cholesky_factor_corr cholesky_factor_cov \
        corr_matrix cov_matrix stochastic_column stochastic_row";
    if let Some((stem, "constrain" | "unconstrain" | "jacobian")) = name.rsplit_once('_')
        && listed(TRANSFORMS, stem)
    {
        return Some("transform functions");
    }
    UNSUPPORTED.iter().find(|(_, names)| listed(names, name)).map(|(family, _)| *family)
}

fn function(builtin: &'static Builtin) -> Target {
    Target::Builtin { builtin, reads_arguments: !listed(READ_LITTLE, builtin.name) }
}

struct StanFunctions;

impl Builtins for StanFunctions {
    fn contains(&self, name: &str) -> bool {
        built_in(name).is_some()
    }

    fn names(&self) -> Vec<String> {
        let of_distributions = DISTRIBUTIONS.iter().flat_map(|distribution| {
            let suffixes = SUFFIXES.iter().filter(|pair| has(distribution, pair.0, pair.1));
            suffixes.map(|(ending, _)| format!("{}{ending}", distribution.name))
        });
        let plain = functions::names().chain(["reduce_sum", "reduce_sum_static", "map_rect"]);
        plain.map(str::to_owned).chain(of_distributions).collect()
    }
}

impl Unit {
    pub fn user<'a>(
        name: &str,
        text: &str,
        includes: impl Into<stan::Includes<'a>>,
    ) -> Result<Self> {
        Self::new(stan::parse(name, text, includes)?, Some(&StanFunctions))
    }

    pub fn library(name: &str, text: &str) -> Result<Self> {
        Self::new(stan::parse_functions(name, text)?, None)
    }

    fn new(mut program: Program, builtins: Option<&dyn Builtins>) -> Result<Self> {
        stan::resolve(&mut program, builtins)?;
        let targets = program.callees.iter().map(|_| OnceLock::new()).collect();
        Ok(Self { program, is_library: builtins.is_none(), targets })
    }

    #[inline]
    pub fn target(&self, callee: usize) -> Option<Target> {
        *self.targets[callee].get_or_init(|| {
            let callee = &self.program.callees[callee];
            let name = &*callee.name;
            if !self.is_library {
                return built_in(name);
            }
            let elsewhere = callee.overloads.is_empty().then(|| library::find(name).ok()).flatten();
            elsewhere
                .map(|(unit, callee)| Target::Library(unit, callee))
                .or_else(|| functions::find_intrinsic(name).map(function))
                .or_else(|| built_in(name))
        })
    }
}
