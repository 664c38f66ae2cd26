//! Tells ints from reals without running anything.
//!
//! Values carry their types, but `(c ? 1 : 2.5) / 2` needs the type of the arm that is not taken.

use super::scope::Resolver;
use crate::lang::stan::ast::{Element, Operator, Promotion, Unsized};

/// Built-ins whose results are ints whatever their arguments.
const ALWAYS_INT: &str = "size rows cols num_elements dims rank choose int_step to_int is_inf \
    is_nan sort_indices_asc sort_indices_desc linspaced_int_array one_hot_int_array ones_int_array \
    zeros_int_array csr_extract_u csr_extract_v hmm_latent_rng logical_and logical_or logical_eq \
    logical_neq logical_lt logical_lte logical_gt logical_gte logical_negation modulus";

/// Built-ins that give ints when all their arguments are ints.
const KEEPS_INT: &str = "abs min max sum prod add subtract multiply divide elt_multiply elt_divide \
    minus plus head tail segment reverse append_array rep_array sort_asc sort_desc to_array_1d \
    cumulative_sum";

impl Promotion {
    pub fn of(declared: &Unsized) -> Self {
        match &declared.element {
            Element::Int => Promotion::Keep,
            Element::Tuple(parts) => Promotion::Parts(parts.iter().map(Promotion::of).collect()),
            _ => Promotion::Real,
        }
    }

    /// Real wherever either is.
    pub(super) fn join(self, other: Self) -> Self {
        match (self, other) {
            (Promotion::Parts(a), Promotion::Parts(b)) if a != b => Promotion::Parts(
                a.iter().zip(&*b).map(|(a, b)| a.clone().join(b.clone())).collect(),
            ),
            (Promotion::Keep, other) | (other, _) => other,
        }
    }

    pub(super) fn after(self, operator: Operator, right: Self) -> Self {
        use Operator::*;
        match operator {
            Add | Subtract | Multiply | Divide | ElementMultiply | ElementDivide => {
                self.join(right)
            }
            LeftDivide | Power | ElementPower => Promotion::Real,
            _ => Promotion::Keep,
        }
    }

    pub(super) fn part(self, part: usize) -> Self {
        match self {
            Promotion::Parts(parts) => {
                parts.get(part.wrapping_sub(1)).cloned().unwrap_or(Promotion::Keep)
            }
            whole => whole,
        }
    }
}

impl Resolver<'_> {
    pub fn result_promotion(&self, callee: usize, arguments: &[Promotion]) -> Promotion {
        let callee = &self.callees[callee];
        let promotions = |declared: &[Unsized]| {
            let mut pairs = declared.iter().map(Promotion::of).zip(arguments);
            (declared.len() == arguments.len()).then_some(())?;
            pairs.try_fold(0, |count, pair| match pair {
                (Promotion::Keep, Promotion::Real) => None,
                (wanted, given) => Some(count + usize::from(wanted != *given)),
            })
        };
        let signatures = callee.overloads.iter().map(|&function| &self.signatures[function]);
        let fitting = signatures.filter_map(|x| Some((promotions(&x.arguments)?, &x.returns)));
        if let Some((_, returns)) = fitting.min_by_key(|&(count, _)| count) {
            return returns.as_ref().map_or(Promotion::Keep, Promotion::of);
        }
        let listed = |list: &str| list.split(' ').any(|name| name == &*callee.name);
        let discrete = |stem| self.is_function(&format!("{stem}_lpmf"));
        if callee.name.strip_suffix("_rng").is_some_and(discrete) || listed(ALWAYS_INT) {
            Promotion::Keep
        } else if listed(KEEPS_INT) {
            arguments.iter().cloned().fold(Promotion::Keep, Promotion::join)
        } else if &*callee.name == "csr_extract" {
            Promotion::Parts([Promotion::Real, Promotion::Keep, Promotion::Keep].into())
        } else {
            Promotion::Real
        }
    }
}
