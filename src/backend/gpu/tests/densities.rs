use super::*;
use crate::backend::reference;
use crate::backend::tests::evaluate;
use crate::backend::tests::loops::{DATA, SHAPES};
use crate::ir::Op;
use crate::ir::program::{Entry, Index, Instruction, Kernel, Place, Program, Space, Step, Table};

fn assert_density_matches(what: &str, density: &Density, limits: Limits) {
    let chains = starts(3, density.dimension);
    let (mut gpu, mut reference) = (gpu(density, limits, 3), reference(density, KEY, 3));
    gpu.load(&chains).unwrap();
    let exact = evaluate(&mut reference, &chains.position, 3);
    let found = gpu.state().unwrap();
    assert_close(what, &found.log_density, &exact.log_density, ROUNDING);
    let [found_rows, exact_rows] = [&found, &exact].map(|x| x.gradient.chunks(density.dimension));
    for ((found, exact), log_density) in found_rows.zip(exact_rows).zip(&exact.log_density) {
        if log_density.is_finite() {
            assert_close(what, found, exact, ROUNDING);
        }
    }
}

fn shape(wanted: &str) -> Density {
    let (_, text) = SHAPES.iter().find(|(name, _)| *name == wanted).unwrap();
    density(&format!("{DATA}{text}"))
}

#[test]
fn loops_match_the_reference_when_fused() {
    for name in ["counts", "recurrence", "long sums", "branches that would be NaN", "checks"] {
        assert_density_matches(name, &shape(name), Limits { unroll_budget: 0, ..usual() });
    }
}

#[test]
fn loops_match_the_reference_in_parts_slices_and_pages() {
    let limits =
        Limits { part_cost: 3000, shares: 100, page_bytes: 1600, uniform_bytes: 0, ..staged() };
    for name in ["counts", "alternating recurrences", "long sums"] {
        assert_density_matches(name, &shape(name), limits);
    }
}

#[test]
fn a_short_loop_over_a_prior_leaves_the_vectors_in_registers() {
    let density = density(
        "parameters { vector[20] b; }
         model { b ~ cauchy(linspaced_vector(20, 0, 1), 1); for (n in 1:900) target += -log1p_exp(b[3] * sin(n)); }",
    );
    let unit = MetricShape::of(&Metric::Unit);
    assert!(Compiled::new(&density, usual()).variant(Task::Evaluate, unit, 1).in_registers);
    assert_density_matches("prior", &density, usual());
}

#[test]
fn loops_longer_than_lavapipe_allows_give_the_right_answer() {
    let rows = density(
        "parameters { real a; } model { for (n in 1:70000) target += -log1p_exp(a * sin(n)); }",
    );
    let one_page = Limits { uniform_pages: 1, ..usual() };
    assert_density_matches("spread", &rows, usual());
    assert_density_matches("in order", &rows, Limits { spread_rows: usize::MAX, ..one_page });
    let recurrence = density(
        "parameters { real a; }
         model { real u = a; for (n in 1:40000) { u = tanh(0.5 * u + a * sin(n)); target += -u * u; } }",
    );
    assert_density_matches("recurrence", &recurrence, one_page);
}

#[test]
fn a_loop_that_the_driver_cuts_short_is_an_error_and_never_a_wrong_answer() {
    let density = density(
        "parameters { real a; } model { for (n in 1:70000) target += -log1p_exp(a * sin(n)); }",
    );
    let mut gpu = gpu(
        &density,
        Limits { loops: 1 << 20, fused_cost: 1 << 24, uniform_pages: 1, ..usual() },
        1,
    );
    let chains = starts(1, 1);
    match gpu.load(&chains) {
        Err(error) => {
            assert_eq!(error.kind(), crate::ErrorKind::Runtime);
            assert!(error.to_string().contains("cut a shader's loops short"), "{error}");
        }
        // This driver has no cap.
        Ok(()) => {
            let exact = evaluate(&mut reference(&density, KEY, 1), &chains.position, 1);
            assert_close(
                "uncapped",
                &gpu.state().unwrap().log_density,
                &exact.log_density,
                ROUNDING,
            );
        }
    }
}

/// A program whose outputs are these instructions' values. Registers 0 and 1 are its first inputs.
fn straight_line(body: &[Instruction]) -> Program {
    let place = |space, slot: usize| Place { space, index: Index::Fixed(slot as u32) };
    let mut instructions = [0, 1].map(|slot| Instruction::Load(place(Space::Input, slot))).to_vec();
    instructions.extend(body);
    let store = |slot| Instruction::Store(place(Space::Output, slot), slot as u32 + 2);
    instructions.extend((0..body.len()).map(store));
    let table = Table { rows: 1, ..Table::default() }.into();
    let steps = vec![Step::Run { kernel: 0, rows: 0..1, backward: false }];
    Program {
        inputs: body.len(),
        outputs: body.len(),
        work: 2,
        kernels: vec![Kernel { instructions, table, independent: true }],
        entries: Entry::ALL.map(|_| steps.clone()),
        ranges: Vec::new(),
    }
}

fn outputs(body: &[Instruction], operands: &[[f64; 2]]) -> Vec<f64> {
    let compiled = Compiled::of_program(straight_line(body), usual());
    let mut gpu = Gpu::of_compiled(&DEVICE, compiled, KEY, operands.len()).unwrap();
    let row = |pair: &[f64; 2]| [pair, &vec![0.0; body.len() - 2][..]].concat();
    let position: Vec<f64> = operands.iter().flat_map(row).collect();
    evaluate(&mut gpu, &position, operands.len()).gradient
}

#[test]
fn operations_keep_their_relative_accuracy_and_their_edges() {
    use Op::*;
    let ops = [
        Sqrt,
        Exp,
        Log,
        Log1p,
        Expm1,
        InvLogit,
        Log1pExp,
        Tanh,
        Floor,
        Min,
        Max,
        Less,
        LessEqual,
        Equal,
        Select,
        MulUnlessZero,
    ];
    let magnitudes = (-300..43).map(|i| (f64::from(i) / 10.0).exp());
    let near_one = (1..24).flat_map(|i| [1.0 + 0.5f64.powi(i), 1.0 - 0.5f64.powi(i)]);
    let edges = [0.0, 1.0, 200.0, 1e30, f64::INFINITY, f64::NAN];
    let operands: Vec<[f64; 2]> = (magnitudes.chain(near_one).chain(edges))
        .flat_map(|x| [x, -x].map(|x| f64::from(x as f32)))
        .flat_map(|x| [[x, 1.0], [x, f64::NAN]])
        .collect();
    let found = outputs(&ops.map(|op| Instruction::Apply(op, [0, 1, 0])), &operands);
    for (&[x, y], found) in operands.iter().zip(found.chunks(ops.len())) {
        for (op, &found) in ops.iter().zip(found) {
            let exact = f64::from(op.evaluate(&[x, y, x]) as f32);
            // WGSL allows exp an error of 3 + 2|x| units in the last place.
            let by_exp = matches!(op, Exp | Expm1 | InvLogit | Log1pExp | Tanh);
            let units = if by_exp { 8.0 + 2.0 * x.abs().min(100.0) } else { 4.0 };
            let allowed = units * f64::from(f32::EPSILON) * exact.abs() + 2e-38;
            let close = exact.is_finite() && (found - exact).abs() <= allowed;
            let same = found == exact || found.is_nan() && exact.is_nan();
            assert!(close || same, "{op:?}({x}, {y}) = {found}, not {exact}");
        }
    }
}

#[test]
fn constants_beyond_f32_and_constant_expressions_that_overflow_still_compile() {
    let literals = [0.0, f32::MAX.into(), -1e300, f64::INFINITY, f64::NAN, 1e-300, -2.5];
    let mut body = literals.map(Instruction::Literal).to_vec();
    body.extend(
        [(Op::Mul, [3, 3, 3]), (Op::Div, [8, 2, 2]), (Op::Sqrt, [8; 3])]
            .map(|(op, operands)| Instruction::Apply(op, operands)),
    );
    let found = format!("{:?}", outputs(&body, &[[0.0; 2]]));
    assert_eq!(found, "[0.0, 3.4028234663852886e38, -inf, inf, NaN, 0.0, -2.5, inf, -inf, NaN]");
}
