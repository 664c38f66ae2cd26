//! Stan's built-in functions, other than the distributions.

use super::context::{Context, Outcome};
use super::value::Value;

pub mod arguments;
mod builders;
mod covariances;
mod decompositions;
pub mod linear;
mod markov;
pub mod mixtures;
mod operators;
mod ordering;
mod products;
pub mod reductions;
mod scalar;
mod slices;
mod solvers;
mod sparse;
mod transforms;

#[cfg(test)]
mod tests;

/// One built-in, with all its overloads. Operators go by Stan's names for them: `add`, `subtract`,
/// `multiply`, `divide`, `elt_multiply`, `elt_divide`, `minus`, `transpose`, `pow`, `mdivide_left`.
#[derive(Clone, Copy)]
pub struct Builtin {
    pub name: &'static str,
    pub call: fn(&mut dyn Context, &[Value]) -> Outcome<Value>,
}

const fn builtin(
    name: &'static str,
    call: fn(&mut dyn Context, &[Value]) -> Outcome<Value>,
) -> Builtin {
    Builtin { name, call }
}

/// Built-ins under a heading of the manual.
pub struct Group {
    #[cfg_attr(not(test), expect(dead_code, reason = "a test writes the manual"))]
    pub heading: &'static str,
    pub builtins: &'static [Builtin],
}

/// What a user's program can call.
pub const GROUPS: &[Group] = &[
    Group { heading: "Scalar functions", builtins: scalar::BUILTINS },
    Group { heading: "Operators by name", builtins: operators::BUILTINS },
    Group { heading: "Sizes and reductions", builtins: reductions::BUILTINS },
    Group { heading: "Sums on the log scale", builtins: mixtures::BUILTINS },
    Group { heading: "Building and converting containers", builtins: builders::BUILTINS },
    Group { heading: "Slicing and joining", builtins: slices::BUILTINS },
    Group { heading: "Sorting", builtins: ordering::BUILTINS },
    Group { heading: "Matrix products and diagonals", builtins: products::BUILTINS },
    Group { heading: "Division, inverses and determinants", builtins: solvers::BUILTINS },
    Group { heading: "Decompositions and matrix functions", builtins: decompositions::BUILTINS },
    Group { heading: "Sparse matrices", builtins: sparse::BUILTINS },
    Group { heading: "Gaussian process covariances", builtins: covariances::BUILTINS },
    Group { heading: "Hidden Markov models", builtins: markov::BUILTINS },
    Group { heading: "Transforms", builtins: transforms::BUILTINS },
];

pub fn find(name: &str) -> Option<&'static Builtin> {
    GROUPS.iter().flat_map(|group| group.builtins).find(|builtin| builtin.name == name)
}

/// A built-in that only the bundled library can call.
pub fn find_intrinsic(name: &str) -> Option<&'static Builtin> {
    scalar::INTRINSICS.iter().find(|builtin| builtin.name == name)
}

pub fn names() -> impl Iterator<Item = &'static str> {
    GROUPS.iter().flat_map(|group| group.builtins).map(|builtin| builtin.name)
}
