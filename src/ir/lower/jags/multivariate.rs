//! The distributions of vectors and matrices.

use super::family::Domain;
use super::functions::stan;
use super::machine::Machine;
use super::tensor::{Tensor, describe, squeezed};
use crate::ir::lower::context::{Context, Fault, Outcome};
use crate::ir::lower::distributions::{self, Suffix};
use crate::ir::lower::value::{Type, Value};
use crate::ir::{Op, Scalar};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Multivariate {
    Normal,
    NormalByCovariance,
    Student,
    Wishart,
    Dirichlet,
    Multinomial,
}

use Multivariate::*;

/// The cells of a Dirichlet that are not structural zeros, as those whose parameter is 0 are.
pub fn free_shares(alpha: &Tensor) -> Vec<usize> {
    (0..alpha.cells.len()).filter(|&cell| !alpha.cells[cell].is(0.0)).collect()
}

fn some_of(cells: &[Scalar], places: &[usize]) -> Value {
    Value::vector(places.iter().map(|&place| cells[place]).collect())
}

impl Machine<'_> {
    /// The library's distribution and its parameters.
    fn translate(
        &mut self,
        kind: Multivariate,
        x: &[Tensor],
        suffix: Suffix,
    ) -> Outcome<(&'static distributions::Distribution, Vec<Value>)> {
        let mean = || x[0].vector("the mean").map(|cells| Value::vector(cells.to_vec()));
        let mut inverse = |of: &Tensor, what| stan(self, "inverse_spd", &[of.square(what)?]);
        let (name, parameters) = match kind {
            Normal if suffix == Suffix::LogDensity => {
                ("multi_normal_prec", vec![mean()?, x[1].square("the precision")?])
            }
            Normal => ("multi_normal", vec![mean()?, inverse(&x[1], "the precision")?]),
            NormalByCovariance => ("multi_normal", vec![mean()?, x[1].square("the covariance")?]),
            Student => {
                let (degrees, scale) = (x[2].scalar("k")?, inverse(&x[1], "the precision")?);
                ("multi_student_t", vec![Value::Real(degrees), mean()?, scale])
            }
            Wishart => ("wishart", vec![Value::Real(x[1].scalar("k")?), inverse(&x[0], "R")?]),
            Dirichlet => {
                let free = free_shares(&x[0]);
                if free.is_empty() {
                    return Err(Fault::Invalid("alpha is 0 throughout".into()));
                }
                ("dirichlet", vec![some_of(x[0].vector("alpha")?, &free)])
            }
            Multinomial => {
                let (weights, trials) = (self.weights(&x[0])?, x[1].scalar("N")?);
                self.require_domain(trials, "N", Domain::Count)?;
                let total = self.total(weights);
                let shares = weights.iter().map(|&weight| self.graph().div(weight, total));
                let mut parameters = vec![Value::vector(shares.collect())];
                parameters.extend((suffix == Suffix::Rng).then_some(Value::Int(trials)));
                ("multinomial", parameters)
            }
        };
        Ok((distributions::find(name).ok_or(Fault::Signature)?, parameters))
    }

    /// The terms of the log density.
    pub fn joint_terms(
        &mut self,
        kind: Multivariate,
        value: &Tensor,
        arguments: &[Tensor],
    ) -> Outcome<Vec<Scalar>> {
        if squeezed(&value.shape) != squeezed(&arguments[0].shape) {
            let (own, first) = (describe(&value.shape), describe(&arguments[0].shape));
            return Err(Fault::Refused(format!("the value is {own}, but its parameter {first}")));
        }
        let (distribution, mut parameters) = self.translate(kind, arguments, Suffix::LogDensity)?;
        let cells = &value.cells;
        let variate = match kind {
            Normal | NormalByCovariance | Student => Value::vector(cells.to_vec()),
            Wishart => value.square("the value")?,
            Dirichlet => some_of(cells, &free_shares(&arguments[0])),
            Multinomial => {
                for &cell in cells {
                    self.require_domain(cell, "a count", Domain::Count)?;
                }
                let total = self.graph().sum(cells.to_vec());
                let complete = self.graph().binary(Op::Equal, total, arguments[1].cells[0]);
                self.evaluator.require(complete, "sum", &|| "the counts must sum to N".into())?;
                Value::array(Type::Int, cells.iter().copied().map(Value::Int).collect())
            }
        };
        parameters.insert(0, variate);
        distribution.terms(&mut self.evaluator, Suffix::LogDensity, &parameters)
    }

    pub fn joint_draw(&mut self, kind: Multivariate, arguments: &[Tensor]) -> Outcome<Tensor> {
        let (distribution, parameters) = self.translate(kind, arguments, Suffix::Rng)?;
        let draw = distribution.call(&mut self.evaluator, Suffix::Rng, &parameters)?;
        if kind != Dirichlet {
            return Ok(draw.into());
        }
        let mut cells = vec![Scalar::ZERO; arguments[0].cells.len()];
        for (place, share) in free_shares(&arguments[0]).into_iter().zip(draw.scalars()) {
            cells[place] = share;
        }
        Ok(cells.into_iter().collect())
    }
}
