//! Picks the distances of two consecutive ranks from a short list, by counting and never by sorting.

use super::walk::{Distances, FAR};
use crate::backend::cpu::vectors::{LANES, Vectors, each_lane};
use crate::ground::system::instructions::set_bits;

/// Steps by interpolation, after which ties or a clump are likely, and the range is halved.
const SECANT_STEPS: usize = 7;
/// Steps that a packet takes together. Nearly all that are then left have a tie.
const SHARED_STEPS: usize = 14;

/// Lists are filled up with [`FAR`] to a multiple of this many vectors, so that most take the same number of steps.
pub const BLOCK: usize = 4;

/// Some distances. There are more than any count that is asked for, and all are below the limit.
#[derive(Clone, Copy, Default)]
pub struct Listed<'a> {
    pub blocks: &'a [[Distances; BLOCK]],
    pub len: u32,
    pub limit: u32,
}

/// The share of a squared distance within which there are likely to be `count` of the `len` points that it holds.
#[inline(always)]
pub fn likely_share(count: f32, len: f32) -> f32 {
    // The count rises as the squared distance to the power 3/2.
    (1.0 + 2.0 * count / len) / 3.0
}

/// [`pair_at`] for some lanes' lists. They take their steps in turn, so that none waits for its own last count.
#[inline(always)]
pub fn pairs_at(vectors: impl Vectors, lists: &[Listed<'_>; LANES], lanes: u32, count: usize) -> [[u32; LANES]; 2] {
    let wanted = count as f32;
    // Distances, and how many of a list are below them.
    let (mut low, mut below_low) = ([0f32; LANES], [0f32; LANES]);
    let mut high: [f32; LANES] = each_lane(|lane| f32::from_bits(lists[lane].limit));
    let mut below_high: [f32; LANES] = each_lane(|lane| lists[lane].len as i32 as f32);
    let mut at: [f32; LANES] = each_lane(|lane| high[lane] * (likely_share(wanted, below_high[lane]) - 0.02));
    let (mut open, mut below) = (lanes, [0u32; LANES]);
    for _ in 0..SHARED_STEPS {
        for lane in set_bits(open).map(|lane| lane % LANES) {
            below[lane] = count_in_blocks(vectors, lists[lane].blocks, at[lane].to_bits());
        }
        open &= !(vectors.below(below, count as u32 + 1) & !vectors.below(below, count as u32));
        if open == 0 {
            break;
        }
        for lane in 0..LANES {
            let (tried, found) = (at[lane], below[lane] as i32 as f32);
            (low[lane], below_low[lane]) = if found < wanted { (tried, found) } else { (low[lane], below_low[lane]) };
            (high[lane], below_high[lane]) =
                if found > wanted { (tried, found) } else { (high[lane], below_high[lane]) };
            let share = (wanted - below_low[lane]) / (below_high[lane] - below_low[lane]);
            at[lane] = if found == wanted { tried } else { low[lane] + share * (high[lane] - low[lane]) };
        }
    }
    let mut pairs = [[0; LANES]; 2];
    for lane in set_bits(lanes).map(|lane| lane % LANES) {
        let Listed { blocks, len, limit } = lists[lane];
        [pairs[0][lane], pairs[1][lane]] = match open >> lane & 1 {
            0 => either_side(blocks.as_flattened(), at[lane].to_bits()),
            _ => pair_at(blocks.as_flattened(), len as usize, limit, count),
        };
    }
    pairs
}

#[inline(always)]
fn count_in_blocks(vectors: impl Vectors, blocks: &[[Distances; BLOCK]], limit: u32) -> u32 {
    let mut count = 0;
    for block in blocks {
        count += vectors.count_below(block, limit);
    }
    count
}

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
    let mut share = likely_share(count as f32, len as f32) - 0.02;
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
