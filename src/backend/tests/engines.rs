//! The machine code and the interpreter give the same bits.

use std::sync::Arc;

use super::{model, scattered};
use crate::backend::conformance::shapes::{DATA, SHAPES};
use crate::backend::cpu::{Executable, LANES, Runner};
use crate::ir::program::{Entry, Index, Instruction, Kernel, Place, Program, Space, Step, Table};
use crate::ir::{Density, Op, Rolling};
use crate::transition::{Lanes, Real, Target};

type Vectors<T> = Vec<Lanes<T, LANES>>;

fn assert_engines_agree<T: Real>(
    name: &str,
    program: impl Fn() -> Program,
    run: impl Fn(&mut Runner<T>) -> Vectors<T>,
) {
    let fastest = Executable::new(program());
    #[cfg(target_arch = "x86_64")]
    assert_eq!(
        fastest.is_interpreted(),
        !(is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma"))
    );
    let [found, expected] =
        [fastest, Executable::interpreted(program())].map(|code| run(&mut Runner::new(code)));
    for (slot, (found, expected)) in found.iter().zip(&expected).enumerate() {
        for (found, expected) in found.0.map(T::wide).into_iter().zip(expected.0.map(T::wide)) {
            let same = found.to_bits() == expected.to_bits() || found.is_nan() && expected.is_nan();
            assert!(same, "{name}, slot {slot}: {found:e} is not {expected:e}");
        }
    }
}

#[rustfmt::skip]
const EDGES: [f64; LANES] = [
    0.0, 1.0, 0.3, 2.5, 17.0, 87.9, 88.5, 200.0, 709.6, 1e-7, 1e-40, 1e-310, 1e30, 1e300,
    f64::INFINITY, f64::NAN,
];

/// Applies `op` to three inputs in each row, with every pattern of signs, and then to constants.
fn program_of(op: Op, rows: usize) -> Program {
    let place = |space, base, stride| Place { space, index: Index::Strided { base, stride } };
    let mut instructions: Vec<_> =
        (0..3).map(|operand| Instruction::Load(place(Space::Input, operand, 3))).collect();
    instructions.extend((0..3).map(|operand| Instruction::Apply(Op::Neg, [operand; 3])));
    instructions.extend([0.0, -1.5].map(Instruction::Literal));
    let signed = (0..8).map(|signs| [0, 1, 2].map(|which| which + 3 * (signs >> which & 1)));
    let patterns: Vec<_> = signed.chain([[0, 6, 2], [3, 7, 6], [7, 1, 1], [0, 0, 0]]).collect();
    for (number, &operands) in patterns.iter().enumerate() {
        let result = instructions.len() as u32;
        instructions.push(Instruction::Apply(op, operands));
        instructions
            .push(Instruction::Store(place(Space::Output, (number * rows) as u32, 1), result));
    }
    let table = Arc::new(Table { rows, ..Table::default() });
    let run = Step::Run { kernel: 0, rows: 0..rows as u32, backward: false };
    Program {
        inputs: 3 * rows,
        outputs: patterns.len() * rows,
        work: 2,
        kernels: vec![Kernel { instructions, table, independent: true }],
        entries: [vec![run], vec![], vec![]],
        ranges: Vec::new(),
    }
}

fn every_operation_agrees<T: Real>() {
    use Op::*;
    let specials = [crate::ir::Special::Pow, crate::ir::Special::Lgamma].map(Special);
    let arithmetic = [Add, Sub, Mul, Div, Neg, Abs, Square, Sqrt, Floor, MulAdd, MulUnlessZero];
    let functions = [Exp, Log, Log1p, Expm1, InvLogit, Log1pExp, Tanh];
    let choices = [Min, Max, Less, LessEqual, Equal, Select];
    let rows = LANES + 1;
    let turned = |by: usize| Lanes(std::array::from_fn(|lane| T::of(EDGES[(lane + by) % LANES])));
    let input: Vectors<T> = (0..rows).flat_map(|row| [0, row, 3 * row + 1].map(turned)).collect();
    for op in [&arithmetic[..], &functions, &choices, &specials].concat() {
        let run = |runner: &mut Runner<T>| {
            let mut output = vec![Lanes::zero(); program_of(op, rows).outputs];
            runner.run(Entry::Value, &input, &mut output);
            output
        };
        assert_engines_agree(&format!("{op:?}"), || program_of(op, rows), run);
    }
}

#[test]
fn the_engines_agree_on_every_operation_at_edge_values() {
    every_operation_agrees::<f32>();
    every_operation_agrees::<f64>();
}

fn every_entry_agrees<T: Real>(name: &str, density: &Density, rolling: Rolling) {
    let mut position = vec![Lanes::zero(); density.dimension];
    Lanes::gather(&scattered(LANES * density.dimension, 2.0), &mut position);
    let run = |runner: &mut Runner<T>| {
        let (mut alone, mut both) = (position.clone(), position.clone());
        runner.gradient(&position, &mut alone);
        let values =
            [runner.log_density(&position), runner.log_density_and_gradient(&position, &mut both)];
        [&alone[..], &both, &values].concat()
    };
    assert_engines_agree(name, || Program::of_density(density, rolling), run);
}

#[test]
fn the_engines_agree_on_every_kind_of_loop() {
    let data = DATA.replace("N = 150", "N = 303");
    for (name, text) in SHAPES {
        let density = Density::new(&model(&format!("{data}{text}"), "{}"));
        for (unroll_budget, rows_together) in [(0, 1), (0, 4), (3000, 1)] {
            every_entry_agrees::<f32>(name, &density, Rolling { unroll_budget, rows_together });
            every_entry_agrees::<f64>(name, &density, Rolling { unroll_budget, rows_together });
        }
    }
}

/// Whether `text` can be fused, in which case its steps must be those of separate passes.
fn fuses_exactly(text: &str) -> bool {
    let density = Density::new(&model(text, "{}"));
    let mut runner = Runner::<f64>::new(Executable::of_density(&density));
    let mut state = vec![Lanes::zero(); 3 * density.dimension];
    Lanes::gather(&scattered(LANES * state.len(), 0.3), &mut state);
    let mut vectors = state.chunks(density.dimension).map(<[_]>::to_vec);
    let [mut position, mut momentum, times] = std::array::from_fn(|_| vectors.next().unwrap());

    // Short steps, so that no trajectory overflows.
    let times: Vec<_> = times.iter().map(|&time| time * Lanes::of(0.1)).collect();
    let (mut moved, mut kicked, mut gradient) = (position.clone(), momentum.clone(), times.clone());
    if !runner.leap(&mut moved, &mut kicked, &times, 11) {
        return false;
    }
    for _ in 0..11 {
        runner.gradient(&position, &mut gradient);
        for (i, time) in times.iter().enumerate() {
            momentum[i] = time.mul_add(gradient[i], momentum[i]);
            position[i] = time.mul_add(momentum[i], position[i]);
        }
    }
    assert_eq!((moved, kicked), (position, momentum), "{text}");
    true
}

#[test]
fn fused_steps_are_gradients_with_kicks_and_drifts() {
    let entangled = "parameters { real unused; real a; vector[20] v; real<lower=0> s; }
        model { v ~ student_t(4, -a, s); target += -lgamma(s) - a * v[20] * tanh(-a) - dot_self(v); }";
    let in_parts = "parameters { real unused; vector[9] u; vector[9] v; vector[7] w; }
        model { target += -sum(square(tanh(u .* v))) - dot_self(w) + sum(u); }";
    let in_a_loop = "parameters { vector[803] v; }
        model { for (i in 1:803) v[i] ~ student_t(4, 1e-3 * i, 1 + 1e-3 * i); }";
    assert!([entangled, in_parts, in_a_loop].into_iter().all(fuses_exactly));
}

#[test]
fn a_loop_whose_rows_share_a_coordinate_is_not_fused() {
    let common = "parameters { real m; vector[803] v; } model { v ~ student_t(4, m, 1); }";
    let chained = "parameters { vector[803] v; } model { v[2:] ~ student_t(4, v[:802], 1); }";
    assert!(![common, chained].into_iter().any(fuses_exactly));
}

#[test]
fn a_wide_regression_in_stages_gives_the_same_bits() {
    let text = "transformed data { matrix[301, 170] X;
            for (i in 1:301) for (j in 1:170) X[i, j] = 0.1 * sin(i * j + 0.5); }
        parameters { vector[170] b; }
        model { target += -sum(log1p_exp(X * b)); }";
    let density = Density::new(&model(text, "{}"));
    let whole = Program::of_density(&density, Rolling { unroll_budget: 1200, rows_together: 1 });
    let (whole, staged) = (Executable::<f32>::new(whole), Executable::of_density(&density));
    assert!(staged.program.kernels.len() > whole.program.kernels.len());
    let mut position = vec![Lanes::zero(); density.dimension];
    Lanes::gather(&scattered(LANES * density.dimension, 1.0), &mut position);
    let [expected, found] = [whole, staged].map(|code| {
        let mut gradient = position.clone();
        (Runner::new(code).log_density_and_gradient(&position, &mut gradient), gradient)
    });
    assert_eq!(found, expected);
}

#[test]
#[should_panic]
fn an_output_that_is_too_short_is_never_written_past() {
    let mut runner = Runner::<f32>::new(Executable::new(program_of(Op::Add, 4)));
    runner.run(Entry::Value, &[Lanes::zero(); 12], &mut [Lanes::zero(); 47]);
}
