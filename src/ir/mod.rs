//! The compiler: lowers a model with its data, simplifies, differentiates and rolls it into loops.

mod chart;
pub mod conditional;
mod cone;
mod density;
pub mod differentiate;
mod function;
mod graph;
pub mod lower;
mod model;
mod op;
mod print;
pub mod program;
mod roll;
pub mod simplify;
pub mod special;

pub use chart::{Chart, Interval, OwnCoordinate, Scale, WHOLE_LINE};
pub use density::Density;
pub use function::{Function, FunctionId};
pub use graph::{Graph, NodeId, Scalar, Values};
pub use model::{
    Check, Discrete, ForwardPrior, Generator, Model, Role, Site, SiteId, Term, Variable,
};
pub use op::Op;
pub use roll::Rolling;
pub use special::Special;
