mod containers;
mod values;

use crate::ir::lower::context::{Context, Fault, Outcome};
use crate::ir::lower::functions::{find, find_intrinsic};
use crate::ir::lower::value::Value;
use crate::ir::{FunctionId, Graph, Scalar};

/// A graph with no program around it.
#[derive(Default)]
struct Bare(Graph);

impl Bare {
    fn call(&mut self, name: &str, arguments: &[Value]) -> Outcome<Value> {
        (find(name).or(find_intrinsic(name)).expect(name).call)(self, arguments)
    }
}

impl Context for Bare {
    fn graph(&mut self) -> &mut Graph {
        &mut self.0
    }

    fn require(&mut self, _: Scalar, _: &str, _: &dyn Fn() -> String) -> Outcome<()> {
        unreachable!("scalar functions add no checks")
    }

    fn spend(&mut self, cells: usize) -> Outcome<()> {
        if cells < 1000 { Ok(()) } else { Err(Fault::Refused("too much work".into())) }
    }

    fn add_term(&mut self, _: Scalar) {
        unreachable!("no scalar function adds to the density")
    }

    fn uniform(&mut self) -> Scalar {
        Scalar::Const(0.25)
    }

    fn call_library(&mut self, _: &str, _: &[Value]) -> Outcome<Value> {
        unreachable!("scalar functions do not use the library")
    }

    fn trace_library(&mut self, _: &str) -> Outcome<FunctionId> {
        unreachable!("scalar functions do not use the library")
    }
}
