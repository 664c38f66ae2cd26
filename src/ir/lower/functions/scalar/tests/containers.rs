use super::Bare;
use crate::ir::lower::context::{Fault, Outcome};
use crate::ir::lower::value::{Type, Value};
use crate::ir::{Op, Scalar};

fn real(x: f64) -> Value {
    Value::Real(x.into())
}

fn cells(numbers: &[f64]) -> Vec<Scalar> {
    numbers.iter().map(|&x| x.into()).collect()
}

fn vector(numbers: &[f64]) -> Value {
    Value::vector(cells(numbers))
}

fn array(items: &[Value]) -> Value {
    Value::array(items[0].type_of(), items.to_vec())
}

fn ints(numbers: &[i64]) -> Value {
    Value::array(Type::Int, numbers.iter().map(|&n| Value::int(n)).collect())
}

/// The result's type and cells.
fn call(name: &str, arguments: &[Value]) -> Outcome<String> {
    let result = Bare::default().call(name, arguments)?;
    let numbers: Vec<_> = result.scalars().iter().map(|x| x.constant().unwrap()).collect();
    Ok(format!("{} {numbers:?}", result.type_of()))
}

#[test]
fn results_have_stans_types() {
    assert_eq!(call("abs", &[ints(&[-1, 2])]).unwrap(), "array[] int [1.0, 2.0]");
    assert_eq!(call("abs", &[vector(&[-1.0])]).unwrap(), "vector [1.0]");
    assert_eq!(call("fabs", &[Value::int(-1)]).unwrap(), "real [1.0]");
    assert_eq!(call("floor", &[real(1.5)]).unwrap(), "real [1.0]");
    assert_eq!(call("to_int", &[array(&[real(1.5)])]).unwrap(), "array[] int [1.0]");
    assert_eq!(call("pow", &[Value::int(2), Value::int(-1)]).unwrap(), "real [0.5]");
    assert_eq!(call("choose", &[ints(&[4, 5]), Value::int(2)]).unwrap(), "array[] int [6.0, 10.0]");
    assert_eq!(call("rising_factorial", &[Value::int(5), Value::int(2)]).unwrap(), "int [30.0]");
    assert_eq!(call("falling_factorial", &[real(5.0), Value::int(2)]).unwrap(), "real [20.0]");
    assert_eq!(call("exp", &[ints(&[])]).unwrap(), "array[] real []");
    assert_eq!(call("poisson_count_rng", &[real(0.0)]).unwrap(), "int [0.0]");
    assert_eq!(call("binomial_count_rng", &[Value::int(3), real(1.0)]).unwrap(), "int [3.0]");
    assert_eq!(call("unit_uniform_rng", &[]).unwrap(), "real [0.25]");
}

#[test]
fn scalars_and_int_arrays_broadcast() {
    let pair = vector(&[2.0, 3.0]);
    assert_eq!(call("pow", &[real(2.0), pair.clone()]).unwrap(), "vector [4.0, 8.0]");
    assert_eq!(call("ldexp", &[pair.clone(), ints(&[1, 2])]).unwrap(), "vector [4.0, 12.0]");
    let row = Value::row_vector(cells(&[2.0, 3.0]));
    assert_eq!(call("ldexp", &[row, ints(&[1, 2])]).unwrap(), "row_vector [4.0, 12.0]");
    let matrix = Value::matrix(2, 2, cells(&[1.0; 4]));
    let table = array(&[ints(&[0, 1]), ints(&[2, 3])]);
    assert_eq!(call("ldexp", &[matrix, table.clone()]).unwrap(), "matrix [1.0, 4.0, 2.0, 8.0]");
    let pairs = array(&[pair.clone(), pair.clone()]);
    assert_eq!(call("ldexp", &[pairs, table]).unwrap(), "array[] vector [2.0, 6.0, 8.0, 24.0]");
    assert_eq!(call("fma", &[pair.clone(), real(2.0), pair]).unwrap(), "vector [6.0, 9.0]");
}

#[test]
fn wrong_types_have_no_signature() {
    let pair = vector(&[2.0, 3.0]);
    for (name, arguments) in [
        ("exp", vec![]),
        ("pi", vec![real(1.0)]),
        ("log2", vec![real(1.0), real(1.0)]),
        ("choose", vec![real(4.0), Value::int(2)]),
        ("ldexp", vec![real(4.0), real(2.0)]),
        ("to_int", vec![pair.clone()]),
        ("pow", vec![pair.clone(), Value::row_vector(cells(&[2.0, 3.0]))]),
        ("pow", vec![pair.clone(), array(&[real(1.0), real(2.0)])]),
        ("pow", vec![pair.clone(), array(&[pair])]),
        ("exp", vec![Value::Tuple(vec![real(1.0)].into())]),
        ("std_gamma_rng", vec![]),
    ] {
        assert_eq!(call(name, &arguments), Err(Fault::Signature), "{name}");
    }
}

#[test]
fn wrong_sizes_and_known_arguments_outside_the_domain_are_invalid() {
    let ragged = array(&[ints(&[0, 1]), ints(&[2])]);
    for (name, arguments) in [
        ("pow", vec![vector(&[1.0, 2.0]), vector(&[1.0])]),
        ("pow", vec![ints(&[1, 2]), ints(&[1])]),
        ("ldexp", vec![vector(&[1.0, 2.0]), ints(&[1])]),
        ("ldexp", vec![Value::matrix(2, 2, cells(&[1.0; 4])), ragged]),
        ("log1m", vec![real(2.0)]),
        ("inv_Phi", vec![real(1.5)]),
        ("to_int", vec![real(3e9)]),
        ("to_int", vec![real(f64::NAN)]),
        ("choose", vec![Value::int(34), Value::int(17)]),
    ] {
        assert!(matches!(call(name, &arguments), Err(Fault::Invalid(_))), "{name}");
    }
    assert_eq!(call("log", &[real(-1.0)]).unwrap(), "real [NaN]");
    let endless = call("lmgamma", &[Value::int(2_000_000_000), real(1.0)]);
    assert!(matches!(endless, Err(Fault::Refused(_))));
}

#[test]
fn small_known_exponents_need_no_special_function() {
    let mut context = Bare::default();
    let x = Value::Real(context.0.input(0));
    for exponent in [-2.0, -0.5, 0.0, 0.5, 1.0, 1.5, 2.0, 3.0, 16.0] {
        context.call("pow", &[x.clone(), real(exponent)]).unwrap();
    }
    assert!(context.0.ids().all(|id| !matches!(context.0.op(id), Op::Special(_))));
}
