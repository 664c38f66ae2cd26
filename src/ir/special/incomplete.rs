//! The incomplete gamma and beta functions.

use super::{Definition, Special, shaders};
use crate::ir::Op;
use crate::math;

pub const LOG_GAMMA_P: Definition = Definition::new(
    "log_gamma_p",
    2,
    shaders::INCOMPLETE_GAMMA,
    |x| math::log_gamma_p(x[0], x[1]).value,
    |graph, x, _, by| graph.special([Special::LogGammaPByShape, Special::LogGammaPByX][by], x),
);

pub const LOG_GAMMA_P_BY_SHAPE: Definition =
    Definition::derivative("log_gamma_p_by_shape", 2, shaders::INCOMPLETE_GAMMA, |x| {
        math::log_gamma_p(x[0], x[1]).by_shape[0]
    });

pub const LOG_GAMMA_P_BY_X: Definition =
    Definition::derivative("log_gamma_p_by_x", 2, shaders::INCOMPLETE_GAMMA, |x| {
        math::log_gamma_p(x[0], x[1]).by_x
    });

pub const LOG_GAMMA_Q: Definition = Definition::new(
    "log_gamma_q",
    2,
    shaders::INCOMPLETE_GAMMA,
    |x| math::log_gamma_q(x[0], x[1]).value,
    |graph, x, _, by| graph.special([Special::LogGammaQByShape, Special::LogGammaQByX][by], x),
);

pub const LOG_GAMMA_Q_BY_SHAPE: Definition =
    Definition::derivative("log_gamma_q_by_shape", 2, shaders::INCOMPLETE_GAMMA, |x| {
        math::log_gamma_q(x[0], x[1]).by_shape[0]
    });

pub const LOG_GAMMA_Q_BY_X: Definition =
    Definition::derivative("log_gamma_q_by_x", 2, shaders::INCOMPLETE_GAMMA, |x| {
        math::log_gamma_q(x[0], x[1]).by_x
    });

const BETA_PARTIALS: [Special; 3] =
    [Special::LogIncBetaByA, Special::LogIncBetaByB, Special::LogIncBetaByX];

pub const LOG_INC_BETA: Definition = Definition::new(
    "log_inc_beta",
    3,
    shaders::INCOMPLETE_BETA,
    |x| math::log_inc_beta(x[0], x[1], x[2]).value,
    |graph, x, _, by| graph.special(BETA_PARTIALS[by], x),
);

pub const LOG_INC_BETA_BY_A: Definition =
    Definition::derivative("log_inc_beta_by_a", 3, shaders::INCOMPLETE_BETA, |x| {
        math::log_inc_beta(x[0], x[1], x[2]).by_shape[0]
    });

pub const LOG_INC_BETA_BY_B: Definition =
    Definition::derivative("log_inc_beta_by_b", 3, shaders::INCOMPLETE_BETA, |x| {
        math::log_inc_beta(x[0], x[1], x[2]).by_shape[1]
    });

pub const LOG_INC_BETA_BY_X: Definition =
    Definition::derivative("log_inc_beta_by_x", 3, shaders::INCOMPLETE_BETA, |x| {
        math::log_inc_beta(x[0], x[1], x[2]).by_x
    });

pub const INV_INC_BETA: Definition = Definition::new(
    "inv_inc_beta",
    3,
    shaders::INVERSE_BETA,
    |x| math::inv_inc_beta(x[0], x[1], x[2]),
    |graph, x, result, by| {
        // Differentiate log I(a, b, result) = log p.
        let at = [x[0], x[1], result];
        let push = if by == 2 {
            graph.div(1.0, x[2])
        } else {
            let by_shape = graph.special(BETA_PARTIALS[by], &at);
            graph.unary(Op::Neg, by_shape)
        };
        let slope = graph.special(Special::LogIncBetaByX, &at);
        let partial = graph.div(push, slope);
        // The slope is 0 where the result has rounded to 0 or 1.
        graph.select(slope, partial, 0.0)
    },
);
