//! The vector distance tests.
//!
//! They work in single precision with a margin on both sides of the linking length, and leave the pairs inside the
//! margin to the exact predicate. That is why the instruction set cannot change the answer.

use bytemuck::{Pod, Zeroable};

use crate::backend::cpu::instructions::Baseline;
use crate::ground::space::bounds::Bounds;
use crate::ground::space::lattice::{Linking, Position};

pub const LANES: usize = 16;

/// One cache line.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C, align(64))]
pub struct Vector(pub [u32; LANES]);

impl Vector {
    pub const COUNTING: Self = Self([0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15]);
}

/// A point in each lane. Blocks of them need one pointer and one bounds check, where an array an axis needs three.
#[derive(Clone, Copy, Default)]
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
    pub limits: Limits,
}

/// Squared distances up to which a pair may link, and is sure to.
#[derive(Clone, Copy)]
pub struct Limits {
    pub maybe: f32,
    pub surely: f32,
}

impl Limits {
    pub fn new(linking: Linking) -> Self {
        // The roundings of one test add up to less than 10⁻⁶.
        const MARGIN: f32 = 1e-5;
        let limit = linking.limit_squared as f32;
        Self { maybe: limit * (1.0 + MARGIN), surely: limit * (1.0 - MARGIN) }
    }
}

/// Both tests return a bit for each lane.
pub trait Lanes: Copy {
    /// The boxes that may be in reach and whose parent is not the probe's root.
    fn near(self, boxes: &Boxes, parents: &Vector, probe: Probe) -> u16;

    /// The same for the `wanted` points, numbered from `first`, less those that it adopts: a point that is sure to link
    /// and is its own parent gets the probe's root for a parent. Such a point must be larger than that root.
    fn adopt(self, points: &Points, parents: &mut Vector, first: u32, wanted: u16, probe: Probe) -> u16;
}

/// The baseline adopts nothing.
impl Baseline {
    #[inline(always)]
    fn test<const BOXES: bool>(low: &Points, high: &Points, parents: &Vector, probe: Probe) -> u16 {
        let mut squared = [0f32; LANES];
        for axis in 0..3 {
            for (lane, squared) in squared.iter_mut().enumerate() {
                let above = low.0[axis].0[lane].wrapping_sub(probe.bounds.high[axis]) as i32;
                let below = probe.bounds.low[axis].wrapping_sub(high.0[axis].0[lane]) as i32;
                let gap = if BOXES { above.max(below).max(0) } else { above } as f32;
                *squared += gap * gap;
            }
        }
        let is_near = |lane: usize| (squared[lane] <= probe.limits.maybe) & (parents.0[lane] != probe.root);
        (0..LANES).map(|lane| u32::from(is_near(lane)) << lane).sum::<u32>() as u16
    }
}

impl Lanes for Baseline {
    #[inline(always)]
    fn near(self, boxes: &Boxes, parents: &Vector, probe: Probe) -> u16 {
        Self::test::<true>(&boxes.low, &boxes.high, parents, probe)
    }

    #[inline(always)]
    fn adopt(self, points: &Points, parents: &mut Vector, _: u32, wanted: u16, probe: Probe) -> u16 {
        Self::test::<false>(points, points, parents, probe) & wanted
    }
}
