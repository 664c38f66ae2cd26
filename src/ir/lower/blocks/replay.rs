//! Runs a program's later blocks again with known parameters: for generated quantities that cannot
//! be traced, and for starting points.

use std::sync::Arc;

use super::parameters::{self, Source};
use super::program::{outputs, run_block};
use crate::data::Dataset;
use crate::error::{Error, Result, near_name};
use crate::ir::lower::evaluate::{Budget, Evaluator, Randomness, Reason, Step, Unit};
use crate::ir::lower::value::Value;
use crate::ir::{Chart, Scale};
use crate::lang::stan::ast::Block;
use crate::random::Stream;

/// The stack that calls may use on a thread of unknown size, and the size of a thread of our own.
const BORROWED_STACK: usize = 256 << 10;
const OWN_STACK: usize = 256 << 20;

/// The work allowed to the run that looks for type errors.
const TRIAL_WORK: usize = 50_000_000;

/// A program after its transformed data.
pub struct Replay {
    unit: Arc<Unit>,
    /// Data and transformed data, by slot.
    constants: Vec<(usize, Value)>,
    /// That of the points from which quantities are generated.
    scale: Scale,
}

impl Replay {
    pub fn new(unit: &Arc<Unit>, evaluator: &Evaluator, scale: Scale) -> Self {
        let blocks = [Block::Data, Block::TransformedData].into_iter();
        let declarations = blocks.flat_map(|block| unit.program.declarations(block));
        let constants = declarations.map(|x| (x.name.index, evaluator.variable(&x.name).clone()));
        Self { unit: Arc::clone(unit), constants: constants.collect(), scale }
    }

    fn evaluator(&self, budget: Budget) -> Evaluator<'_> {
        let mut evaluator = Evaluator::new(&self.unit);
        evaluator.budget = budget;
        for (slot, value) in &self.constants {
            evaluator.stack[*slot].value = value.clone();
        }
        evaluator
    }

    /// Runs `task` on this thread, and again on one with a large stack if it recurses deeply.
    fn run<'a, T: Send>(
        &'a self,
        task: impl Fn(&mut Evaluator<'a>) -> Step<T> + Sync,
    ) -> Result<T> {
        let mut evaluator = self.evaluator(Budget { stack: BORROWED_STACK, ..Budget::FULL });
        let mut result = task(&mut evaluator);
        if evaluator.overflowed {
            result = std::thread::scope(|scope| {
                let thread = std::thread::Builder::new().stack_size(OWN_STACK);
                let handle = thread.spawn_scoped(scope, || task(&mut self.evaluator(Budget::FULL)));
                let handle =
                    handle.map_err(|e| Error::runtime(format!("cannot start a thread: {e}")))?;
                Ok(handle.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
            })?;
        }
        result.map_err(|failure| failure.to_error(&self.unit.program.sources))
    }

    fn draw<'a>(
        &'a self,
        evaluator: &mut Evaluator<'a>,
        position: &[f64],
        stream: &Stream,
    ) -> Step<Vec<f64>> {
        let program = &self.unit.program;
        evaluator.randomness = Randomness::Drawn(stream.clone());
        let (mut source, mut chart) = (Source::Point(position), Chart::new(self.scale));
        for declaration in program.declarations(Block::Parameters) {
            parameters::declare(evaluator, declaration, &mut source, &mut chart)?;
        }
        run_block(evaluator, program, Block::TransformedParameters)?;
        run_block(evaluator, program, Block::GeneratedQuantities)?;
        let cells = outputs(evaluator, program, Block::GeneratedQuantities)?;
        Ok(cells.into_iter().filter_map(|cell| cell.constant()).collect())
    }

    pub fn generate(&self, position: &[f64], stream: &Stream) -> Result<Vec<f64>> {
        self.run(|evaluator| self.draw(evaluator, position, stream))
    }

    /// Generates once at an arbitrary point, so that a type error shows before sampling starts.
    pub fn rehearse(&self, dimension: usize, mut stream: Stream) -> Step<()> {
        let position: Vec<_> = (0..dimension).map(|_| stream.uniform() - 0.5).collect();
        let mut evaluator = self.evaluator(Budget { work: TRIAL_WORK, ..Budget::FULL });
        match self.draw(&mut evaluator, &position, &stream) {
            Err(failure) if failure.reason == Reason::Refused && evaluator.work <= TRIAL_WORK => {
                Err(failure)
            }
            _ => Ok(()),
        }
    }

    pub fn unconstrain(&self, dataset: &Dataset, position: &mut [f64]) -> Result<()> {
        let program = &self.unit.program;
        let names = |block| program.declarations(block).map(|declaration| &*declaration.name.text);
        let dataset = dataset.for_model(&names(Block::Parameters).collect::<Vec<_>>())?;
        for name in dataset.names() {
            // A file saved from an earlier run also has `lp__` and the other blocks' variables.
            let root = name.split(['.', '[']).next().unwrap_or(name);
            let declared = Block::ALL.into_iter().flat_map(names).any(|known| known == root);
            if !declared && !name.ends_with("__") {
                let near = near_name(name, names(Block::Parameters));
                let hint = near.map_or(String::new(), |near| format!("; did you mean `{near}`?"));
                let origin = dataset.origin(name).unwrap_or("the starting values");
                return Err(Error::input(format!("{origin}: `{name}` is not a parameter{hint}")));
            }
        }
        let updated = self.run(|evaluator| {
            let mut updated = position.to_vec();
            parameters::unconstrain(evaluator, program, &dataset, &mut updated).map(|()| updated)
        })?;
        position.copy_from_slice(&updated);
        Ok(())
    }
}
