//! Each member's two nearest earlier neighbours in its set. A leaf of members searches together, a lane each.
//!
//! A member looks only as far as its second earlier neighbour so far. Whether one is among its `count` nearest is then
//! a matter of counting the points that are strictly nearer, all of which it has met.

use std::ops::Range;

use super::packets::{SortedRun, for_each_stretch};
use super::walk::{Distances, FAR, Walker, between, from_points, to_points};
use crate::backend::cpu::vectors::{LANES, Vectors, each_lane, lanes_within};
use crate::backend::{ALONE, Sets};
use crate::ground::algorithms::scatter::Scatter;
use crate::ground::space::tree::{Boxes, Tree};
use crate::ground::system::instructions::{InstructionSet, set_bits, vectorised};
use crate::ground::system::memory;

pub fn earlier_neighbours(instructions: InstructionSet, sets: Sets<'_>, count: usize) -> Vec<[u32; 2]> {
    let mut found = memory::zeroed(sets.members_in_all());
    let (scatter, positions) = (Scatter::new(&mut found), sets.bodies.cloud.positions());
    let sorted = |set| SortedRun::new(sets.get(set), sets.places(set..set + 1).start, |&body| positions[body as usize]);
    for_each_stretch(sets.len(), sorted, |(walker, met): &mut (Walker, Vec<Met>), run, places: Range<usize>| {
        vectorised!(instructions, |vectors| for leaf in places.start / LANES..places.end.div_ceil(LANES) {
            let mut packet = Packet::new(&run.tree, leaf, count, met);
            packet.search(vectors, walker, leaf, count);
            let [first, second] = packet.answers(vectors, count);
            for lane in 0..LANES.min(run.tree.len() - leaf * LANES) {
                scatter.set(run.row(leaf * LANES + lane) as u32, [first[lane], second[lane]]);
            }
        });
    });
    found
}

/// A point that a packet has tried, and how far it is from each lane.
#[derive(Clone, Copy, Default)]
struct Met {
    distances: Distances,
    place: u32,
}

struct Packet<'a> {
    tree: &'a Tree,
    targets: [&'a [u32; LANES]; 3],
    places: [u32; LANES],
    /// The two least distances to earlier members so far. Both start as one beyond the `count` nearest.
    least: Distances,
    second: Distances,
    met: &'a mut Vec<Met>,
    met_count: usize,
}

impl<'a> Packet<'a> {
    #[inline(always)]
    fn new(tree: &'a Tree, leaf: usize, count: usize, met: &'a mut Vec<Met>) -> Self {
        let (targets, first) = (tree.leaf(leaf), leaf * LANES);
        // The furthest of any `count` members bounds the nearest, and those next to a lane in the order are close.
        let mut bound = [FAR - 1; LANES];
        if let Some(last_start) = tree.len().checked_sub(count + LANES - 1) {
            let start = first.saturating_sub(count / 2).min(last_start);
            bound = [0; LANES];
            for place in start..start + count {
                let distances = between(tree.points_from(place), targets);
                bound = each_lane(|lane| bound[lane].max(distances[lane] + 1));
            }
        }
        let places = each_lane(|lane| tree.indices[(first + lane).min(tree.len() - 1)]);
        Self { tree, targets, places, least: bound, second: bound, met, met_count: 0 }
    }

    #[inline(always)]
    fn search(&mut self, vectors: impl Vectors, walker: &mut Walker, own: usize, count: usize) {
        let (tree, leaves) = (self.tree, &self.tree.levels[0]);
        let around = leaves.get(own);
        // Those next to it leave limits that few other leaves are within.
        let adjacent = own.saturating_sub(1)..leaves.len.min(own + 2);
        self.try_points(vectors, own, lanes_within(tree.len(), own));
        for leaf in adjacent.clone().filter(|&leaf| leaf != own) {
            let near = vectors.below(from_points(tree.leaf(leaf), around), self.reach());
            self.try_points(vectors, leaf, near & lanes_within(tree.len(), leaf));
        }
        let found = walker.leaves_within(
            vectors,
            tree,
            around,
            self.reach(),
            usize::MAX,
            #[inline(always)]
            |level, boxes| repeated(vectors, boxes, if level == 0 { count.div_ceil(LANES) } else { 1 }),
        );
        for leaf in found.unwrap_or_default().iter().map(|&leaf| leaf as usize) {
            let gaps = from_points(self.targets, leaves.get(leaf));
            if vectors.less(self.second, gaps) != (1 << LANES) - 1 && !adjacent.contains(&leaf) {
                let near = vectors.below(from_points(tree.leaf(leaf), around), self.reach());
                self.try_points(vectors, leaf, near & lanes_within(tree.len(), leaf));
            }
        }
    }

    /// Beyond every lane's limit. A point at the limit may still win the tie.
    #[inline(always)]
    fn reach(&self) -> u32 {
        self.second.into_iter().fold(0, u32::max) + 1
    }

    #[inline(always)]
    fn try_points(&mut self, vectors: impl Vectors, leaf: usize, points: u32) {
        if self.met.len() < self.met_count + LANES {
            self.met.resize(2 * (self.met_count + LANES), Met::default());
        }
        let ([x, y, z], indices) = (self.tree.leaf(leaf), &self.tree.indices[leaf * LANES..]);
        let (mut least, mut second) = (self.least, self.second);
        for (point, met) in set_bits(points).map(|point| point % LANES).zip(&mut self.met[self.met_count..]) {
            let (distances, place) = (to_points(self.targets, [x[point], y[point], z[point]]), indices[point]);
            *met = Met { distances, place };
            let is_earlier = |lane: usize| (place as i32) < self.places[lane] as i32;
            let greater;
            [least, greater] =
                vectors.ordered(least, each_lane(|lane| if is_earlier(lane) { distances[lane] } else { FAR }));
            [second, _] = vectors.ordered(second, greater);
        }
        (self.least, self.second) = (least, second);
        self.met_count += points.count_ones() as usize;
    }

    /// Where a distance is still the bound, `count` points are nearer, so whatever was found at it is dropped.
    #[inline(always)]
    fn answers(&self, vectors: impl Vectors, count: usize) -> [[u32; LANES]; 2] {
        const NONE: u32 = i32::MAX as u32;
        let Self { least, second, .. } = *self;
        let (mut below_least, mut below_second) = ([0u32; LANES], [0u32; LANES]);
        // The earliest two at the least distance, and the earliest at the second.
        let (mut first, mut tied, mut next) = ([NONE; LANES], [NONE; LANES], [NONE; LANES]);
        for &Met { ref distances, place } in &self.met[..self.met_count] {
            below_least = each_lane(|i| below_least[i] + u32::from((distances[i] as i32) < least[i] as i32));
            below_second = each_lane(|i| below_second[i] + u32::from((distances[i] as i32) < second[i] as i32));
            let later;
            [first, later] = vectors.ordered(first, each_lane(|i| if distances[i] == least[i] { place } else { NONE }));
            [tied, _] = vectors.ordered(tied, later);
            [next, _] = vectors.ordered(next, each_lane(|i| if distances[i] == second[i] { place } else { NONE }));
        }
        let kept = |place: u32, nearer: u32| if place != NONE && (nearer as usize) < count { place } else { ALONE };
        [
            each_lane(|lane| kept(first[lane], below_least[lane])),
            each_lane(|lane| {
                kept(if least[lane] == second[lane] { tied[lane] } else { next[lane] }, below_second[lane])
            }),
        ]
    }
}

/// The boxes that are one point, the same as each of the `twins` boxes before them. Those hold enough members, all
/// earlier, to decide every answer, so members that coincide cost linear time.
#[inline(always)]
fn repeated(vectors: impl Vectors, boxes: &Boxes, twins: usize) -> u32 {
    let Boxes { middle, half } = boxes;
    let points = vectors.below(each_lane(|lane| (half[0][lane] | half[1][lane] | half[2][lane]).min(1)), 1);
    if points & points << 1 == 0 {
        return 0;
    }
    let is_same = |lane: &usize| middle.iter().all(|axis| axis[*lane] == axis[lane - 1]);
    let same = set_bits(points & points << 1).filter(is_same).fold(0, |mask, lane| mask | 1 << lane);
    (0..twins).fold(same, |mask, back| mask & same << back)
}
