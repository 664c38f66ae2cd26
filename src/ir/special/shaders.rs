//! The files of `shaders/special`, each with those that it calls.
//!
//! A loop bound adds up the loops of every branch, each with one more turn for its exit, since a
//! software driver runs all the branches that any lane takes and counts them all.

pub struct Shader {
    pub texts: &'static [&'static str],
    pub loop_bound: u32,
}

impl Shader {
    /// For a function that makes loops in a file whose others make none.
    pub const fn looping(self, loop_bound: u32) -> Self {
        Shader { loop_bound, ..self }
    }
}

macro_rules! shader {
    ($loop_bound:expr $(, $file:literal)*) => {
        Shader {
            texts: &[
                include_str!("../../../shaders/special/common.wgsl"),
                $(include_str!(concat!("../../../shaders/special/", $file, ".wgsl")),)*
            ],
            loop_bound: $loop_bound,
        }
    };
}

macro_rules! tail_shader {
    ($loop_bound:expr, $file:literal) => {
        shader!($loop_bound, "gamma", "factorial", "dual", "quadrature", "tail", $file)
    };
}

/// `QUADRATURE_ORDER` and the exit.
const QUADRATURE: u32 = 17;
/// `TAIL_MOST_TERMS` and the exit.
const TERMS: u32 = 41;

pub const HOST_ONLY: Shader = Shader { texts: &[], loop_bound: 0 };
pub const COMMON: Shader = shader!(0);
pub const ELEMENTARY: Shader = shader!(0, "elementary");
pub const TRIGONOMETRY: Shader = shader!(0, "trigonometry");
pub const LAMBERT: Shader = shader!(4, "lambert");
pub const GAMMA: Shader = shader!(0, "gamma");
pub const FACTORIAL: Shader = shader!(0, "gamma", "factorial");
pub const NORMAL: Shader = shader!(0, "normal");
pub const QUANTILE: Shader = shader!(0, "quantile");
pub const OWENS_T: Shader = shader!(QUADRATURE, "normal", "quadrature", "owens_t");
pub const INCOMPLETE_GAMMA: Shader = tail_shader!(QUADRATURE + 3 * TERMS, "incomplete_gamma");
pub const INCOMPLETE_BETA: Shader = tail_shader!(QUADRATURE + 2 * TERMS, "incomplete_beta");
pub const INVERSE_BETA: Shader = INCOMPLETE_BETA.looping(25 * (INCOMPLETE_BETA.loop_bound + 1));
pub const BESSEL: Shader = shader!(2 * 9 + 245 + 201, "trigonometry", "bessel");
pub const MODIFIED_BESSEL: Shader =
    shader!(33, "elementary", "gamma", "factorial", "dual", "modified_bessel");
