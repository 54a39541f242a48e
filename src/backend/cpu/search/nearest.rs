//! The nearest particle to each target.

use super::walk::{FAR, Walker, for_each_run, to_points};
use crate::backend::cpu::instructions::{InstructionSet, set_bits, vectorised};
use crate::backend::cpu::vectors::{LANES, Vectors, lanes_within};
use crate::backend::{ALONE, Cloud};
use crate::ground::space::lattice::{Position, distance_squared};
use crate::ground::space::tree::Tree;

/// Rounded distances are within a few of their last bits, so this many more cannot hide an exact tie.
const MARGIN: u32 = 16;

pub fn nearest(instructions: InstructionSet, cloud: &Cloud, targets: &Cloud, limits: Option<&[f32]>) -> Vec<u32> {
    let (tree, targets) = (cloud.tree(), targets.tree());
    for_each_run(targets, |walker: &mut Walker, places, answers| {
        vectorised!(instructions, |vectors| {
            let mut last_leaf = None;
            for place in places {
                let limit = limits.map_or(FAR, |limits| limits[targets.indices[place] as usize].to_bits() + MARGIN);
                let mut best = Best { target: targets.position(place), limit, squared: u64::MAX, place: None };
                // The last answer's leaf nearly always holds a near point, which spares most of the walk.
                if let Some(leaf) = last_leaf {
                    best.try_leaf(vectors, tree, leaf);
                }
                walker.narrow::<true>(
                    vectors,
                    tree,
                    best.target,
                    best.limit,
                    #[inline(always)]
                    |leaf| if Some(leaf) == last_leaf { best.limit } else { best.try_leaf(vectors, tree, leaf) },
                );
                last_leaf = best.place.map(|place| place / LANES).or(last_leaf);
                answers.push(best.place.map_or(ALONE, |place| tree.indices[place]));
            }
        });
    })
}

struct Best {
    target: Position,
    limit: u32,
    squared: u64,
    place: Option<usize>,
}

impl Best {
    /// Returns the new limit.
    #[inline(always)]
    fn try_leaf(&mut self, vectors: impl Vectors, tree: &Tree, leaf: usize) -> u32 {
        let distances = to_points(tree.leaf(leaf), self.target);
        self.limit = self.limit.min(distances.into_iter().fold(FAR, u32::min) + MARGIN);
        for lane in set_bits(vectors.below(distances, self.limit) & lanes_within(tree.len(), leaf)) {
            let position = tree.position(leaf * LANES + lane);
            let squared = distance_squared(position, self.target);
            let wins_tie = || self.place.is_some_and(|place| position < tree.position(place));
            if squared < self.squared || squared == self.squared && wins_tie() {
                (self.squared, self.place) = (squared, Some(leaf * LANES + lane));
            }
        }
        self.limit
    }
}
