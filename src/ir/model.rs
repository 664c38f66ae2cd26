//! A model lowered with its data. Nothing here, or after here, knows the model's language.

use super::{Chart, Graph, Scalar};
use crate::data::Dataset;
use crate::error::Result;
use crate::random::Stream;

/// A model as a graph. Inputs `0..dimension()` are the coordinates of its [`Chart`], and the next
/// `random_inputs` are uniforms on (0, 1), drawn anew for each draw's generated quantities.
pub struct Model {
    pub graph: Graph,
    /// For each unconstrained coordinate, a name to use in messages: `sigma`, `beta[2]`, or
    /// just the variable's name where a transform mixes its elements.
    pub coordinates: Vec<String>,
    pub chart: Chart,
    /// The coordinates that hold integers, in increasing order. A Stan model has none.
    pub discrete: Vec<Discrete>,
    /// The log density is the sum of these, with the Jacobian and every normalising constant.
    pub terms: Vec<Term>,
    /// A point at which one of these fails is rejected.
    pub checks: Vec<Check>,
    pub sites: Vec<Site>,
    /// Parameters, transformed parameters and generated quantities, in declaration order.
    /// Each field of a tuple is a variable of its own, named as in `pair.1`.
    pub variables: Vec<Variable>,
    /// The elements of `variables`, one variable after another, each with its last index fastest.
    /// With a `generator`, those of the generated quantities are left off.
    pub outputs: Vec<Scalar>,
    pub random_inputs: usize,
    /// Where one of these fails, the draw's generated quantities are NaN.
    pub generated_checks: Vec<Check>,
    /// Set if the generated quantities are not in the graph.
    pub generator: Option<Generator>,
    pub unconstrain: Unconstrain,
    /// What to tell the user once: old syntax, and what `print` printed at compile time.
    pub notes: Vec<String>,
}

/// A model's unknowns as functions of uniforms, each drawn from its prior given its parents.
pub struct ForwardPrior {
    pub graph: Graph,
    /// The number of inputs.
    pub uniforms: usize,
    /// What the model demands of the parameters of its distributions, and of its indexes.
    pub checks: Vec<Check>,
    pub sites: Vec<Site>,
    /// Each unknown, and whether it is a whole number.
    pub draws: Vec<(Scalar, bool)>,
    /// The draws that have their unknown's support, but not its distribution.
    pub stand_ins: Vec<Scalar>,
}

/// An unknown integer. Its coordinate holds the integer itself, with no transform or Jacobian.
/// An index that depends on it is a chain of selects, with a check of its range.
#[derive(Clone, Copy, Debug)]
pub struct Discrete {
    pub coordinate: usize,
    /// The support lies in `lower..=upper`. The terms and checks may narrow it.
    pub lower: i64,
    pub upper: Option<i64>,
    /// A value that is likely to be valid, as a function of the other coordinates.
    pub initial: Scalar,
}

/// Computes the elements of all generated quantities at one unconstrained point.
pub type Generator = Box<dyn Fn(&[f64], Stream) -> Result<Vec<f64>> + Send + Sync>;

/// Overwrites the unconstrained coordinates of the parameters that the dataset holds, and leaves the others.
/// A bound that depends on a parameter uses that parameter's value at the updated point.
/// A value that breaks its constraint or size, or a name that is no variable, is an error.
pub type Unconstrain = Box<dyn Fn(&Dataset, &mut [f64]) -> Result<()> + Send + Sync>;

/// An index into [`Model::sites`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct SiteId(pub u32);

/// A statement or declaration that a message can blame. All the passes of a loop share one.
#[derive(Clone, Debug)]
pub struct Site {
    /// As in `model.stan:3`.
    pub place: String,
    /// The source line, trimmed.
    pub text: String,
    /// For a check, what has gone wrong when it fails; else empty.
    pub cause: String,
    /// Whether its terms include the density of something known. One that has folded to a constant
    /// shows in no other way.
    pub observes: bool,
}

#[derive(Clone, Copy, Debug)]
pub struct Term {
    pub value: Scalar,
    pub site: SiteId,
}

#[derive(Clone, Copy, Debug)]
pub struct Check {
    /// 1 or 0.
    pub holds: Scalar,
    pub site: SiteId,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Parameter,
    Transformed,
    Generated,
}

#[derive(Clone, Debug)]
pub struct Variable {
    pub name: String,
    pub shape: Vec<usize>,
    pub role: Role,
    pub integer: bool,
}

impl Variable {
    /// The number of elements.
    pub fn size(&self) -> usize {
        self.shape.iter().product()
    }

    /// The name of element `flat`, indexed from 1, as in `L[2,1]`.
    pub fn element_name(&self, mut flat: usize) -> String {
        if self.shape.is_empty() {
            return self.name.clone();
        }
        let mut indexes = Vec::new();
        for extent in self.shape.iter().rev() {
            indexes.push((flat % extent + 1).to_string());
            flat /= extent;
        }
        indexes.reverse();
        format!("{}[{}]", self.name, indexes.join(","))
    }
}

impl Model {
    pub fn dimension(&self) -> usize {
        self.coordinates.len()
    }

    pub fn is_discrete(&self, coordinate: usize) -> bool {
        self.discrete.binary_search_by_key(&coordinate, |unknown| unknown.coordinate).is_ok()
    }

    /// The log density by the plainest route; −∞ where a check fails.
    pub fn plain_log_density(&self, position: &[f64]) -> f64 {
        let values = self.plain_values(position);
        if self.checks.iter().any(|check| values.get(check.holds) == 0.0) {
            return f64::NEG_INFINITY;
        }
        self.terms.iter().map(|term| values.get(term.value)).sum()
    }

    /// Every node's value at `position`, with each random input at one half.
    pub fn plain_values(&self, position: &[f64]) -> super::graph::Values {
        let mut inputs = position.to_vec();
        inputs.resize(self.dimension() + self.random_inputs, 0.5);
        self.graph.evaluate(&inputs)
    }
}
