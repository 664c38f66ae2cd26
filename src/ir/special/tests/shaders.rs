use super::device::Device;
use super::points::{EXCEPTIONAL, assert_none, deterministic, is_whole, points};
use crate::ir::Special::{self, *};

const EPSILON: f64 = f32::EPSILON as f64;

/// The roundings that a function may add up.
const ROUNDINGS: f64 = 32.0;

/// The size of the terms that are rounded, where it exceeds that of the result.
fn scale(special: Special, point: &[f64], exact: f64) -> f64 {
    let size = exact.abs();
    // Whatever is the exponential of something inherits that thing's absolute error.
    let through_exp = size * (1.0 + size.max(1e-38).ln().abs() / 8.0);
    match special {
        _ => through_exp,
    }
}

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
    ROUNDINGS * EPSILON * scale(special, point, exact) + 4.0 * conditioning + 1e-35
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
            for value in EXCEPTIONAL {
                points.push(vec![2.0; definition.arity.min(2)]);
                let point = points.last_mut().unwrap();
                point.resize(definition.arity, 0.25);
                point[operand] = value;
            }
        }
        let found = device.evaluate(definition, &points);
        let mut complaints: Vec<_> = points
            .iter()
            .zip(found)
            .filter_map(|(point, found)| {
                let exact = (definition.evaluate)(point);
                let agrees = agrees(special, point, exact, found.into());
                let shown: Vec<f32> = point.iter().map(|&x| x as f32).collect();
                let ratio = (f64::from(found) - exact).abs() / tolerance(special, point, exact);
                (!agrees).then(|| {
                    (
                        ratio,
                        format!(
                            "{special:?}{shown:?}: {found:e}, not {:e} ({ratio:.1e})",
                            exact as f32
                        ),
                    )
                })
            })
            .collect();
        complaints.sort_by(|a, b| b.0.total_cmp(&a.0));
        complaints.into_iter().map(|(_, text)| text).collect()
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
