//! Cuts arrays down to a size that has replaced the data's own.

use super::value::Array;

/// The leading part of `array` that has this shape, if the two differ only along axes on which
/// `shape` has `size` and the array has more.
pub fn leading(array: &Array, shape: &[usize], size: usize) -> Option<Array> {
    let mut wanted = array.shape.clone();
    // A table's lone column may be declared as a matrix of width 1.
    if wanted.len() != shape.len() && (array.lines.is_none() || shape.len() < wanted.len()) {
        return None;
    }
    for (extent, _) in wanted.iter_mut().zip(shape).filter(|(_, declared)| **declared == size) {
        *extent = size.min(*extent);
    }
    if wanted == array.shape {
        return None;
    }
    let is_kept = |mut place: usize| {
        array.shape.iter().zip(&wanted).rev().all(|(had, wanted)| {
            let index = place % had;
            place /= had;
            index < *wanted
        })
    };
    let places = array.numbers.iter().enumerate();
    let numbers = places.filter(|(place, _)| is_kept(*place)).map(|(_, &x)| x).collect();
    Some(Array { shape: wanted, numbers, lines: array.lines.clone() })
}

#[cfg(test)]
mod tests {
    use crate::data::{Dataset, Request};

    #[test]
    fn a_smaller_size_takes_the_first_elements_along_its_own_axes() {
        let json = r#"{"N": 3, "X": [[1, 2, 3], [4, 5, 6], [7, 8, 9]]}"#;
        let mut data = Dataset::from_json(json, "data.json").unwrap();
        data.add(Dataset::from_text("y\n10\n20\n30\n", "data.csv").unwrap()).unwrap();
        let values = |size, name, shape: &[usize]| {
            data.with_size("N", size).values(&Request { name, shape, integer: false })
        };
        assert_eq!(values(2.0, "N", &[]), Ok(vec![2.0]));
        assert_eq!(values(2.0, "y", &[2]), Ok(vec![10.0, 20.0]));
        assert_eq!(values(2.0, "X", &[3, 2]), Ok(vec![1.0, 2.0, 4.0, 5.0, 7.0, 8.0]));
        assert_eq!(values(2.0, "X", &[2, 2]), Ok(vec![1.0, 2.0, 4.0, 5.0]));
        for (size, shape) in [(2.0, [2, 1]), (4.0, [4, 3])] {
            let error = values(size, "X", &shape).unwrap_err().to_string();
            assert!(error.contains("wrong size: it is") && error.contains('3'), "{error}");
        }
    }
}
