//! Stan's built-in functions, other than the distributions.

use super::context::{Context, Outcome};
use super::value::Value;

mod scalar;

/// One built-in, with all its overloads. Operators go by Stan's names for them: `add`, `subtract`,
/// `multiply`, `divide`, `elt_multiply`, `elt_divide`, `minus`, `transpose`, `pow`, `mdivide_left`.
#[derive(Clone, Copy)]
pub struct Builtin {
    pub name: &'static str,
    pub call: fn(&mut dyn Context, &[Value]) -> Outcome<Value>,
}

/// Built-ins under a heading of the manual.
pub struct Group {
    pub heading: &'static str,
    pub builtins: &'static [Builtin],
}

/// What a user's program can call.
pub const GROUPS: &[Group] = &[Group { heading: "Scalar functions", builtins: scalar::BUILTINS }];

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
