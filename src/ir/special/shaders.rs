//! The files of `shaders/special`, each with those that it calls.

pub struct Shader {
    pub texts: &'static [&'static str],
    pub loop_bound: u32,
}

pub const HOST_ONLY: Shader = Shader { texts: &[], loop_bound: 0 };
pub const ELEMENTARY: Shader = HOST_ONLY;
pub const SERIES: Shader = HOST_ONLY;
pub const TRIGONOMETRY: Shader = HOST_ONLY;
pub const LAMBERT: Shader = HOST_ONLY;
pub const GAMMA: Shader = HOST_ONLY;
pub const FACTORIAL: Shader = HOST_ONLY;
pub const NORMAL: Shader = HOST_ONLY;
pub const QUANTILE: Shader = HOST_ONLY;
pub const OWENS_T: Shader = HOST_ONLY;
pub const INCOMPLETE_GAMMA: Shader = HOST_ONLY;
pub const INCOMPLETE_BETA: Shader = HOST_ONLY;
pub const INVERSE_BETA: Shader = HOST_ONLY;
pub const BESSEL: Shader = HOST_ONLY;
pub const MODIFIED_BESSEL: Shader = HOST_ONLY;
