//! What built-in functions, transforms and distributions may ask of the evaluator.

use super::value::Value;
use crate::ir::{FunctionId, Graph, Scalar};

/// Why a built-in could not give a value. The evaluator adds the function's name and the place.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Fault {
    /// No signature takes arguments of these types. The evaluator lists them.
    Signature,
    /// Known arguments have wrong sizes or lie outside their domain. In a branch that depends on a
    /// parameter, this rejects the points that take the branch; elsewhere it is an error.
    Invalid(String),
    /// Something that must be known at compile time, such as a size, depends on a parameter or on
    /// a random number. The text says what, as in "the length".
    NotKnown(String),
    /// A limit is exceeded, or the construct is not supported. Always an error.
    Refused(String),
}

pub type Outcome<T> = Result<T, Fault>;

pub trait Context {
    fn graph(&mut self) -> &mut Graph;

    /// Rejects the points at which `holds` is 0. If it is the constant 0 this returns
    /// [`Fault::Invalid`]. `cause` says what is wrong; it is called only where it is needed, which
    /// for an unknown `holds` is once for each statement and `key`, a short text that tells this
    /// check from the statement's others.
    fn require(&mut self, holds: Scalar, key: &str, cause: &dyn Fn() -> String) -> Outcome<()>;

    /// Counts work against the compile-time limits. Call it before allocating `cells` cells or
    /// making that many operations, where that can be more than the arguments' own size.
    fn spend(&mut self, cells: usize) -> Outcome<()>;

    /// Adds a term to the log density.
    fn add_term(&mut self, term: Scalar);

    /// A new uniform on (0, 1): known in transformed data, an input in generated quantities.
    fn uniform(&mut self) -> Scalar;

    /// Runs a function of the bundled Stan library (see `distributions::library_source`) on these
    /// arguments, like a user's function; its `reject`s are blamed on the user's statement.
    /// Library functions see each other and the built-ins, never the user's functions. A library
    /// function's own name wins over a built-in's within the library.
    fn call_library(&mut self, name: &str, arguments: &[Value]) -> Outcome<Value>;

    /// Traces a library function of scalars once, with every argument unknown, and defines it in
    /// the graph. It must not `reject`. Later calls return the same id.
    fn trace_library(&mut self, name: &str) -> Outcome<FunctionId>;
}
