//! Puts each run of targets in Hilbert order, so that a leaf of them is a packet that can share one search.

use std::ops::Range;

use rayon::prelude::*;

use super::walk::to_points;
use crate::backend::cpu::vectors::{LANES, Vectors, each_lane};
use crate::ground::algorithms::parts::mapped;
use crate::ground::space::lattice::Position;
use crate::ground::space::tree::Tree;

/// Targets that a thread takes at a time from a long run.
const STRETCH: usize = 64 * LANES;

pub struct SortedRun {
    /// Its points are moved to the middle of the box, so that no leaf wraps round it.
    pub tree: Tree,
    moved_by: Position,
    /// Where the run's results start among all.
    start: usize,
}

impl SortedRun {
    pub fn new<T: Sync>(items: &[T], start: usize, position: impl Fn(&T) -> Position + Sync) -> Self {
        let moved_by = position(&items[0]).map(|x| (1u32 << 31).wrapping_sub(x));
        let moved = mapped(items, |item| -> Position {
            let position = position(item);
            each_lane(|axis| position[axis].wrapping_add(moved_by[axis]))
        });
        Self { tree: Tree::new(&moved), moved_by, start }
    }

    /// Where the result of the target at a place of the tree belongs.
    #[inline(always)]
    pub fn row(&self, place: usize) -> usize {
        self.start + self.tree.indices[place] as usize
    }

    /// A leaf's targets where they truly are.
    #[inline(always)]
    pub fn packet(&self, leaf: usize) -> Packet {
        let moved = self.tree.leaf(leaf);
        Packet(each_lane(|axis| each_lane(|lane| moved[axis][lane].wrapping_sub(self.moved_by[axis]))))
    }
}

/// Has `answer` take each run's places a stretch of whole leaves at a time, on all threads.
pub fn for_each_stretch<S: Default>(
    runs: usize,
    sorted: impl Fn(usize) -> SortedRun + Sync,
    answer: impl Fn(&mut S, &SortedRun, Range<usize>) + Sync,
) {
    (0..runs).into_par_iter().with_max_len(16).for_each_init(S::default, |space, run| {
        let run = sorted(run);
        let len = run.tree.len();
        if len <= 4 * STRETCH {
            return answer(space, &run, 0..len);
        }
        (0..len.div_ceil(STRETCH)).into_par_iter().with_max_len(2).for_each_init(S::default, |space, stretch| {
            answer(space, &run, stretch * STRETCH..len.min((stretch + 1) * STRETCH));
        });
    });
}

/// Each axis of a vector of targets.
pub struct Packet([[u32; LANES]; 3]);

impl Packet {
    #[inline(always)]
    pub fn position(&self, lane: usize) -> Position {
        each_lane(|axis| self.0[axis][lane % LANES])
    }

    /// A bit for `leader`, and for each target that is at most `limit` from it.
    #[inline(always)]
    pub fn near(&self, vectors: impl Vectors, leader: usize, limit: f32) -> u32 {
        let [x, y, z] = &self.0;
        vectors.below(to_points([x, y, z], self.position(leader)), limit.to_bits() + 1)
    }

    /// The middle and the half-width of a box around some of the targets, at least one.
    #[inline(always)]
    pub fn box_around(&self, lanes: u32) -> [Position; 2] {
        let (from, mut around) = (self.position(lanes.trailing_zeros() as usize), [[0; 3]; 2]);
        for axis in 0..3 {
            let offsets: [i32; LANES] =
                each_lane(
                    |lane| {
                        if lanes >> lane & 1 == 1 { self.0[axis][lane].wrapping_sub(from[axis]) as i32 } else { 0 }
                    },
                );
            let (low, high) = (offsets.into_iter().fold(0, i32::min), offsets.into_iter().fold(0, i32::max));
            let width = high.abs_diff(low);
            around[0][axis] = from[axis].wrapping_add_signed(low).wrapping_add(width / 2);
            around[1][axis] = width.div_ceil(2);
        }
        around
    }
}
