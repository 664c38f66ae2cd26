//! Functions that the CPU evaluates lane by lane in f64, and the GPU by a function in `shaders/special`.

use super::{Graph, Op, Scalar};

/// A special function of one to three operands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Special {
    Pow,
}

/// All that the compiler and the back ends know of a special function.
pub struct Definition {
    /// Its name in printouts. The WGSL function is `special_<name>`, from f32s to an f32.
    pub name: &'static str,
    pub evaluate: fn(&[f64]) -> f64,
    /// The partial derivative by operand number `by`, given the operands and the result.
    pub partial: fn(&mut Graph, operands: &[Scalar], result: Scalar, by: usize) -> Scalar,
    /// The WGSL texts that a shader needs in order to call it; a text that two functions share is
    /// included once. Empty for a function that only the host runs, such as a random variate.
    pub wgsl: &'static [&'static str],
    /// The most loop iterations that one call makes in WGSL.
    pub loop_bound: u32,
}

impl Special {
    pub fn definition(self) -> &'static Definition {
        match self {
            Special::Pow => &Definition {
                name: "pow",
                evaluate: |x| x[0].powf(x[1]),
                partial: |graph, x, result, by| {
                    if by == 0 {
                        let lower = graph.sub(x[1], 1.0);
                        let power = graph.special(Special::Pow, &[x[0], lower]);
                        graph.mul(x[1], power)
                    } else {
                        let log = graph.unary(Op::Log, x[0]);
                        graph.apply(Op::MulUnlessZero, &[result, log])
                    }
                },
                wgsl: &["fn special_pow(x: f32, y: f32) -> f32 { return pow(x, y); }"],
                loop_bound: 0,
            },
        }
    }
}
