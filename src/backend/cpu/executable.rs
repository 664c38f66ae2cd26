//! A program prepared for the lanes, and the memory to run it in.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::interpreter::{Interpreted, Memory};
use crate::backend::tiled::Tiled;
use crate::ir::program::{Entry, FAILED_CHECKS, LOG_DENSITY, Program, Space, Step};
use crate::ir::{Density, Rolling};
use crate::random::Key;
use crate::transition::{Lanes, Real, Target};

/// The chains in a tile.
pub const LANES: usize = 16;

pub type Vector<T> = Lanes<T, LANES>;

const ROLLING: Rolling = Rolling { unroll_budget: 1200, rows_together: 1 };

/// The cpu back end for this many chains.
pub fn cpu<T: Real>(executable: &Arc<Executable<T>>, key: Key, chains: usize) -> Tiled<T, LANES> {
    let executable = executable.clone();
    Tiled::new(key, chains, executable.program.inputs, move || {
        Box::new(Runner::new(executable.clone()))
    })
}

pub struct Executable<T> {
    pub program: Program,
    /// Each kernel's data, in the precision of the lanes.
    data: Vec<Arc<[T]>>,
    kernels: Vec<Interpreted<T>>,
}

impl<T: Real> Executable<T> {
    pub fn of_density(density: &Density) -> Arc<Self> {
        Self::new(Program::of_density(density, ROLLING))
    }

    pub fn new(program: Program) -> Arc<Self> {
        let mut converted = FxHashMap::<_, Arc<[T]>>::default();
        let data = program.kernels.iter().map(|kernel| {
            let convert = || kernel.table.data.iter().map(|&value| T::of(value)).collect();
            converted.entry(Arc::as_ptr(&kernel.table)).or_insert_with(convert).clone()
        });
        let data = data.collect();
        let kernels = program.kernels.iter().map(Interpreted::new).collect();
        Arc::new(Self { program, data, kernels })
    }
}

/// Runs an executable on one tile at a time.
pub struct Runner<T> {
    executable: Arc<Executable<T>>,
    work: Vec<Vector<T>>,
    registers: Vec<Vector<T>>,
}

impl<T: Real> Runner<T> {
    pub fn new(executable: Arc<Executable<T>>) -> Self {
        let registers = executable.kernels.iter().map(Interpreted::registers).max().unwrap_or(0);
        Self {
            work: vec![Lanes::zero(); executable.program.work],
            registers: vec![Lanes::zero(); registers],
            executable,
        }
    }

    pub fn run(&mut self, entry: Entry, input: &[Vector<T>], output: &mut [Vector<T>]) {
        let Executable { program, data, kernels } = &*self.executable;
        let mut memory =
            Memory { input, output, work: &mut self.work, registers: &mut self.registers };
        for step in program.steps(entry) {
            match step {
                Step::Clear { space, slots } => {
                    let space =
                        if *space == Space::Output { &mut memory.output } else { &mut memory.work };
                    space[slots.start as usize..slots.end as usize].fill(Lanes::zero());
                }
                Step::Run { kernel, rows, backward } => {
                    let table = &program.kernels[*kernel].table;
                    kernels[*kernel].run(
                        &mut memory,
                        table,
                        &data[*kernel],
                        rows.clone(),
                        *backward,
                    );
                }
            }
        }
    }

    /// The lanes in which every check of the last run held.
    pub fn checks_held(&self) -> Vector<T> {
        self.work[FAILED_CHECKS as usize].not()
    }

    fn checked_log_density(&self) -> Vector<T> {
        let value = self.work[LOG_DENSITY as usize];
        (value.finite() * self.checks_held()).select(value, Lanes::of(f64::NEG_INFINITY))
    }
}

impl<T: Real> Target<T, LANES> for Runner<T> {
    fn log_density(&mut self, position: &[Vector<T>]) -> Vector<T> {
        self.run(Entry::Value, position, &mut []);
        self.checked_log_density()
    }

    fn gradient(&mut self, position: &[Vector<T>], gradient: &mut [Vector<T>]) {
        self.run(Entry::Gradient, position, gradient);
    }

    fn log_density_and_gradient(
        &mut self,
        position: &[Vector<T>],
        gradient: &mut [Vector<T>],
    ) -> Vector<T> {
        self.run(Entry::ValueAndGradient, position, gradient);
        self.checked_log_density()
    }
}
