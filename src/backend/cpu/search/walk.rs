//! Finds the points near a target, a vector of boxes or points at a time.
//!
//! A distance is the bits of [`rounded_distance_squared`], which rises with each offset. So the same arithmetic on a
//! box's nearest and furthest offsets bounds its points exactly.

use bytemuck::Pod;
use rayon::prelude::*;

use crate::backend::cpu::instructions::set_bits;
use crate::backend::cpu::vectors::{LANES, Vectors, each_lane, lanes_within};
use crate::ground::algorithms::scatter::Scatter;
use crate::ground::space::lattice::{Position, rounded_length_squared};
use crate::ground::space::tree::{Boxes, Tree};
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

#[inline(always)]
fn to_middle(boxes: &Boxes, target: Position, axis: usize, lane: usize) -> u32 {
    (boxes.middle[axis][lane].wrapping_sub(target[axis]) as i32).unsigned_abs().min(i32::MAX as u32)
}

#[inline(always)]
pub fn to_points(leaf: [&[u32; LANES]; 3], target: Position) -> Distances {
    distances(|axis, lane| leaf[axis][lane].wrapping_sub(target[axis]) as i32)
}

#[inline(always)]
pub fn to_nearest_sides(boxes: &Boxes, target: Position) -> Distances {
    distances(|axis, lane| to_middle(boxes, target, axis, lane).saturating_sub(boxes.half[axis][lane]) as i32)
}

#[inline(always)]
pub fn to_furthest_corners(boxes: &Boxes, target: Position) -> Distances {
    distances(|axis, lane| (to_middle(boxes, target, axis, lane) + boxes.half[axis][lane]).min(i32::MAX as u32) as i32)
}

/// One thread's work space.
#[derive(Default)]
pub struct Walker {
    /// Boxes of the level being opened, and of the next.
    open: [Vec<u32>; 2],
    stack: Vec<Pending>,
}

#[derive(Clone, Copy)]
struct Pending {
    gap: u32,
    level: u32,
    index: u32,
}

impl Walker {
    /// The leaves that reach nearer than `limit`. It goes a level at a time, so no test waits for the one before.
    #[inline(always)]
    pub fn leaves_within(&mut self, vectors: impl Vectors, tree: &Tree, target: Position, limit: u32) -> &[u32] {
        let [nodes, children] = &mut self.open;
        nodes.clear();
        nodes.extend(tree.levels.last().map(|_| 0));
        for level in tree.levels.iter().rev() {
            children.clear();
            for &node in nodes.iter() {
                let gaps = to_nearest_sides(&level.boxes[node as usize], target);
                let near = vectors.below(gaps, limit) & lanes_within(level.len, node as usize);
                children.extend(set_bits(near).map(|lane| node * LANES as u32 + lane as u32));
            }
            std::mem::swap(nodes, children);
        }
        nodes
    }

    /// Shows `visit` each leaf that reaches nearer than the limit that it last returned, the nearest boxes first. With
    /// `DISTINCT`, a box whose points all coincide is shown only by its first leaf.
    #[inline(always)]
    pub fn narrow<const DISTINCT: bool>(
        &mut self,
        vectors: impl Vectors,
        tree: &Tree,
        target: Position,
        mut limit: u32,
        mut visit: impl FnMut(usize) -> u32,
    ) {
        let stack = &mut self.stack;
        stack.clear();
        stack.extend(tree.levels.last().map(|_| Pending { gap: 0, level: tree.levels.len() as u32, index: 0 }));
        while let Some(Pending { gap, level, index }) = stack.pop() {
            if gap >= limit {
                continue;
            }
            if level == 0 {
                limit = visit(index as usize);
                continue;
            }
            let below = &tree.levels[level as usize - 1];
            let boxes = &below.boxes[index as usize];
            let gaps = to_nearest_sides(boxes, target);
            let mut near = vectors.below(gaps, limit) & lanes_within(below.len, index as usize);
            if DISTINCT && tree.levels.get(level as usize).is_some_and(|own| own.is_point(index as usize)) {
                near &= 1;
            }
            let (first, mut nearest) = (stack.len(), (FAR, 0));
            for lane in set_bits(near) {
                nearest = nearest.min((gaps[lane % LANES], stack.len()));
                stack.push(Pending {
                    gap: gaps[lane % LANES],
                    level: level - 1,
                    index: index * LANES as u32 + lane as u32,
                });
            }
            if let Some(last) = stack.len().checked_sub(1).filter(|&last| last > first) {
                stack.swap(nearest.1, last);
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
