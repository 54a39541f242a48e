//! The nearest particle to each target. A leaf of targets walks the tree together, a lane each.
//!
//! A lane keeps its two least rounded distances, and exact ones decide only where those are close.

use super::walk::{Distances, FAR, for_each_run, to_boxes, to_points};
use crate::backend::cpu::vectors::{LANES, Vectors, each_lane, lanes_within};
use crate::backend::{ALONE, Cloud};
use crate::ground::space::lattice::{Position, distance_squared};
use crate::ground::space::tree::{Boxes, Tree};
use crate::ground::system::instructions::{InstructionSet, set_bits, vectorised};
use crate::ground::system::memory;

/// Rounded distances are within a few of their last bits, and the last four give way to a lane. So this many more
/// cannot hide an exact tie.
const MARGIN: u32 = 48;

#[derive(Default)]
struct Space {
    opened: Vec<Opened>,
    /// The leaves that the packet has tried.
    tried: Vec<u32>,
}

pub fn nearest(instructions: InstructionSet, cloud: &Cloud, targets: &Cloud, limits: Option<&[f32]>) -> Vec<u32> {
    let (tree, targets) = (cloud.tree(), targets.tree());
    for_each_run(targets, |space: &mut Space, places, answers| {
        vectorised!(instructions, |vectors| for first in places.step_by(LANES) {
            let indices = &targets.indices[first..targets.len().min(first + LANES)];
            let limit = |limits: &[f32], lane: usize| limits[indices[lane.min(indices.len() - 1)] as usize].to_bits();
            let mut packet = Packet {
                targets: Boxes { middle: targets.leaf(first / LANES).map(|axis| *axis), half: [[0; LANES]; 3] },
                least: each_lane(|lane| limits.map_or(FAR, |limits| limit(limits, lane) + MARGIN)),
                second: [FAR; LANES],
                leaves: [ALONE; LANES],
            };
            packet.search(vectors, tree, targets.levels[0].get(first / LANES), space);
            answers.extend_from_slice(&packet.answers(vectors, tree, &space.tried)[..indices.len()]);
        });
    })
}

/// A node, some of whose children are still to be looked into.
#[derive(Clone, Copy)]
struct Opened {
    /// From each child to the packet's box.
    gaps: Distances,
    unseen: u32,
    /// That of the children, which are leaves at 0.
    level: usize,
    index: usize,
}

impl Opened {
    #[inline(always)]
    fn new(tree: &Tree, level: usize, index: usize, around: [Position; 2]) -> Self {
        let children = &tree.levels[level];
        // Of points that all coincide, any will do.
        let is_point = tree.levels.get(level + 1).is_some_and(|own| own.get(index)[1] == [0; 3]);
        let unseen = if is_point { 1 } else { lanes_within(children.len, index) };
        Self { gaps: to_boxes(&children.boxes[index], around), unseen, level, index }
    }

    #[inline(always)]
    fn nearest_of(&self, vectors: impl Vectors, children: u32) -> u32 {
        let gaps: Distances = each_lane(|lane| if children >> lane & 1 == 1 { self.gaps[lane] } else { FAR });
        let nearest = children & vectors.below(gaps, gaps.into_iter().fold(FAR, u32::min) + 1);
        nearest & nearest.wrapping_neg()
    }
}

/// Some targets, and the two least rounded distances of each so far.
struct Packet {
    targets: Boxes,
    /// Its last bits are the point's lane in its leaf.
    least: Distances,
    second: Distances,
    leaves: [u32; LANES],
}

impl Packet {
    /// `around` is the targets' box, which picks among a node's children. Each is then tried against each target.
    #[inline(always)]
    fn search(&mut self, vectors: impl Vectors, tree: &Tree, around: [Position; 2], space: &mut Space) {
        space.tried.clear();
        space.opened.clear();
        if let Some(top) = tree.levels.len().checked_sub(1) {
            space.opened.push(Opened::new(tree, top, 0, around));
        }
        // The leaves that hold a target come first. They leave limits that few others are within.
        let mut next = 0;
        while let Some(node) = space.opened.get_mut(next) {
            let holding = self.children_within(vectors, tree, node, [1; LANES]);
            node.unseen &= !holding;
            let (level, index) = (node.level, node.index);
            self.enter(vectors, tree, (level, index), holding, around, space);
            next += 1;
        }
        while let Some(node) = space.opened.last_mut() {
            let within = self.children_within(vectors, tree, node, each_lane(|lane| self.least[lane] + MARGIN));
            let (level, index) = (node.level, node.index);
            // Above the leaves, and until there are limits, the nearest child alone may rule out the others.
            let is_careful = within & within.wrapping_sub(1) != 0 && (level > 1 || space.tried.is_empty());
            let taken = if is_careful { node.nearest_of(vectors, within) } else { within };
            node.unseen = within & !taken;
            if node.unseen == 0 {
                space.opened.pop();
            }
            self.enter(vectors, tree, (level, index), taken, around, space);
        }
    }

    /// The unseen children that are within the limit of some target. No test waits for the one before.
    #[inline(always)]
    fn children_within(&self, vectors: impl Vectors, tree: &Tree, node: &Opened, limits: Distances) -> u32 {
        let near = node.unseen & vectors.below(node.gaps, limits.into_iter().fold(0, u32::max));
        let (children, mut within) = (&tree.levels[node.level].boxes[node.index], 0);
        for lane in set_bits(near) {
            let gaps = to_boxes(&self.targets, children.get(lane % LANES));
            if node.level == 0 {
                tree.prefetch_leaf(node.index * LANES + lane);
            }
            within |= u32::from(vectors.less(gaps, limits) != 0) << lane;
        }
        within
    }

    #[inline(always)]
    fn enter(
        &mut self,
        vectors: impl Vectors,
        tree: &Tree,
        (level, index): (usize, usize),
        children: u32,
        around: [Position; 2],
        space: &mut Space,
    ) {
        for child in set_bits(children).map(|lane| index * LANES + lane) {
            if level > 0 {
                space.opened.push(Opened::new(tree, level - 1, child, around));
            } else {
                self.try_leaf(vectors, tree, child as u32, around);
                space.tried.push(child as u32);
                memory::prefetch(&tree.indices, child * LANES + LANES / 2);
            }
        }
    }

    /// Each point that is near the box against all the targets at once.
    #[inline(always)]
    fn try_leaf(&mut self, vectors: impl Vectors, tree: &Tree, leaf: u32, around: [Position; 2]) {
        let ([x, y, z], mut least, mut second) = (tree.leaf(leaf as usize), self.least, self.second);
        let gaps = to_boxes(&Boxes { middle: [*x, *y, *z], half: [[0; LANES]; 3] }, around);
        let near = vectors.below(gaps, least.into_iter().fold(0, u32::max) + MARGIN);
        // Hidden from the compiler: a vector is filled from memory at no cost, but not from a register.
        let tags: &[u32; LANES] = std::hint::black_box(&[0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15]);
        for point in set_bits(near & lanes_within(tree.len(), leaf as usize)).map(|point| point % LANES) {
            let distances = to_points(self.targets.middle.each_ref(), [x[point], y[point], z[point]]);
            let greater;
            [least, greater] =
                vectors.ordered(least, each_lane(|lane| distances[lane] & !(LANES as u32 - 1) | tags[point]));
            [second, _] = vectors.ordered(second, greater);
        }
        self.leaves = each_lane(|lane| if least[lane] < self.least[lane] { leaf } else { self.leaves[lane] });
        (self.least, self.second) = (least, second);
    }

    /// Exact distances decide where the two least are close.
    #[inline(always)]
    fn answers(&self, vectors: impl Vectors, tree: &Tree, tried: &[u32]) -> [u32; LANES] {
        let mut places: [usize; LANES] =
            each_lane(|lane| self.leaves[lane] as usize * LANES + self.least[lane] as usize % LANES);
        let limits: Distances = each_lane(|lane| self.least[lane] + MARGIN);
        for target in set_bits(vectors.less(self.second, limits)) {
            let [x, y, z] = &self.targets.middle;
            let (at, mut best) = ([x[target], y[target], z[target]], (u64::MAX, [0; 3]));
            for leaf in tried.iter().map(|&leaf| leaf as usize) {
                let close = vectors.below(to_points(tree.leaf(leaf), at), limits[target]);
                for place in set_bits(close & lanes_within(tree.len(), leaf)).map(|lane| leaf * LANES + lane) {
                    let standing = (distance_squared(tree.position(place), at), tree.position(place));
                    if standing < best {
                        (best, places[target]) = (standing, place);
                    }
                }
            }
        }
        each_lane(|lane| tree.indices.get(places[lane]).copied().unwrap_or(ALONE))
    }
}
