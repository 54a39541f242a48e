//! Blocks of particles, and the operations on them that each instruction set does in its own way.

use std::ops::Range;

use bytemuck::{Pod, Zeroable};

use crate::ground::space::bounds::Bounds;
use crate::ground::space::lattice::{Linking, Position};
use crate::ground::system::instructions::Baseline;

pub const LANES: usize = 16;

/// One cache line.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C, align(64))]
pub struct Vector(pub [u32; LANES]);

impl Vector {
    pub const COUNTING: Self = Self([0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15]);
}

/// A point in each lane. Blocks of them need one pointer and one bounds check, where an array an axis needs three.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(transparent)]
pub struct Points(pub [Vector; 3]);

/// Items are numbered over all blocks.
impl Points {
    #[inline(always)]
    pub fn get(&self, item: usize) -> Position {
        let [x, y, z] = &self.0;
        [x.0[item % LANES], y.0[item % LANES], z.0[item % LANES]]
    }

    #[inline(always)]
    pub fn set(&mut self, item: usize, position: Position) {
        (0..3).for_each(|axis| self.0[axis].0[item % LANES] = position[axis]);
    }
}

/// A box in each lane.
#[derive(Clone, Copy, Default)]
pub struct Boxes {
    pub low: Points,
    pub high: Points,
}

/// The box to compare with others, or the point when its corners are the same.
#[derive(Clone, Copy)]
pub struct Probe {
    pub bounds: Bounds,
    pub root: u32,
    /// No pair whose squared distance in single precision is above this can link.
    pub limit: f32,
}

/// A value for [`Probe::limit`]. The exact predicate decides the pairs within it.
#[inline(always)]
pub fn loose_limit(linking: Linking) -> f32 {
    // The roundings of one test add up to less than 10⁻⁶.
    const MARGIN: f32 = 1e-5;
    linking.limit_squared as f32 * (1.0 + MARGIN)
}

/// The blocks that hold some items.
#[inline(always)]
pub fn blocks(items: &Range<usize>) -> Range<usize> {
    items.start / LANES..items.end.div_ceil(LANES)
}

/// The lanes that `items` have in one of their [`blocks`].
#[inline(always)]
pub fn lanes_of(block: usize, items: &Range<usize>) -> Range<usize> {
    items.start.saturating_sub(block * LANES)..(items.end - block * LANES).min(LANES)
}

#[inline(always)]
pub fn mask(lanes: Range<usize>) -> u32 {
    (1 << lanes.end) - (1 << lanes.start)
}

/// The tests return a bit for each lane.
pub trait Lanes: Copy {
    /// Whether a fused multiply-add is one instruction.
    const FUSES: bool;

    /// The boxes, or else the points `low`, that may be in reach and whose parent is not the probe's root.
    fn near<const BOXES: bool>(self, low: &Points, high: &Points, parents: &Vector, probe: Probe) -> u32;

    fn other_than(self, values: &[u32; LANES], value: u32) -> u32;

    /// Replaces a value by a smaller one. A plain choice compiles to masked stores, which are very slow on Zen 4.
    #[inline(always)]
    fn lowered(self, mut values: [u32; LANES], old: u32, new: u32) -> [u32; LANES] {
        values.iter_mut().for_each(|value| *value -= u32::from(*value == old) * (old - new));
        values
    }

    /// The first word of each record, then the second of each, and so on.
    #[inline(always)]
    fn transposed(self, records: [[u32; 4]; LANES]) -> [[u32; LANES]; 4] {
        let mut fields = [[0; LANES]; 4];
        for (lane, record) in records.into_iter().enumerate() {
            [fields[0][lane], fields[1][lane], fields[2][lane], fields[3][lane]] = record;
        }
        fields
    }

    /// One lane's value in all lanes.
    fn spread(self, values: [u32; LANES], lane: usize) -> [u32; LANES];

    #[inline(always)]
    fn mul_add(a: f32, b: f32, c: f32) -> f32 {
        if Self::FUSES { a.mul_add(b, c) } else { a * b + c }
    }
}

impl Lanes for Baseline {
    const FUSES: bool = cfg!(any(target_arch = "aarch64", target_feature = "fma"));

    #[inline(always)]
    fn near<const BOXES: bool>(self, low: &Points, high: &Points, parents: &Vector, probe: Probe) -> u32 {
        let mut squared = [0f32; LANES];
        for axis in 0..3 {
            for (lane, squared) in squared.iter_mut().enumerate() {
                let above = low.0[axis].0[lane].wrapping_sub(probe.bounds.high[axis]) as i32;
                let below = probe.bounds.low[axis].wrapping_sub(high.0[axis].0[lane]) as i32;
                let gap = if BOXES { above.max(below).max(0) } else { above } as f32;
                *squared = Self::mul_add(gap, gap, *squared);
            }
        }
        let is_near = |lane: usize| (squared[lane] <= probe.limit) & (parents.0[lane] != probe.root);
        (0..LANES).map(|lane| u32::from(is_near(lane)) << lane).sum()
    }

    #[inline(always)]
    fn other_than(self, values: &[u32; LANES], value: u32) -> u32 {
        (0..LANES).map(|lane| u32::from(values[lane] != value) << lane).sum()
    }

    #[inline(always)]
    fn spread(self, values: [u32; LANES], lane: usize) -> [u32; LANES] {
        [values[lane]; LANES]
    }
}
