use std::collections::BTreeMap;

use proptest::prelude::*;
use serde::{Deserialize, Serialize};

use crate::store::{decode, encode};

#[derive(Debug, PartialEq, Serialize, Deserialize)]
enum Shape {
    Point,
    Circle(f32),
    Line(f64, i32),
    Grid { cells: Vec<Option<f64>>, labels: BTreeMap<u32, String> },
}

#[derive(Serialize, Deserialize)]
struct Drawing {
    shapes: Vec<Shape>,
    scale: f64,
}

#[test]
fn every_kind_of_variant_comes_back() {
    let labels = BTreeMap::from([(7, "é".into())]);
    let grid = Shape::Grid { cells: vec![Some(0.5), None, Some(f64::INFINITY)], labels };
    let shapes = vec![Shape::Point, Shape::Circle(0.1), Shape::Line(1.5, -3), grid];
    assert_eq!(decode::<Vec<Shape>>(&encode(&shapes)), Ok(shapes));
}

#[test]
fn a_type_that_gained_fields_and_variants_reads_what_it_wrote_before() {
    #[derive(Debug, PartialEq, Deserialize)]
    enum LaterShape {
        Square,
        Circle(f32),
        Point,
    }
    #[derive(Debug, PartialEq, Deserialize)]
    struct Later {
        #[serde(default)]
        layers: u32,
        title: Option<String>,
        shapes: Vec<LaterShape>,
    }
    let bytes = encode(&Drawing { shapes: vec![Shape::Point, Shape::Circle(2.0)], scale: 1.0 });
    let shapes = vec![LaterShape::Point, LaterShape::Circle(2.0)];
    assert_eq!(decode(&bytes), Ok(Later { layers: 0, title: None, shapes }));

    let lacking = encode(&BTreeMap::from([("scale", 1.0)]));
    assert!(decode::<Drawing>(&lacking).is_err_and(|cause| cause.contains("`shapes`")));
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: proptest::test_runner::RngSeed::Fixed(1),
        ..ProptestConfig::with_cases(64)
    })]

    #[test]
    fn reals_keep_every_bit_in_eight_bytes_each(mut bits: Vec<u64>) {
        bits.extend([f64::NAN, f64::NEG_INFINITY, -0.0].map(f64::to_bits));
        let bytes = encode(&bits.iter().copied().map(f64::from_bits).collect::<Vec<_>>());
        prop_assert!(bytes.len() <= 8 * bits.len() + 3);
        let found: Vec<f64> = decode(&bytes).unwrap();
        prop_assert_eq!(found.into_iter().map(f64::to_bits).collect::<Vec<_>>(), bits);
        prop_assert!(decode::<Vec<f64>>(&bytes[..bytes.len() - 1]).is_err());
    }
}
