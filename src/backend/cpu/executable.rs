//! A program prepared for the lanes, and the memory to run it in.

use std::marker::PhantomData;
use std::sync::{Arc, OnceLock};

use rustc_hash::FxHashMap;

use super::body::{Body, Memory, Rows};
use super::fission::cut_long_loops;
use super::fuse::fuse_leapfrog;
use super::interpreter::Interpreted;
use crate::backend::tiled::Tiled;
use crate::ir::program::{Entry, FAILED_CHECKS, LOG_DENSITY, Program, ROWS_PER_SUM, Step};
use crate::ir::{Density, Interval, Rolling};
use crate::random::Key;
use crate::transition::{Lanes, Real, Target};

/// The chains in a tile.
pub const LANES: usize = 16;

pub type Vector<T> = Lanes<T, LANES>;

/// How many leapfrog steps each fused program takes.
const STRIDES: [u32; 2] = [4, 1];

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
    bodies: Vec<Body<T>>,
    engine: Engine<T>,
    /// The gradient fused with each of [`STRIDES`] leapfrog steps, compiled when it is first wanted.
    leapfrog: [OnceLock<Option<Arc<Self>>>; 2],
}

/// What runs the kernels.
enum Engine<T> {
    Interpreter(Vec<Interpreted>, PhantomData<T>),
    #[cfg(target_arch = "x86_64")]
    X86(super::x86::Native<T>),
}

impl<T: Real> Engine<T> {
    fn portable(_: &Program, bodies: &[Body<T>]) -> Self {
        Engine::Interpreter(bodies.iter().map(Interpreted::new).collect(), PhantomData)
    }

    fn fastest(program: &Program, bodies: &[Body<T>]) -> Self {
        #[cfg(target_arch = "x86_64")]
        if let Some(native) = super::x86::Native::new(program, bodies) {
            return Engine::X86(native);
        }
        Self::portable(program, bodies)
    }
}

impl<T: Real> Executable<T> {
    pub fn of_density(density: &Density) -> Arc<Self> {
        Self::new(cut_long_loops(Program::of_density(density, ROLLING)))
    }

    /// As machine code where the processor and the system allow it, and otherwise interpreted.
    pub fn new(program: Program) -> Arc<Self> {
        Self::with_engine(program, Engine::fastest)
    }

    #[cfg(test)]
    pub fn interpreted(program: Program) -> Arc<Self> {
        Self::with_engine(program, Engine::portable)
    }

    #[cfg(all(test, target_arch = "x86_64"))]
    pub fn is_interpreted(&self) -> bool {
        matches!(self.engine, Engine::Interpreter(..))
    }

    fn with_engine(program: Program, engine: fn(&Program, &[Body<T>]) -> Engine<T>) -> Arc<Self> {
        let mut converted = FxHashMap::<_, Arc<[T]>>::default();
        let bodies = program.kernels.iter().map(|kernel| {
            let convert = || kernel.table.data.iter().map(|&value| T::of(value)).collect();
            let data = converted.entry(Arc::as_ptr(&kernel.table)).or_insert_with(convert);
            Body::new(kernel, data.clone())
        });
        let bodies: Vec<_> = bodies.collect();
        Arc::new(Self {
            engine: engine(&program, &bodies),
            program,
            bodies,
            leapfrog: Default::default(),
        })
    }

    /// The slots of scratch memory that it needs.
    fn scratch(&self) -> usize {
        match &self.engine {
            Engine::Interpreter(kernels, _) => {
                kernels.iter().map(|kernel| kernel.scratch).max().unwrap_or(0)
            }
            #[cfg(target_arch = "x86_64")]
            Engine::X86(native) => native.scratch(),
        }
    }

    fn fused(&self, which: usize) -> Option<&Self> {
        let fuse = || fuse_leapfrog(&self.program, STRIDES[which]).map(Self::new);
        self.leapfrog[which].get_or_init(fuse).as_deref()
    }

    fn run(&self, entry: Entry, memory: &mut Memory<T>) {
        for step in self.program.steps(entry) {
            match step {
                Step::Clear { space, slots } => {
                    let slots = slots.start as usize..slots.end as usize;
                    memory.writable(*space)[slots].fill(Lanes::zero());
                }
                Step::Run { kernel, rows, backward } => {
                    let range = rows.start as usize..rows.end as usize;
                    let rows = Rows { range, backward: *backward };
                    self.run_kernel(*kernel, memory, rows);
                }
            }
        }
    }

    fn run_kernel(&self, kernel: usize, memory: &mut Memory<T>, mut rows: Rows) {
        let body = &self.bodies[kernel];
        while !rows.range.is_empty() {
            let rows = rows.take(ROWS_PER_SUM);
            memory.scratch[..body.sums.len()].fill(Lanes::zero());
            match &self.engine {
                Engine::Interpreter(kernels, _) => kernels[kernel].run(body, memory, rows),
                #[cfg(target_arch = "x86_64")]
                Engine::X86(native) => native.run(kernel, memory, rows),
            }
            for (slot, place) in body.sums.iter().enumerate() {
                let sum = memory.scratch[slot];
                memory.writable(place.space)[place.index.at(&body.table, 0)] += sum;
            }
        }
    }
}

/// Runs an executable on one tile at a time.
pub struct Runner<T> {
    executable: Arc<Executable<T>>,
    work: Vec<Vector<T>>,
    scratch: Vec<Vector<T>>,
}

impl<T: Real> Runner<T> {
    pub fn new(executable: Arc<Executable<T>>) -> Self {
        Self {
            work: vec![Lanes::zero(); executable.program.work],
            scratch: vec![Lanes::zero(); executable.scratch()],
            executable,
        }
    }

    pub fn run(&mut self, entry: Entry, input: &[Vector<T>], output: &mut [Vector<T>]) {
        let memory =
            &mut Memory { input, output, work: &mut self.work, scratch: &mut self.scratch };
        self.executable.run(entry, memory);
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

    fn ranges(&self) -> &[Interval] {
        &self.executable.program.ranges
    }

    fn leap(
        &mut self,
        position: &mut [Vector<T>],
        momentum: &mut [Vector<T>],
        times: &[Vector<T>],
        mut steps: u32,
    ) -> bool {
        if self.executable.fused(STRIDES.len() - 1).is_none() {
            return false;
        }
        for (which, stride) in STRIDES.into_iter().enumerate() {
            let fused = (steps >= stride).then(|| self.executable.fused(which));
            let Some(fused) = fused.flatten() else { continue };
            self.scratch.resize(self.scratch.len().max(fused.scratch()), Lanes::zero());
            let scratch = &mut self.scratch;
            let memory = &mut Memory { input: times, output: position, work: momentum, scratch };
            (0..steps / stride).for_each(|_| fused.run(Entry::Value, memory));
            steps %= stride;
        }
        true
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
