//! Finds the particles that lie outside a strip of x. They are usually few, so whole vectors are passed over.

use std::ops::Range;

use rayon::prelude::*;

use crate::ground::space::lattice::Position;
use crate::ground::system::instructions::{InstructionSet, set_bits, vectorised};
use crate::ground::system::memory;

const CHUNK: usize = 1 << 14;

/// The indices, in order, of those `positions` whose x is not in `strip`. There are fewer than 2³² positions.
pub fn outside(strip: Range<u64>, positions: &[Position]) -> Vec<u32> {
    if strip.is_empty() {
        return (0..positions.len() as u32).into_par_iter().collect();
    }
    let (first, last) = (strip.start as u32, (strip.end - 1 - strip.start) as u32);
    let of_chunk = |(chunk, positions): (usize, &[Position])| {
        let mut found = Vec::new();
        vectorised!(InstructionSet::best(), |_| {
            for (start, block) in ((chunk * CHUNK) as u32..).step_by(32).zip(positions.chunks(32)) {
                let bit = |(lane, at): (usize, &Position)| u32::from(at[0].wrapping_sub(first) > last) << lane;
                let mask = block.iter().enumerate().map(bit).fold(0, |mask, bit| mask | bit);
                found.extend(set_bits(mask).map(|lane| start + lane as u32));
            }
        });
        found
    };
    memory::joined(&positions.par_chunks(CHUNK).enumerate().map(of_chunk).collect::<Vec<_>>())
}

#[test]
fn a_strip_has_its_start_and_not_its_end() {
    let positions: Vec<Position> = (0..40_001u32).map(|index| [(index % 9).wrapping_sub(1), 3, 3]).collect();
    for strip in [0..0, 2..5, 0..1 << 32, 7..1 << 32, 1 << 32..1 << 32] {
        let expected = (0..40_001).filter(|&index| !strip.contains(&positions[index as usize][0].into()));
        assert!(outside(strip.clone(), &positions).into_iter().eq(expected), "{strip:?}");
    }
}
