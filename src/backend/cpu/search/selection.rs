//! Picks the distances of two consecutive ranks from a short list, by counting and never by sorting.

use super::walk::{Distances, FAR};
use crate::backend::cpu::vectors::{LANES, each_lane};

/// Steps by interpolation, after which ties or a clump are likely, and the range is halved.
const SECANT_STEPS: usize = 7;

/// A distance, and how many of the list are below it.
#[derive(Clone, Copy)]
struct Mark {
    at: u32,
    below: usize,
}

/// The `count`th least of the values and the next. There are `len` of them, more than `count` and all below `limit`.
/// The last vector is filled up with [`FAR`].
#[inline(always)]
pub fn pair_at(values: &[Distances], len: usize, limit: u32, count: usize) -> [u32; 2] {
    let (mut low, mut high) = (Mark { at: 0, below: 0 }, Mark { at: limit, below: len });
    // The count rises as the squared distance to the power 3/2.
    let mut share = (1.0 + 2.0 * count as f32 / len as f32) / 3.0 - 0.02;
    for step in 0.. {
        if step >= SECANT_STEPS || high.at - low.at < 2 {
            (low.at, high.at, share) = (either_side(values, low.at)[1], either_side(values, high.at)[0] + 1, 0.5);
            if high.at - low.at == 1 {
                break;
            }
        }
        let (from, to) = (f32::from_bits(low.at), f32::from_bits(high.at));
        let at = (from + share * (to - from)).to_bits().clamp(low.at + 1, high.at - 1);
        let mark = Mark { at, below: count_below(values, at) };
        if mark.below == count {
            return either_side(values, at);
        }
        (low, high) = std::hint::select_unpredictable(mark.below < count, (mark, high), (low, mark));
        share = (count - low.below) as i32 as f32 / (high.below - low.below) as i32 as f32;
    }
    [low.at; 2]
}

#[inline(always)]
fn count_below(values: &[Distances], limit: u32) -> usize {
    let mut counts = [0u32; LANES];
    for vector in values {
        counts = each_lane(|lane| counts[lane] + u32::from((vector[lane] as i32) < limit as i32));
        // Without this the compiler vectorises across the list's vectors, and gathers.
        std::hint::black_box(());
    }
    counts.into_iter().sum::<u32>() as usize
}

/// The largest value below `limit` and the least from it on. One that does not exist means nothing.
#[inline(always)]
fn either_side(values: &[Distances], limit: u32) -> [u32; 2] {
    // Less the limit, those below it wrap round and become the largest.
    let (mut largest, mut least) = ([0; LANES], [FAR; LANES]);
    for vector in values {
        largest = each_lane(|lane| largest[lane].max(vector[lane].wrapping_sub(limit)));
        least = each_lane(|lane| least[lane].min(vector[lane].wrapping_sub(limit)));
        std::hint::black_box(());
    }
    [largest.into_iter().fold(0, u32::max).wrapping_add(limit), least.into_iter().fold(FAR, u32::min) + limit]
}
