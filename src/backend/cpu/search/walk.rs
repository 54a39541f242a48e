//! Finds the points near a target, a vector of boxes or points at a time.
//!
//! A distance is the bits of [`rounded_distance_squared`], which rises with each offset. So the same arithmetic on a
//! box's nearest and furthest offsets bounds its points exactly.

use bytemuck::Pod;
use rayon::prelude::*;

use crate::backend::cpu::vectors::{LANES, List, Vectors, each_lane, lanes_within};
use crate::ground::algorithms::scatter::Scatter;
use crate::ground::space::lattice::{Position, rounded_length_squared};
use crate::ground::space::tree::{Boxes, Tree};
use crate::ground::system::instructions::set_bits;
use crate::ground::system::memory;

pub type Distances = [u32; LANES];

/// Beyond every distance.
pub const FAR: u32 = f32::INFINITY.to_bits();

#[inline(always)]
fn distances(offset: impl Fn(usize, usize) -> i32) -> Distances {
    each_lane(
        #[inline(always)]
        |lane| rounded_length_squared([offset(0, lane), offset(1, lane), offset(2, lane)]).to_bits(),
    )
}

/// Half the box turns negative as an `i32`, which its square does not show.
#[inline(always)]
fn to_middle(boxes: &Boxes, target: Position, axis: usize, lane: usize) -> u32 {
    (boxes.middle[axis][lane].wrapping_sub(target[axis]) as i32).unsigned_abs()
}

#[inline(always)]
pub fn to_points(leaf: [&[u32; LANES]; 3], target: Position) -> Distances {
    distances(|axis, lane| leaf[axis][lane].wrapping_sub(target[axis]) as i32)
}

/// From each point to a box given by its middle and its half-width.
#[inline(always)]
pub fn from_points(leaf: [&[u32; LANES]; 3], [middle, half]: [Position; 2]) -> Distances {
    distances(|axis, lane| {
        (leaf[axis][lane].wrapping_sub(middle[axis]) as i32).unsigned_abs().saturating_sub(half[axis]) as i32
    })
}

/// Between the points of each lane.
#[inline(always)]
pub fn between(a: [&[u32; LANES]; 3], b: [&[u32; LANES]; 3]) -> Distances {
    distances(|axis, lane| a[axis][lane].wrapping_sub(b[axis][lane]) as i32)
}

#[inline(always)]
pub fn to_nearest_sides(boxes: &Boxes, target: Position) -> Distances {
    to_boxes(boxes, [target, [0; 3]])
}

/// To a box given by its middle and its half-width.
#[inline(always)]
pub fn to_boxes(boxes: &Boxes, [middle, half]: [Position; 2]) -> Distances {
    distances(|axis, lane| {
        to_middle(boxes, middle, axis, lane).saturating_sub(boxes.half[axis][lane]).saturating_sub(half[axis]) as i32
    })
}

#[inline(always)]
pub fn to_furthest_corners(boxes: &Boxes, target: Position) -> Distances {
    distances(|axis, lane| {
        (to_middle(boxes, target, axis, lane).min(i32::MAX as u32) + boxes.half[axis][lane]).min(i32::MAX as u32) as i32
    })
}

/// One thread's work space.
#[derive(Default)]
pub struct Walker {
    /// Boxes of the level being opened, and of the next.
    open: [List; 2],
    stack: Vec<Pending>,
}

/// A box that is still to be looked into.
#[derive(Clone, Copy)]
struct Pending {
    gap: u32,
    level: u32,
    index: u32,
}

impl Pending {
    /// Leaves only the root, which is above the last level and has no box of its own.
    #[inline(always)]
    fn start(stack: &mut Vec<Self>, tree: &Tree) {
        stack.clear();
        stack.extend(tree.levels.last().map(|_| Self { gap: 0, level: tree.levels.len() as u32, index: 0 }));
    }

    /// The nearest of the `wanted` end on top.
    #[inline(always)]
    fn push_children(self, vectors: impl Vectors, stack: &mut Vec<Self>, gaps: &Distances, wanted: u32) {
        let nearest = wanted & vectors.below(*gaps, gaps.iter().copied().fold(FAR, u32::min) + 1);
        let child = |lane: usize| Self {
            gap: gaps[lane % LANES],
            level: self.level - 1,
            index: self.index * LANES as u32 + lane as u32,
        };
        for lanes in [wanted & !nearest, nearest] {
            for lane in set_bits(lanes) {
                stack.push(child(lane));
            }
        }
    }
}

impl Walker {
    /// The leaves that reach nearer than `limit` to a box, or `None` if some level has more than `most` such boxes.
    /// `needless` may rule out some of a node's children, given their level.
    ///
    /// It goes a level at a time, so no test waits for the one before.
    #[inline(always)]
    pub fn leaves_within(
        &mut self,
        vectors: impl Vectors,
        tree: &Tree,
        around: [Position; 2],
        limit: u32,
        most: usize,
        needless: impl Fn(usize, &Boxes) -> u32,
    ) -> Option<&[u32]> {
        let [nodes, children] = &mut self.open;
        nodes.len = 0;
        nodes.push(vectors, [0; LANES], u32::from(tree.len() > 0));
        for (height, level) in tree.levels.iter().enumerate().rev() {
            let mut found = children.refill(nodes.len);
            for &node in nodes.items() {
                let boxes = &level.boxes[node as usize];
                let near = vectors.below(to_boxes(boxes, around), limit) & lanes_within(level.len, node as usize);
                let numbers = each_lane(|lane| node * LANES as u32 + lane as u32);
                found.push(vectors, numbers, near & !needless(height, boxes));
            }
            drop(found);
            if children.len > most {
                return None;
            }
            std::mem::swap(nodes, children);
        }
        Some(nodes.items())
    }

    /// Shows `visit` each leaf that reaches nearer than the limit that it last returned, the nearest boxes first.
    #[inline(always)]
    pub fn narrow(
        &mut self,
        vectors: impl Vectors,
        tree: &Tree,
        target: Position,
        mut limit: u32,
        mut visit: impl FnMut(usize) -> u32,
    ) {
        Pending::start(&mut self.stack, tree);
        while let Some(node) = self.stack.pop() {
            match node.level.checked_sub(1).map(|level| &tree.levels[level as usize]) {
                _ if node.gap >= limit => {}
                None => limit = visit(node.index as usize),
                Some(below) => {
                    let gaps = to_nearest_sides(&below.boxes[node.index as usize], target);
                    let near = vectors.below(gaps, limit) & lanes_within(below.len, node.index as usize);
                    node.push_children(vectors, &mut self.stack, &gaps, near);
                }
            }
        }
    }
}

/// Cuts the places of a tree of targets into runs, on all threads, and returns the targets' results in input order.
/// `answer` pushes one result a place. Within a run, each target lies next to the one before.
pub fn for_each_run<S: Default, T: Pod + Send>(
    targets: &Tree,
    answer: impl Fn(&mut S, std::ops::Range<usize>, &mut Vec<T>) + Sync,
) -> Vec<T> {
    const RUN: usize = 1 << 10;
    let mut results = memory::zeroed(targets.len());
    let scatter = Scatter::new(&mut results);
    let runs = targets.indices.par_chunks(RUN).enumerate();
    runs.for_each_init(<(S, Vec<T>)>::default, |(space, answers), (run, indices)| {
        answers.clear();
        answer(space, run * RUN..run * RUN + indices.len(), answers);
        scatter.put(indices, |index| answers[index]);
    });
    results
}
