//! A tree of boxes over lattice points, for searches on the CPU.
//!
//! The points are put roughly in Hilbert order and cut into leaves of one vector. Each level then bounds one vector of
//! the level below, so there are no pointers. Searches are exact, so the order decides only their speed.

use std::sync::LazyLock;

use bytemuck::{Pod, Zeroable};
use rayon::prelude::*;

use super::bounds::Bounds;
use super::hilbert;
use super::lattice::Position;
use crate::ground::algorithms::buckets::{self, Buckets};
use crate::ground::system::memory;

/// The points of a leaf, and the children of a node.
pub const FAN: usize = 16;
const MOST_LEVELS_A_PASS: u32 = 5;

/// The boxes of one node's children.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Boxes {
    pub middle: [[u32; FAN]; 3],
    /// From the middle to the further face.
    pub half: [[u32; FAN]; 3],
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

#[derive(Clone, Copy, Default)]
struct Point {
    position: Position,
    index: u32,
}

impl Tree {
    pub fn new(positions: &[Position]) -> Self {
        let bounds = positions.par_chunks(1 << 14).map(Bounds::of).reduce(|| Bounds::of(&[]), Bounds::joined);
        let mut axes = [(); 3].map(|()| memory::zeroed(positions.len().next_multiple_of(FAN)));
        if positions.is_empty() {
            return Self { axes, indices: Vec::new(), levels: Vec::new() };
        }
        // One pass over all the points leaves parts that fit the cache.
        let curve = Curve::new(bounds, positions.len() / 512);
        let Buckets { starts, items: mut indices } = Buckets::new(positions, curve.cells(), |&at| Some(curve.cell(at)));
        let lengths = || starts.windows(2).map(|part| part[1] - part[0]);
        let [x, y, z] = axes.each_mut().map(|axis| memory::split(axis, lengths()));
        let parts = (memory::split(&mut indices, lengths()), x, y, z).into_par_iter();
        parts.with_max_len(64).for_each_init(<[Vec<Point>; 2]>::default, |[points, spare], (indices, x, y, z)| {
            points.clear();
            points.extend(indices.iter().enumerate().map(|(place, &index)| {
                memory::prefetch(positions, indices.get(place + 24).map_or(0, |&ahead| ahead as usize));
                Point { position: positions[index as usize], index }
            }));
            spare.resize(points.len(), Point::default());
            order(points, spare);
            for (place, point) in points.iter().enumerate() {
                [x[place], y[place], z[place]] = point.position;
                indices[place] = point.index;
            }
        });
        for axis in &mut axes {
            let last = axis[positions.len() - 1];
            axis[positions.len()..].fill(last);
        }
        let mut tree = Self { axes, indices, levels: Vec::new() };
        tree.levels = tree.bound_levels();
        tree
    }

    fn bound_levels(&self) -> Vec<Level> {
        let mut levels = vec![Level::new(self.indices.len().div_ceil(FAN), |leaf| {
            let axes = self.leaf(leaf);
            let low = axes.map(|axis| axis.iter().copied().fold(u32::MAX, u32::min));
            Bounds { low, high: axes.map(|axis| axis.iter().copied().fold(0, u32::max)) }
        })];
        while let Some(below) = levels.last().filter(|level| level.len > FAN) {
            let children = |node: usize| node * FAN..below.len.min((node + 1) * FAN);
            let around = |node| children(node).map(|child| below.bounds(child)).fold(Bounds::of(&[]), Bounds::joined);
            levels.push(Level::new(below.boxes.len(), around));
        }
        levels
    }

    pub fn len(&self) -> usize {
        self.indices.len()
    }

    #[inline(always)]
    pub fn leaf(&self, leaf: usize) -> [&[u32; FAN]; 3] {
        let [x, y, z] = &self.axes;
        [&x.as_chunks().0[leaf], &y.as_chunks().0[leaf], &z.as_chunks().0[leaf]]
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

impl Level {
    fn new(len: usize, bounds_of: impl Fn(usize) -> Bounds + Sync) -> Self {
        let mut boxes: Vec<Boxes> = memory::zeroed(len.div_ceil(FAN));
        boxes.par_iter_mut().enumerate().with_min_len(64).for_each(|(node, boxes)| {
            for lane in 0..FAN.min(len - node * FAN) {
                let Bounds { low, high } = bounds_of(node * FAN + lane);
                for axis in 0..3 {
                    boxes.middle[axis][lane] = low[axis].midpoint(high[axis]);
                    boxes.half[axis][lane] = high[axis] - boxes.middle[axis][lane];
                }
            }
        });
        Self { boxes, len }
    }

    /// A box's middle and half-width.
    #[inline(always)]
    pub fn get(&self, index: usize) -> [Position; 2] {
        let (Boxes { middle, half }, lane) = (&self.boxes[index / FAN], index % FAN);
        [[middle[0][lane], middle[1][lane], middle[2][lane]], [half[0][lane], half[1][lane], half[2][lane]]]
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

/// A Hilbert curve through the cells of a cube.
#[derive(Clone, Copy)]
struct Curve {
    corner: Position,
    levels: u32,
    /// Cells a step, times 2³².
    scale: u64,
    places: &'static [u16],
}

impl Curve {
    /// With at most about `cells` cells.
    fn new(bounds: Bounds, cells: usize) -> Self {
        static PLACES: LazyLock<[Vec<u16>; MOST_LEVELS_A_PASS as usize]> =
            LazyLock::new(|| std::array::from_fn(|index| places(index as u32 + 1)));
        let levels = (cells.max(1).ilog2() / 3).clamp(1, MOST_LEVELS_A_PASS);
        let scale = (1 << (32 + levels)) / (u64::from(bounds.longest_side().0) + 1);
        Self { corner: bounds.low, levels, scale, places: &PLACES[levels as usize - 1] }
    }

    fn cells(self) -> usize {
        self.places.len()
    }

    #[inline(always)]
    fn cell(self, position: Position) -> usize {
        let strip = |axis: usize| ((u64::from(position[axis] - self.corner[axis]) * self.scale) >> 32) as usize;
        self.places[(strip(0) << self.levels | strip(1)) << self.levels | strip(2)].into()
    }
}

/// The place along the curve of each cell of a cube that is 2^`levels` cells wide.
fn places(levels: u32) -> Vec<u16> {
    let place = |cell: u32| {
        let corner = [cell >> (2 * levels), cell >> levels, cell].map(|strip| strip << (32 - levels));
        (hilbert::key(corner, levels)[0] >> (3 * (hilbert::LEVELS_A_WORD - levels))) as u16
    };
    (0..1 << (3 * levels)).map(place).collect()
}

/// Sorts by cell, and then sorts each crowded cell in the same way.
fn order(points: &mut [Point], spare: &mut [Point]) {
    if points.len() <= FAN {
        return;
    }
    let bounds = Bounds::around(points.iter().map(|point| point.position));
    if bounds.longest_side().0 < 2 {
        return;
    }
    let curve = Curve::new(bounds, 4 * points.len());
    let mut ends = vec![0; curve.cells()];
    let cells: Vec<u16> = points.iter().map(|point| curve.cell(point.position) as u16).collect();
    spare.copy_from_slice(points);
    let mut unsorted = spare.iter();
    buckets::place_by_key(
        &cells,
        |&cell| cell.into(),
        &mut ends,
        |place, _| points[place] = unsorted.next().copied().unwrap_or_default(),
    );
    if points.len() <= 2 * FAN {
        return;
    }

    let lengths = || ends.iter().scan(0, |start, &end| Some((end - std::mem::replace(start, end)) as usize));
    if points.len() > 1 << 16 {
        let cells = (memory::split(points, lengths()), memory::split(spare, lengths())).into_par_iter();
        return cells.for_each(|(points, spare)| order(points, spare));
    }
    let mut start = 0;
    for length in lengths() {
        if length > FAN + FAN / 2 {
            order(&mut points[start..start + length], &mut spare[start..start + length]);
        }
        start += length;
    }
}
