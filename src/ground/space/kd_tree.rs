//! A k-d tree over lattice points, for potentials and for nearest neighbours.

use std::ops::Range;

use bytemuck::{Pod, Zeroable};
use rayon::prelude::*;

use crate::ground::space::bounds::Bounds;
use crate::ground::space::lattice::{Position, distance_squared};

/// The most points in a leaf.
const LEAF: usize = 16;

/// Each run of this many points, counted from the first, is one subtree.
pub const BRANCH: usize = 4 * LEAF;

#[derive(Clone, Copy, Debug, Default)]
pub struct Node {
    pub bounds: Bounds,
    start: u32,
    end: u32,
}

impl Node {
    pub fn points(&self) -> Range<usize> {
        self.start as usize..self.end as usize
    }

    /// The nodes of this subtree, which follow each other. A leaf has 1.
    pub fn size(&self) -> usize {
        node_count(self.points().len())
    }
}

fn node_count(points: usize) -> usize {
    (2 * points.div_ceil(LEAF)).saturating_sub(1)
}

/// The same positions in the same order give the same tree, on any number of threads.
pub struct KdTree {
    /// Each position and its index in the input.
    pub points: Vec<(Position, u32)>,
    /// A node, then its lower half, then its upper half.
    pub nodes: Vec<Node>,
}

/// Ordered by distance, then position, so that a tie has one winner.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(C)]
pub struct Neighbour {
    pub distance_squared: u64,
    position: Position,
    pub index: u32,
}

impl Neighbour {
    /// Any real neighbour beats this one.
    pub const NONE: Self = Self { distance_squared: u64::MAX, position: [0; 3], index: u32::MAX };
}

impl KdTree {
    pub fn new(positions: &[Position]) -> Self {
        let numbered = positions.par_iter().enumerate().with_min_len(1 << 14);
        let mut points: Vec<_> = numbered.map(|(index, &position)| (position, index as u32)).collect();
        let mut nodes = vec![Node::default(); node_count(points.len())];
        if !points.is_empty() {
            build(&mut points, 0, &mut nodes);
        }
        Self { points, nodes }
    }

    /// The two halves of a node that is not a leaf.
    pub fn children(&self, node: usize) -> [usize; 2] {
        [node + 1, node + 1 + self.nodes[node + 1].size()]
    }

    /// The point nearest to `target` in the periodic box, if it beats `rival`.
    pub fn nearest(&self, target: Position, rival: Neighbour) -> Option<Neighbour> {
        let mut best = rival;
        if !self.nodes.is_empty() {
            self.search(0, target, &mut best);
        }
        (best != rival).then_some(best)
    }

    fn search(&self, node: usize, target: Position, best: &mut Neighbour) {
        if self.nodes[node].size() == 1 {
            for &(position, index) in &self.points[self.nodes[node].points()] {
                let distance_squared = distance_squared(position, target);
                if (distance_squared, position) < (best.distance_squared, best.position) {
                    *best = Neighbour { distance_squared, position, index };
                }
            }
            return;
        }
        let [a, b] = self.children(node).map(|child| {
            let bounds = self.nodes[child].bounds;
            ((distance_squared(bounds.nearest(target), target), bounds.low), child)
        });
        for (hope, child) in if a.0.0 <= b.0.0 { [a, b] } else { [b, a] } {
            if hope < (best.distance_squared, best.position) {
                self.search(child, target, best);
            }
        }
    }
}

fn build(points: &mut [(Position, u32)], start: usize, nodes: &mut [Node]) {
    let (len, bounds) = (points.len(), Bounds::around(points.iter().map(|point| point.0)));
    nodes[0] = Node { bounds, start: start as u32, end: (start + len) as u32 };
    if len <= LEAF {
        return;
    }
    let middle = (len / 2).next_multiple_of(if len > BRANCH { BRANCH } else { LEAF });
    let (_, axis) = bounds.longest_side();
    points.select_nth_unstable_by_key(middle, |point| point.0[axis]);
    let (lower, upper) = points.split_at_mut(middle);
    let (lower_nodes, upper_nodes) = nodes[1..].split_at_mut(node_count(middle));
    if len > 1 << 12 {
        rayon::join(|| build(lower, start, lower_nodes), || build(upper, start + middle, upper_nodes));
    } else {
        build(lower, start, lower_nodes);
        build(upper, start + middle, upper_nodes);
    }
}
