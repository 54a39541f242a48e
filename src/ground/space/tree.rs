//! A tree of boxes over lattice points, for searches on the CPU.
//!
//! The points are put roughly in Hilbert order and cut into leaves of one vector. Each level then bounds one vector of
//! the level below, so there are no pointers. Searches are exact, so the order decides only their speed. Points that
//! coincide keep the order in which they were given.

use bytemuck::{Pod, Zeroable};
use rayon::prelude::*;

use super::bounds::Bounds;
use super::lattice::Position;
use super::ordering;
use crate::ground::system::instructions::{InstructionSet, vectorised};
use crate::ground::system::memory;

/// The points of a leaf, and the children of a node.
pub const FAN: usize = 16;

/// The boxes of one node's children.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Boxes {
    pub middle: [[u32; FAN]; 3],
    /// From the middle to the further face.
    pub half: [[u32; FAN]; 3],
}

impl Boxes {
    #[inline(always)]
    fn set(&mut self, axis: usize, lane: usize, low: u32, high: u32) {
        self.middle[axis][lane] = low.midpoint(high);
        self.half[axis][lane] = high - low.midpoint(high);
    }

    /// A box's middle and half-width.
    #[inline(always)]
    pub fn get(&self, lane: usize) -> [Position; 2] {
        let Self { middle, half } = self;
        [[middle[0][lane], middle[1][lane], middle[2][lane]], [half[0][lane], half[1][lane], half[2][lane]]]
    }
}

pub struct Level {
    pub boxes: Vec<Boxes>,
    /// The number of boxes. Lanes beyond it mean nothing.
    pub len: usize,
}

pub struct Tree {
    /// Each axis of the sorted points. The last leaf is filled up with its last point.
    axes: [Vec<u32>; 3],
    /// Each sorted point's index in the input.
    pub indices: Vec<u32>,
    /// The first bounds the leaves, and the last is one node's children. An empty tree has none.
    pub levels: Vec<Level>,
}

impl Drop for Tree {
    fn drop(&mut self) {
        self.axes.iter_mut().chain([&mut self.indices]).for_each(memory::release);
    }
}

impl Tree {
    pub fn new(positions: &[Position]) -> Self {
        let mut axes = [(); 3].map(|()| memory::zeroed(positions.len().next_multiple_of(FAN)));
        let mut indices = memory::zeroed(positions.len());
        if positions.is_empty() {
            return Self { axes, indices, levels: Vec::new() };
        }
        let [x, y, z] = axes.each_mut().map(|axis| &mut axis[..positions.len()]);
        ordering::sort(positions, [x, y, z, &mut indices]);
        for axis in &mut axes {
            let last = axis[positions.len() - 1];
            axis[positions.len()..].fill(last);
        }
        let mut tree = Self { axes, indices, levels: Vec::new() };
        tree.levels = tree.bound_levels();
        tree
    }

    fn bound_levels(&self) -> Vec<Level> {
        let mut levels = vec![self.bound_leaves()];
        while let Some(below) = levels.last().filter(|level| level.len > FAN) {
            let children = |node: usize| node * FAN..below.len.min((node + 1) * FAN);
            let around = |node| children(node).map(|child| below.bounds(child)).fold(Bounds::of(&[]), Bounds::joined);
            levels.push(Level::new(below.boxes.len(), around));
        }
        levels
    }

    fn bound_leaves(&self) -> Level {
        let len = self.len().div_ceil(FAN);
        let mut boxes: Vec<Boxes> = memory::zeroed(len.div_ceil(FAN));
        boxes.par_iter_mut().enumerate().with_min_len(64).with_max_len(64).for_each(|(node, boxes)| {
            for (axis, values) in self.axes.iter().enumerate() {
                let mut padded = [0; FAN * FAN];
                let values = &values[node * FAN * FAN..values.len().min((node + 1) * FAN * FAN)];
                padded[..values.len()].copy_from_slice(values);
                let (low, high) =
                    vectorised!(InstructionSet::best(), |_| (by_leaf(padded, u32::min), by_leaf(padded, u32::max)));
                (0..FAN).for_each(|lane| boxes.set(axis, lane, low[lane], high[lane]));
            }
        });
        Level { boxes, len }
    }

    pub fn len(&self) -> usize {
        self.indices.len()
    }

    #[inline(always)]
    pub fn leaf(&self, leaf: usize) -> [&[u32; FAN]; 3] {
        let [x, y, z] = &self.axes;
        [&x.as_chunks().0[leaf], &y.as_chunks().0[leaf], &z.as_chunks().0[leaf]]
    }

    /// The points from any place on. They may run into the filling of the last leaf.
    #[inline(always)]
    pub fn points_from(&self, place: usize) -> [&[u32; FAN]; 3] {
        let [x, y, z] = &self.axes;
        [&x[place..].as_chunks().0[0], &y[place..].as_chunks().0[0], &z[place..].as_chunks().0[0]]
    }

    #[inline(always)]
    pub fn position(&self, place: usize) -> Position {
        [self.axes[0][place], self.axes[1][place], self.axes[2][place]]
    }

    #[inline(always)]
    pub fn prefetch_leaf(&self, leaf: usize) {
        self.axes.iter().for_each(|axis| memory::prefetch(axis, leaf * FAN + FAN / 2));
    }
}

/// Merges the values of each of one node's leaves. It goes by pairs of neighbours, which the compiler vectorises.
#[inline(always)]
fn by_leaf(values: [u32; FAN * FAN], merge: impl Fn(u32, u32) -> u32) -> [u32; FAN] {
    #[inline(always)]
    fn halved<const N: usize>(values: &[u32], merge: impl Fn(u32, u32) -> u32) -> [u32; N] {
        let mut merged = [0; N];
        for (slot, &[a, b]) in merged.iter_mut().zip(values.as_chunks().0) {
            *slot = merge(a, b);
        }
        merged
    }
    let eights = halved::<{ 2 * FAN }>(&halved::<{ 4 * FAN }>(&halved::<{ 8 * FAN }>(&values, &merge), &merge), &merge);
    halved(&eights, merge)
}

impl Level {
    fn new(len: usize, bounds_of: impl Fn(usize) -> Bounds + Sync) -> Self {
        let mut boxes: Vec<Boxes> = memory::zeroed(len.div_ceil(FAN));
        boxes.par_iter_mut().enumerate().with_min_len(16).with_max_len(16).for_each(|(node, boxes)| {
            for lane in 0..FAN.min(len - node * FAN) {
                let Bounds { low, high } = bounds_of(node * FAN + lane);
                (0..3).for_each(|axis| boxes.set(axis, lane, low[axis], high[axis]));
            }
        });
        Self { boxes, len }
    }

    #[inline(always)]
    pub fn get(&self, index: usize) -> [Position; 2] {
        self.boxes[index / FAN].get(index % FAN)
    }

    /// It may be one step wider than its points.
    fn bounds(&self, index: usize) -> Bounds {
        let [middle, half] = self.get(index);
        Bounds {
            low: std::array::from_fn(|axis| middle[axis].saturating_sub(half[axis])),
            high: std::array::from_fn(|axis| middle[axis] + half[axis]),
        }
    }
}
