//! Stan's distributions. Each is written once, in the Stan language, under `library/`.

use super::context::{Context, Fault, Outcome};
use super::value::Value;
use crate::ir::Scalar;

pub struct Distribution {
    /// As after `~`: `normal`, `bernoulli_logit_glm`.
    pub name: &'static str,
    pub discrete: bool,
}

/// A function of a distribution, by its suffix.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Suffix {
    /// `_lpdf`, `_lpmf`, `_lupdf`, `_lupmf` and `~`. All of them keep the normalising constant.
    LogDensity,
    Cdf,
    LogCdf,
    LogCcdf,
    Rng,
}

pub const DISTRIBUTIONS: &[Distribution] = &[];

pub fn find(name: &str) -> Option<&'static Distribution> {
    DISTRIBUTIONS.iter().find(|distribution| distribution.name == name)
}

/// The file name and text of the library file that defines `function`. The text is a `functions` block.
pub fn library_source(_function: &str) -> Option<(&'static str, &'static str)> {
    None
}

impl Distribution {
    /// Whether Stan has this function of the distribution.
    pub fn has(&self, _suffix: Suffix) -> bool {
        false
    }

    /// The log density, log CDF or log complementary CDF of each observation, not yet summed, with
    /// the arguments checked. The variate is the first argument.
    pub fn terms(
        &self,
        _: &mut dyn Context,
        _suffix: Suffix,
        _arguments: &[Value],
    ) -> Outcome<Vec<Scalar>> {
        Err(Fault::Signature)
    }

    /// The function's value as Stan defines it, vectorised.
    pub fn call(
        &self,
        _: &mut dyn Context,
        _suffix: Suffix,
        _arguments: &[Value],
    ) -> Outcome<Value> {
        Err(Fault::Signature)
    }
}
