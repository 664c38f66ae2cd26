//! Many numbers on the wire: in one piece, and in half the bytes if that loses nothing.

use serde::{Deserialize, Deserializer, Serialize, Serializer};

pub struct Reals(pub Vec<f64>);

/// Serde would take a slice's bytes one at a time.
struct Bytes<'a>(&'a [u8]);

impl Serialize for Bytes<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_bytes(self.0)
    }
}

impl Serialize for Reals {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let values = self.0.iter().copied();
        let is_narrow = values.clone().all(|x| f64::from(x as f32).to_bits() == x.to_bits());
        let bytes = if is_narrow {
            Vec::from_iter(values.map(|x| (x as f32).to_le_bytes())).into_flattened()
        } else {
            Vec::from_iter(values.map(f64::to_le_bytes)).into_flattened()
        };
        (is_narrow, Bytes(&bytes)).serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Reals {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let (is_narrow, bytes) = <(bool, &[u8])>::deserialize(deserializer)?;
        Ok(Self(if is_narrow {
            bytes.as_chunks().0.iter().map(|&x| f32::from_le_bytes(x).into()).collect()
        } else {
            bytes.as_chunks().0.iter().map(|&x| f64::from_le_bytes(x)).collect()
        }))
    }
}

#[cfg(test)]
mod tests {
    use super::super::message::{decode, encode};
    use super::*;

    #[test]
    fn every_bit_arrives_and_the_values_of_f32_take_four_bytes() {
        let narrow = [0.1f32.into(), -0.0, f64::INFINITY, 3.0];
        for (last, width) in [(1.0, 4), (0.1, 8), (1e-60, 8), (1e60, 8)] {
            let sent = Reals([&narrow[..], &[last]].concat());
            let bytes = encode(&sent).unwrap();
            assert_eq!(bytes.len(), 2 + 5 * width);
            let bits = |reals: Reals| Vec::from_iter(reals.0.into_iter().map(f64::to_bits));
            assert_eq!(bits(decode(&bytes).unwrap().0), bits(sent));
        }
    }
}
