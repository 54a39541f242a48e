//! One set's members in Hilbert order, under a tree of monopoles. `kernels/sets.cuh` builds the same.
//!
//! Each node is four consecutive nodes of the level below, and the members are the lowest level.

use bytemuck::Zeroable;
use rayon::prelude::*;

use super::law::{Point, Sources, Targets, squared};
use crate::backend::cpu::vectors::{LANES, each_lane};
use crate::backend::sizes::{COARSE_KEY_LIMIT, DIRECT_LIMIT};
use crate::backend::{Bodies, Frame, Gravity};
use crate::ground::algorithms::parts::{SHARE, in_parts, map_parts};
use crate::ground::algorithms::sorting::{sort_with_ties, word};
use crate::ground::space::hilbert;
use crate::ground::space::lattice::offset;
use crate::ground::system::instructions::{InstructionSet, vectorised};
use crate::ground::system::memory;

const NODES_A_PART: usize = SHARE / 8;

/// Four sibling nodes, as the walk tests them.
#[derive(Clone, Copy, Default, Zeroable)]
pub struct Siblings {
    pub axes: [[f32; 4]; 3],
    pub radii: [f32; 4],
    /// The index of each one's children among all siblings.
    pub children: [u32; 4],
}

/// One thread's work space.
#[derive(Default)]
pub struct SortedSet {
    /// For each member in order, a word whose low half is its place in the set as given.
    pub order: Vec<u64>,
    pub spare: Vec<u64>,
    offsets: Vec<[i32; 3]>,
    /// Level after level, each filled up to whole siblings with points of no mass.
    points: Vec<Point>,
    sharpness: Vec<f32>,
    /// Node `n` is lane `n % 4` of entry `n / 4`.
    pub siblings: Vec<Siblings>,
    /// The first node of each level. There is one level in a set that is summed directly.
    pub level_starts: Vec<usize>,
}

impl SortedSet {
    pub fn len(&self) -> usize {
        self.order.len()
    }

    pub fn sources(&self) -> Sources<'_> {
        Sources { points: &self.points, sharpness: &self.sharpness }
    }

    /// The members at these places of the order.
    #[inline(always)]
    pub fn targets<const N: usize>(&self, place: impl Fn(usize) -> usize) -> Targets<N> {
        let mut targets = Targets { axes: [[0.0; N]; 3], sharpness: [0.0; N], places: [0; N] };
        for lane in 0..N {
            let place = place(lane);
            (0..3).for_each(|axis| targets.axes[axis][lane] = self.points[place][axis]);
            targets.sharpness[lane] = self.sharpness.get(place).copied().unwrap_or(0.0);
            targets.places[lane] = place as u32;
        }
        targets
    }

    pub fn load(
        &mut self,
        instructions: InstructionSet,
        bodies: &Bodies,
        members: &[u32],
        frame: &Frame,
        gravity: &Gravity,
    ) {
        self.load_offsets(bodies, members, frame);
        self.sort(instructions, bodies, members);
        self.load_points(bodies, members, gravity);
        if members.len() > DIRECT_LIMIT {
            self.build_levels(instructions);
        }
    }

    /// For direct sums: the members keep their order, and have no tree.
    pub fn load_as_given(&mut self, bodies: &Bodies, members: &[u32], frame: &Frame, gravity: &Gravity) {
        self.load_offsets(bodies, members, frame);
        memory::reuse(&mut self.order, members.len());
        in_parts(&mut self.order, SHARE, |first, order| {
            order.iter_mut().zip(first as u64..).for_each(|(to, at)| *to = at)
        });
        self.load_points(bodies, members, gravity);
    }

    fn load_offsets(&mut self, bodies: &Bodies, members: &[u32], frame: &Frame) {
        memory::reuse(&mut self.offsets, members.len());
        in_parts(&mut self.offsets, SHARE, |first, offsets| {
            let positions = bodies.cloud.positions();
            for (place, (steps, &member)) in (first..).zip(offsets.iter_mut().zip(&members[first..])) {
                memory::prefetch(positions, members.get(place + 48).map_or(0, |&ahead| ahead as usize));
                *steps = offset(frame.anchor, positions[member as usize]);
            }
        });
    }

    fn load_points(&mut self, bodies: &Bodies, members: &[u32], gravity: &Gravity) {
        let Self { order, offsets, points, sharpness, level_starts, .. } = self;
        // With room for the nodes above them.
        let room = members.len() + members.len() / 3 + 64;
        memory::reuse(points, room);
        points.truncate(members.len());
        in_parts(points, SHARE, |first, points| {
            for (point, &word) in points.iter_mut().zip(&order[first..]) {
                let [x, y, z] = offsets[word as u32 as usize].map(|steps| steps as f32 * gravity.scale);
                *point = [x, y, z, bodies.cloud.mass(members[word as u32 as usize] as usize)];
            }
        });
        memory::reuse(sharpness, if gravity.is_spline == 1 { room } else { 0 });
        sharpness.truncate(members.len());
        let sharpness_of = gravity.sharpness_of(bodies);
        in_parts(sharpness, SHARE, |first, sharpness| {
            for (slot, &word) in sharpness.iter_mut().zip(&order[first..]) {
                *slot = sharpness_of(members[word as u32 as usize] as usize);
            }
        });
        level_starts.clear();
        level_starts.push(0);
    }

    fn sort(&mut self, instructions: InstructionSet, bodies: &Bodies, members: &[u32]) {
        let Self { order, spare, offsets, .. } = self;
        let bits_of =
            |_, offsets: &[[i32; 3]]| offsets.as_flattened().iter().fold(1, |bits, x| bits | x.unsigned_abs());
        let all_bits = map_parts(offsets, bits_of, |a, b| a | b);
        let zoom = all_bits.leading_zeros().saturating_sub(1);
        memory::reuse(order, members.len());
        in_parts(order, SHARE, |first, order| {
            vectorised!(instructions, |_| each_key::<0>(&offsets[first..][..order.len()], zoom, |index, key| {
                order[index] = word(key, (first + index) as u32);
            }));
        });
        // In a large set many share a cell, and its finer levels part them.
        let mut fine: Vec<u32> = memory::zeroed(if members.len() > COARSE_KEY_LIMIT { members.len() } else { 0 });
        in_parts(&mut fine, SHARE, |first, fine| {
            let offsets = &offsets[first..][..fine.len()];
            vectorised!(instructions, |_| each_key::<1>(offsets, zoom, |index, key| fine[index] = key));
        });
        let precedence = |place: u32| Lazily(move || bodies.precedence(members[place as usize] as usize));
        sort_with_ties(order, spare, |place| (fine.get(place as usize).copied(), precedence(place)));
    }

    fn build_levels(&mut self, instructions: InstructionSet) {
        let Self { points, sharpness, siblings, level_starts, .. } = self;
        memory::reuse(siblings, points.len() / 3 + 16);
        // The nodes of the last level made. Members have no radius.
        let mut parents: Vec<Node> = Vec::new();
        loop {
            let (start, level) = (level_starts[level_starts.len() - 1], level_starts.len() - 1);
            let end = points.len().next_multiple_of(4);
            let last = points[points.len() - 1];
            points.resize(end, [last[0], last[1], last[2], 0.0]);
            if let Some(&last) = sharpness.last() {
                sharpness.resize(end, last);
            }
            let first_child = level.checked_sub(1).map_or(0, |below| level_starts[below] / 4);
            in_parts(&mut siblings[start / 4..end / 4], NODES_A_PART, |first, siblings| {
                for (index, siblings) in (first..).zip(siblings) {
                    let four = &points[start + 4 * index..][..4];
                    *siblings = Siblings {
                        axes: [0, 1, 2].map(|axis| each_lane(|lane| four[lane][axis])),
                        radii: each_lane(|lane| parents.get(4 * index + lane).map_or(0.0, |node| node.radius)),
                        children: each_lane(|lane| (first_child + 4 * index + lane) as u32),
                    };
                }
            });
            if end - start == 4 {
                return;
            }
            level_starts.push(end);
            memory::reuse(&mut parents, (end - start) / 4);
            in_parts(&mut parents, NODES_A_PART, |first, parents| {
                vectorised!(instructions, |_| for (child, parent) in (start + 4 * first..).step_by(4).zip(parents) {
                    let sharpness = sharpness.get(child..child + 4).unwrap_or(&[0.0; 4]);
                    *parent = Node::above(&points[child..child + 4], sharpness, &siblings[child / 4].radii);
                });
            });
            let each_parent = || parents.par_iter().with_min_len(SHARE);
            points.par_extend(each_parent().map(|parent| parent.point));
            if !sharpness.is_empty() {
                sharpness.par_extend(each_parent().map(|parent| parent.sharpness));
            }
        }
    }
}

/// Gives `put` one word of each offset's Hilbert key, in a cube about the anchor that is 2^`zoom` times smaller than
/// the box.
#[inline(always)]
fn each_key<const WORD: usize>(offsets: &[[i32; 3]], zoom: u32, mut put: impl FnMut(usize, u32)) {
    for (chunk, offsets) in offsets.chunks(LANES).enumerate() {
        let mut axes = [[0; LANES]; 3];
        for (lane, steps) in offsets.iter().enumerate() {
            (0..3).for_each(|axis| axes[axis][lane] = (steps[axis] as u32) << zoom ^ 1 << 31);
        }
        let keys = hilbert::keys(axes, (WORD as u32 + 1) * hilbert::LEVELS_A_WORD)[WORD];
        (0..offsets.len()).for_each(|lane| put(chunk * LANES + lane, keys[lane]));
    }
}

#[derive(Clone, Copy, Zeroable)]
struct Node {
    point: Point,
    /// All its members are within this of its centre of mass.
    radius: f32,
    /// The mean by mass.
    sharpness: f32,
}

impl Node {
    /// A child of no mass repeats the one before it, and so changes nothing.
    #[inline(always)]
    fn above(children: &[Point], sharpness: &[f32], radii: &[f32; 4]) -> Self {
        let (first, mut mass, mut moments) = (children[0], 0.0, [0f32; 4]);
        for (child, &sharpness) in children[..4].iter().zip(sharpness) {
            // About the first child, so that coincident members give a node of no size.
            let values = [child[0] - first[0], child[1] - first[1], child[2] - first[2], sharpness];
            moments = each_lane(|i| child[3].mul_add(values[i], moments[i]));
            mass += child[3];
        }
        let means: [f32; 4] = each_lane(|i| moments[i] / mass);
        let point = [first[0] + means[0], first[1] + means[1], first[2] + means[2], mass];
        let reach: [f32; 4] = each_lane(
            #[inline(always)]
            |i| {
                let [x, y, z, _] = children[i];
                squared(x - point[0], y - point[1], z - point[2], 0.0).sqrt() + radii[i]
            },
        );
        Self { point, radius: reach[0].max(reach[1]).max(reach[2].max(reach[3])), sharpness: means[3] }
    }
}

/// A sort key that is worked out only if it is compared.
struct Lazily<F>(F);

impl<K: Ord, F: Fn() -> K> Ord for Lazily<F> {
    fn cmp(&self, other: &Self) -> std::cmp::Ordering {
        self.0().cmp(&other.0())
    }
}

impl<K: Ord, F: Fn() -> K> PartialOrd for Lazily<F> {
    fn partial_cmp(&self, other: &Self) -> Option<std::cmp::Ordering> {
        Some(self.cmp(other))
    }
}

impl<K: Ord, F: Fn() -> K> PartialEq for Lazily<F> {
    fn eq(&self, other: &Self) -> bool {
        self.0() == other.0()
    }
}

impl<K: Ord, F: Fn() -> K> Eq for Lazily<F> {}
