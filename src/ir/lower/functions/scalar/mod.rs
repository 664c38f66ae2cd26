//! Functions of scalars, applied to containers element by element.

use super::Builtin;

pub const BUILTINS: &[Builtin] = &[];
pub const INTRINSICS: &[Builtin] = &[];
