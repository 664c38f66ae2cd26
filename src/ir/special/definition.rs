//! The list of special functions, and what each has to supply.

use super::shaders::Shader;
use super::{bessel, elementary, gamma, incomplete, normal, random};
use crate::ir::{Graph, Scalar};

/// The partial derivative by operand number `by`, given the operands and the result.
type Partial = fn(&mut Graph, operands: &[Scalar], result: Scalar, by: usize) -> Scalar;

/// All that the compiler and the back ends know of a special function.
pub struct Definition {
    /// Its name in printouts. The WGSL function is `special_<name>`, from f32s to an f32.
    pub name: &'static str,
    /// The number of operands.
    pub arity: usize,
    pub evaluate: fn(&[f64]) -> f64,
    pub partial: Partial,
    /// The WGSL texts that a shader needs in order to call it; a text that two functions share is
    /// included once. Empty for a function that only the host runs, such as a random variate.
    pub wgsl: &'static [&'static str],
    /// The most loop iterations that one call makes in WGSL.
    pub loop_bound: u32,
}

impl Definition {
    pub(super) const fn new(
        name: &'static str,
        arity: usize,
        shader: Shader,
        evaluate: fn(&[f64]) -> f64,
        partial: Partial,
    ) -> Self {
        let Shader { texts, loop_bound } = shader;
        Definition { name, arity, evaluate, partial, wgsl: texts, loop_bound }
    }

    /// A function that only serves as another's partial. Second derivatives are never taken.
    pub(super) const fn derivative(
        name: &'static str,
        arity: usize,
        shader: Shader,
        evaluate: fn(&[f64]) -> f64,
    ) -> Self {
        Definition::new(name, arity, shader, evaluate, |_, _, _, _| Scalar::Const(f64::NAN))
    }
}

macro_rules! specials {
    ($($variant:ident => $definition:path,)*) => {
        /// A special function of one to three operands.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum Special {
            $($variant,)*
        }

        impl Special {
            /// Every special function, each at the index `special as usize`.
            pub const ALL: &[Special] = &[$(Special::$variant,)*];

            pub fn definition(self) -> &'static Definition {
                match self {
                    $(Special::$variant => &$definition,)*
                }
            }
        }
    };
}

specials! {
    Pow => elementary::POW,
    Cbrt => elementary::CBRT,
    Log2 => elementary::LOG2,
    Log10 => elementary::LOG10,
    Hypot => elementary::HYPOT,
    Fmod => elementary::FMOD,
    Asinh => elementary::ASINH,
    Log1pmx => elementary::LOG1PMX,
    Expm1mx => elementary::EXPM1MX,
    LogAddExp => elementary::LOG_ADD_EXP,
    Sin => elementary::SIN,
    Cos => elementary::COS,
    Tan => elementary::TAN,
    Asin => elementary::ASIN,
    Acos => elementary::ACOS,
    Atan2 => elementary::ATAN2,
    LambertW0 => elementary::LAMBERT_W0,
    LambertWm1 => elementary::LAMBERT_WM1,
    Lgamma => gamma::LGAMMA,
    Tgamma => gamma::TGAMMA,
    Digamma => gamma::DIGAMMA,
    Trigamma => gamma::TRIGAMMA,
    Tetragamma => gamma::TETRAGAMMA,
    StirlingError => gamma::STIRLING_ERROR,
    StirlingErrorSlope => gamma::STIRLING_ERROR_SLOPE,
    LogRising => gamma::LOG_RISING,
    DigammaDifference => gamma::DIGAMMA_DIFFERENCE,
    Lbeta => gamma::LBETA,
    Lchoose => gamma::LCHOOSE,
    Choose => gamma::CHOOSE,
    RisingFactorial => gamma::RISING_FACTORIAL,
    RisingFactorialSlope => gamma::RISING_FACTORIAL_SLOPE,
    Erf => normal::ERF,
    Erfc => normal::ERFC,
    LogPhi => normal::LOG_PHI,
    LogPhiSlope => normal::LOG_PHI_SLOPE,
    InvPhi => normal::INV_PHI,
    InvLogPhi => normal::INV_LOG_PHI,
    OwensT => normal::OWENS_T,
    LogGammaP => incomplete::LOG_GAMMA_P,
    LogGammaPByShape => incomplete::LOG_GAMMA_P_BY_SHAPE,
    LogGammaPByX => incomplete::LOG_GAMMA_P_BY_X,
    LogGammaQ => incomplete::LOG_GAMMA_Q,
    LogGammaQByShape => incomplete::LOG_GAMMA_Q_BY_SHAPE,
    LogGammaQByX => incomplete::LOG_GAMMA_Q_BY_X,
    LogIncBeta => incomplete::LOG_INC_BETA,
    LogIncBetaByA => incomplete::LOG_INC_BETA_BY_A,
    LogIncBetaByB => incomplete::LOG_INC_BETA_BY_B,
    LogIncBetaByX => incomplete::LOG_INC_BETA_BY_X,
    InvIncBeta => incomplete::INV_INC_BETA,
    BesselJ => bessel::BESSEL_J,
    BesselY => bessel::BESSEL_Y,
    BesselI => bessel::BESSEL_I,
    BesselK => bessel::BESSEL_K,
    LogBesselI => bessel::LOG_BESSEL_I,
    LogBesselIByOrder => bessel::LOG_BESSEL_I_BY_ORDER,
    LogBesselIByX => bessel::LOG_BESSEL_I_BY_X,
    StdGammaRng => random::STD_GAMMA_RNG,
    LogStdGammaRng => random::LOG_STD_GAMMA_RNG,
    PoissonRng => random::POISSON_RNG,
    BinomialRng => random::BINOMIAL_RNG,
    VonMisesRng => random::VON_MISES_RNG,
}
