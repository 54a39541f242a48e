//! A sum over a file's values, each times an odd number that its dataset and its place decide. So any ranks can each
//! sum a part, and a change to any one value shows. It is part of the format.

use serde::{Deserialize, Serialize};

use super::columns::Shape;
use crate::ground::algorithms::hashing::mixed;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Checksum(pub u64);

impl Checksum {
    pub fn plus(self, other: Self) -> Self {
        Self(self.0.wrapping_add(other.0))
    }

    pub(super) fn of_text(text: &str) -> Self {
        Self(text.bytes().fold(0, |hash, byte| mixed(hash ^ u64::from(byte))))
    }

    /// Of the whole rows of a dataset from `first_row` on.
    pub(super) fn of_rows(shape: &Shape, first_row: u64, bytes: &[u8]) -> Self {
        fn sum<const N: usize>(bytes: &[u8], mut factor: u64) -> u64 {
            let mut sum = 0u64;
            for value in bytes.as_chunks::<N>().0 {
                let mut word = [0; 8];
                word[..N].copy_from_slice(value);
                sum =
                    sum.wrapping_add(u64::from_le_bytes(word).wrapping_add(1).wrapping_mul(factor ^ factor >> 32 << 1));
                factor = factor.wrapping_add(STEP);
            }
            sum
        }
        const STEP: u64 = 0x9e37_79b9_7f4a_7c16;
        let factor = (Self::of_text(&shape.name).0 | 1).wrapping_add(STEP.wrapping_mul(first_row * shape.width as u64));
        Self(match shape.element.bytes() {
            1 => sum::<1>(bytes, factor),
            4 => sum::<4>(bytes, factor),
            _ => sum::<8>(bytes, factor),
        })
    }
}
