use super::device::Device;
use super::points::{EXCEPTIONAL, assert_none, deterministic, is_whole, points, term_size};
use crate::ir::Special;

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

fn agrees(special: Special, point: &[f64], exact: f64, found: f64) -> bool {
    if exact.is_nan() {
        found.is_nan()
    } else if exact.abs() > 1e37 {
        found * exact.signum() > 1e36
    } else {
        (found - exact).abs() <= tolerance(special, point, exact)
    }
}

#[test]
fn shaders_match_f64_to_single_precision() {
    let device = Device::open();
    assert_none(deterministic().map(|special| {
        let definition = special.definition();
        let mut points = points(special);
        for operand in (0..definition.arity).filter(|&operand| !is_whole(special, operand)) {
            points.extend(EXCEPTIONAL.map(|value| {
                let mut point = [2.0, 2.0, 0.25][..definition.arity].to_vec();
                point[operand] = value;
                point
            }));
        }
        let complaint = |(point, found): (&Vec<f64>, f32)| {
            let exact = (definition.evaluate)(point);
            (!agrees(special, point, exact, found.into()))
                .then(|| format!("{special:?}{point:?}: {found:e}, not {exact:e}"))
        };
        points.iter().zip(device.evaluate(definition, &points)).filter_map(complaint).collect()
    }));
}

#[test]
fn all_the_shader_texts_fit_in_one_module() {
    let mut texts = vec![include_str!("../../../../shaders/math.wgsl")];
    for text in Special::ALL.iter().flat_map(|special| special.definition().wgsl) {
        if !texts.contains(text) {
            texts.push(text);
        }
    }
    let source = texts.join("\n");
    let module = naga::front::wgsl::parse_str(&source)
        .unwrap_or_else(|error| panic!("{}", error.emit_to_string(&source)));
    naga::valid::Validator::new(naga::valid::ValidationFlags::all(), Default::default())
        .validate(&module)
        .unwrap_or_else(|error| panic!("{}", error.emit_to_string(&source)));
}
