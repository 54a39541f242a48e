//! The nearest particle to each target. A leaf of targets walks the tree together, a lane each.

use super::walk::{FAR, Pending, for_each_run, to_boxes, to_points};
use crate::backend::cpu::vectors::{LANES, Vectors, each_lane, lanes_within};
use crate::backend::{ALONE, Cloud};
use crate::ground::space::lattice::{Position, distance_squared};
use crate::ground::space::tree::{Boxes, Tree};
use crate::ground::system::instructions::{InstructionSet, set_bits, vectorised};

/// Rounded distances are within a few of their last bits, so this many more cannot hide an exact tie.
const MARGIN: u32 = 16;

pub fn nearest(instructions: InstructionSet, cloud: &Cloud, targets: &Cloud, limits: Option<&[f32]>) -> Vec<u32> {
    let (tree, targets) = (cloud.tree(), targets.tree());
    for_each_run(targets, |stack: &mut Vec<Pending>, places, answers| {
        vectorised!(instructions, |vectors| for first in places.step_by(LANES) {
            let indices = &targets.indices[first..targets.len().min(first + LANES)];
            let limit = |&index: &u32| limits.map_or(FAR, |limits| limits[index as usize].to_bits() + MARGIN);
            let mut packet = Packet {
                targets: Boxes { middle: targets.leaf(first / LANES).map(|axis| *axis), half: [[0; LANES]; 3] },
                limits: each_lane(|lane| indices.get(lane).map_or(0, limit)),
                squared: [u64::MAX; LANES],
                places: [ALONE; LANES],
            };
            let around = targets.levels[0].get(first / LANES);
            packet.search::<true>(vectors, tree, around, stack);
            packet.try_neighbours(vectors, tree);
            packet.search::<false>(vectors, tree, around, stack);
            let index = |&place: &u32| tree.indices.get(place as usize).copied().unwrap_or(ALONE);
            answers.extend(packet.places[..indices.len()].iter().map(index));
        });
    })
}

/// Some targets, and the best so far of each.
struct Packet {
    targets: Boxes,
    limits: [u32; LANES],
    squared: [u64; LANES],
    places: [u32; LANES],
}

impl Packet {
    /// `around` is the targets' box, which picks and orders a node's children. Each is then tried against each target.
    ///
    /// The leaves that hold a target are tried first, with `HOLDING`. They leave limits that few others are within.
    #[inline(always)]
    fn search<const HOLDING: bool>(
        &mut self,
        vectors: impl Vectors,
        tree: &Tree,
        around: [Position; 2],
        stack: &mut Vec<Pending>,
    ) {
        Pending::start(stack, tree);
        while let Some(node) = stack.pop() {
            let own = tree.levels.get(node.level as usize).map(|level| level.get(node.index as usize));
            let gaps = own.map_or([0; LANES], |own| to_boxes(&self.targets, own));
            let (within, held) = (vectors.less(gaps, self.limits), vectors.below(gaps, 1));
            let lanes = within
                & if HOLDING {
                    held
                } else if node.level == 0 {
                    !held
                } else {
                    u32::MAX
                };
            if lanes == 0 {
                continue;
            }
            let Some(below) = node.level.checked_sub(1).map(|level| &tree.levels[level as usize]) else {
                set_bits(lanes).for_each(
                    #[inline(always)]
                    |lane| self.try_leaf(vectors, tree, node.index as usize, lane % LANES),
                );
                continue;
            };
            let gaps = to_boxes(&below.boxes[node.index as usize], around);
            let mut near = vectors.below(gaps, if HOLDING { 1 } else { self.limits.into_iter().fold(0, u32::max) });
            // Of points that all coincide, any will do.
            near &= if own.is_some_and(|[_, half]| half == [0; 3]) {
                1
            } else {
                lanes_within(below.len, node.index as usize)
            };
            node.push_children(vectors, stack, &gaps, near);
        }
    }

    /// Starts each target that has found nothing from the answer of one beside it.
    #[inline(always)]
    fn try_neighbours(&mut self, vectors: impl Vectors, tree: &Tree) {
        let Some(mut last) = self.places.into_iter().find(|&place| place != ALONE) else { return };
        for target in 0..LANES {
            match self.places[target] {
                ALONE => self.try_leaf(vectors, tree, last as usize / LANES, target),
                place => last = place,
            }
        }
    }

    #[inline(always)]
    fn try_leaf(&mut self, vectors: impl Vectors, tree: &Tree, leaf: usize, target: usize) {
        let [x, y, z] = &self.targets.middle;
        let at = [x[target], y[target], z[target]];
        let distances = to_points(tree.leaf(leaf), at);
        let limit = self.limits[target].min(distances.into_iter().fold(FAR, u32::min) + MARGIN);
        self.limits[target] = limit;
        for lane in set_bits(vectors.below(distances, limit) & lanes_within(tree.len(), leaf)) {
            let (place, position) = (leaf * LANES + lane, tree.position(leaf * LANES + lane));
            let (squared, least) = (distance_squared(position, at), self.squared[target]);
            if squared < least || squared == least && position < tree.position(self.places[target] as usize) {
                (self.squared[target], self.places[target]) = (squared, place as u32);
            }
        }
    }
}
