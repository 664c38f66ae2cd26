//! The shaders' scalar functions against f64. Drivers differ here most: in how they round, and in
//! what their compilers assume of NaN and infinity.

use super::fixtures::{KEY, evaluate};
use super::trial::Trial;
use crate::backend::gpu::{Compiled, Gpu};
use crate::error::Result;
use crate::ir::program::{Entry, Index, Instruction, Kernel, Place, Program, Space, Step, Table};
use crate::ir::special::points::{EXCEPTIONAL, deterministic, is_whole, points, term_size};
use crate::ir::{Op, Special};

const EPSILON: f64 = f32::EPSILON as f64;

/// The roundings that a function may add up.
const ROUNDINGS: f64 = 32.0;

/// Subnormal numbers may be flushed to 0 before a factor scales them up.
const UNDERFLOW: f64 = 1e-30;

/// f32 rounds the arguments too, so what that does to the exact result is allowed as well.
fn tolerance(special: Special, point: &[f64], exact: f64) -> f64 {
    let moved = |operand: usize, by: f64| {
        let mut moved = point.to_vec();
        moved[operand] *= 1.0 + by;
        let change = ((special.definition().evaluate)(&moved) - exact).abs();
        if change.is_finite() { change } else { 0.0 }
    };
    let operands = (0..point.len()).filter(|&operand| !is_whole(special, operand));
    let conditioning: f64 = operands.map(|i| moved(i, EPSILON).max(moved(i, -EPSILON))).sum();
    // Whatever is the exponential of something inherits that thing's absolute error.
    let size = exact.abs().max(UNDERFLOW);
    let roundings = ROUNDINGS + 4.0 * size.ln().abs();
    roundings * EPSILON * (size + term_size(special, point)) + 4.0 * conditioning + UNDERFLOW
}

/// The registers before those of a body. They hold a point.
const OPERANDS: usize = 3;

/// A program whose first outputs are these instructions' values.
fn straight_line(body: &[Instruction]) -> Program {
    let place = |space, slot: usize| Place { space, index: Index::Fixed(slot as u32) };
    let width = body.len().max(OPERANDS);
    let loads = (0..OPERANDS).map(|slot| Instruction::Load(place(Space::Input, slot)));
    let stores = (0..width).map(|slot| {
        Instruction::Store(place(Space::Output, slot), (OPERANDS + slot % body.len()) as u32)
    });
    let instructions = loads.chain(body.iter().copied()).chain(stores).collect();
    let table = Table { rows: 1, ..Table::default() }.into();
    let steps = vec![Step::Run { kernel: 0, rows: 0..1, backward: false }];
    Program {
        inputs: width,
        outputs: width,
        work: 2,
        kernels: vec![Kernel { instructions, table, independent: true }],
        entries: Entry::ALL.map(|_| steps.clone()),
        ranges: Vec::new(),
    }
}

/// The instructions' values at each point.
fn outputs(trial: &Trial, body: &[Instruction], points: &[Vec<f64>]) -> Result<Vec<Vec<f64>>> {
    let compiled = Compiled::of_program(straight_line(body), trial.limits()?);
    let width = compiled.dimension();
    let mut gpu = Gpu::of_compiled(trial.device()?, compiled, KEY, points.len())?;
    let row = |point: &Vec<f64>| [&point[..], &vec![0.0; width - point.len()]].concat();
    let position: Vec<f64> = points.iter().flat_map(row).collect();
    let values = evaluate(&mut gpu, &position, points.len())?.gradient;
    Ok(values.chunks(width).map(|row| row[..body.len()].to_vec()).collect())
}

pub fn operations_keep_their_relative_accuracy_and_their_edges(trial: &Trial) -> Result<()> {
    use Op::*;
    let functions = [Sqrt, Exp, Log, Log1p, Expm1, InvLogit, Log1pExp, Tanh, Floor];
    let choices = [Min, Max, Less, LessEqual, Equal, Select, MulUnlessZero];
    let ops = [&functions[..], &choices].concat();
    let magnitudes = (-300..43).map(|i| (f64::from(i) / 10.0).exp());
    let near_one = (1..24).flat_map(|i| [1.0 + 0.5f64.powi(i), 1.0 - 0.5f64.powi(i)]);
    let edges = [0.0, 1.0, 200.0, 1e30, f64::INFINITY, f64::NAN];
    let points: Vec<Vec<f64>> = (magnitudes.chain(near_one).chain(edges))
        .flat_map(|x| [x, -x].map(|x| f64::from(x as f32)))
        .flat_map(|x| [vec![x, 1.0], vec![x, f64::NAN]])
        .collect();
    let body: Vec<_> = ops.iter().map(|&op| Instruction::Apply(op, [0, 1, 0])).collect();
    for (point, found) in points.iter().zip(outputs(trial, &body, &points)?) {
        let (x, y) = (point[0], point[1]);
        for (op, found) in ops.iter().zip(found) {
            let exact = f64::from(op.evaluate(&[x, y, x]) as f32);
            // WGSL allows exp an error of 3 + 2|x| units in the last place.
            let by_exp = matches!(op, Exp | Expm1 | InvLogit | Log1pExp | Tanh);
            let units = if by_exp { 8.0 + 2.0 * x.abs().min(100.0) } else { 4.0 };
            let allowed = units * EPSILON * exact.abs() + 2e-38;
            let at = format_args!(" at {:?}", &point[..if functions.contains(op) { 1 } else { 2 }]);
            trial.near_at(&format!("{op:?}"), &at, found, exact, allowed);
        }
    }
    Ok(())
}

pub fn constants_beyond_f32_and_expressions_that_overflow_still_compile(
    trial: &Trial,
) -> Result<()> {
    let (most, infinity) = (f64::from(f32::MAX), f64::INFINITY);
    let literal = |value, exact| (Instruction::Literal(value), exact);
    let apply =
        |op, of: [u32; 3], exact| (Instruction::Apply(op, of.map(|i| i + OPERANDS as u32)), exact);
    let cases = [
        literal(0.0, 0.0),
        literal(most, most),
        literal(-1e300, -infinity),
        literal(infinity, infinity),
        literal(f64::NAN, f64::NAN),
        literal(1e-300, 0.0),
        literal(-2.5, -2.5),
        apply(Op::Mul, [1; 3], infinity),
        apply(Op::Div, [6, 0, 0], -infinity),
        apply(Op::Sqrt, [6; 3], f64::NAN),
    ];
    let found = outputs(trial, &cases.map(|case| case.0), &[Vec::new()])?.concat();
    for ((instruction, exact), found) in cases.into_iter().zip(found) {
        trial.near(&format!("{instruction:?}"), found, exact, 0.0);
    }
    Ok(())
}

pub fn special_functions_match_f64_to_single_precision(trial: &Trial) -> Result<()> {
    for special in deterministic() {
        let definition = special.definition();
        let mut points = points(special);
        for operand in (0..definition.arity).filter(|&operand| !is_whole(special, operand)) {
            points.extend(EXCEPTIONAL.map(|value| {
                let mut point = [2.0, 2.0, 0.25][..definition.arity].to_vec();
                point[operand] = value;
                point
            }));
        }
        let operands = [0, 1, 2].map(|i| if i < definition.arity { i as u32 } else { 0 });
        let found = outputs(trial, &[Instruction::Apply(Op::Special(special), operands)], &points)?;
        for (point, found) in points.iter().zip(found.concat()) {
            let (exact, at) = ((definition.evaluate)(point), format_args!(" at {point:?}"));
            // Near the end of f32's range, either may have overflowed.
            let are_huge = exact.abs() > 1e37 && found * exact.signum() > 1e36;
            let found = if are_huge { exact } else { found };
            trial.near_at(definition.name, &at, found, exact, tolerance(special, point, exact));
        }
    }
    Ok(())
}
