//! The points near a packet of targets, and then those near one target: two short lists that stay in the cache.

use super::selection::{BLOCK, Listed, pair_at, pairs_at};
use super::walk::{FAR, Walker, from_points, to_points};
use crate::backend::Cloud;
use crate::backend::cpu::vectors::{LANES, List, Vectors, each_lane, lanes_within};
use crate::ground::records::particles::Masses;
use crate::ground::space::lattice::Position;
use crate::ground::system::instructions::set_bits;

/// One thread's work space. The lists of masses hold their bits, and are unused where all masses are equal.
#[derive(Default)]
pub struct Nearby {
    walker: Walker,
    axes: [List; 3],
    masses: List,
    focuses: [Focus; LANES],
    /// The distances that a target meets when it walks alone.
    alone: List,
}

/// The points that are nearer than `limit` to one lane's target.
#[derive(Default)]
struct Focus {
    distances: List,
    masses: List,
    limit: u32,
}

/// W(u) / W(0), and 0 from 1 on.
#[inline(always)]
fn spline(u: f32) -> f32 {
    let rest = if u < 1.0 { 1.0 - u } else { 0.0 };
    if u < 0.5 { 1.0 - 6.0 * (u * u) * rest } else { 2.0 * (rest * rest) * rest }
}

impl Nearby {
    /// Lists the points that are nearer than `limit` to a box. It gives up if they lie in more than `most_leaves`.
    #[inline(always)]
    pub fn collect(
        &mut self,
        vectors: impl Vectors,
        cloud: &Cloud,
        around: [Position; 2],
        limit: u32,
        most_leaves: usize,
    ) -> bool {
        let tree = cloud.tree();
        let Some(leaves) = self.walker.leaves_within(vectors, tree, around, limit, most_leaves, |_, _| 0) else {
            return false;
        };
        let [x, y, z] = &mut self.axes;
        let (mut x, mut y, mut z) = (x.refill(leaves.len()), y.refill(leaves.len()), z.refill(leaves.len()));
        let (mut places, have_masses) = (self.masses.refill(leaves.len()), matches!(cloud.masses(), Masses::Each(_)));
        for &leaf in leaves {
            let points = tree.leaf(leaf as usize);
            let near = vectors.below(from_points(points, around), limit) & lanes_within(tree.len(), leaf as usize);
            x.push(vectors, *points[0], near);
            y.push(vectors, *points[1], near);
            z.push(vectors, *points[2], near);
            if have_masses {
                places.push(vectors, each_lane(|lane| leaf * LANES as u32 + lane as u32), near);
            }
        }
        drop(places);
        if let Masses::Each(masses) = cloud.masses() {
            let len = self.masses.len;
            for slot in &mut self.masses.vectors(vectors, 0).as_flattened_mut()[..len] {
                *slot = masses[tree.indices[*slot as usize] as usize].to_bits();
            }
        }
        true
    }

    /// Picks those of the listed points that are nearer than `limit` to a target, and counts them.
    #[inline(always)]
    pub fn focus(&mut self, vectors: impl Vectors, lane: usize, target: Position, limit: u32) -> usize {
        let focus = &mut self.focuses[lane % LANES];
        let (len, [x, y, z]) = (self.axes[0].len, &self.axes);
        let points = x.padded().iter().zip(y.padded()).zip(z.padded());
        let mut distances = focus.distances.refill(points.len() + BLOCK);
        let mut masses = focus.masses.refill(points.len());
        if self.masses.len == 0 {
            let whole = len / LANES;
            for ((x, y), z) in points.clone().take(whole) {
                let found = to_points([x, y, z], target);
                distances.push(vectors, found, vectors.below(found, limit));
            }
            if let Some(((x, y), z)) = points.clone().nth(whole) {
                let found = to_points([x, y, z], target);
                distances.push(vectors, found, vectors.below(found, limit) & lanes_within(len, whole));
            }
        } else {
            for (index, (((x, y), z), &own)) in points.zip(self.masses.padded()).enumerate() {
                let found = to_points([x, y, z], target);
                let near = vectors.below(found, limit) & lanes_within(len, index);
                distances.push(vectors, found, near);
                masses.push(vectors, own, near);
            }
        }
        drop((distances, masses));
        focus.distances.fill_up::<BLOCK>(FAR);
        focus.limit = limit;
        focus.distances.len
    }

    /// For some lanes, which each have more than `count` in focus: the `count`th least distance, and the next.
    #[inline(always)]
    pub fn pairs_at(&self, vectors: impl Vectors, lanes: u32, count: usize) -> [[u32; LANES]; 2] {
        let mut lists = [Listed::default(); LANES];
        for lane in set_bits(lanes).map(|lane| lane % LANES) {
            let Focus { ref distances, limit, .. } = self.focuses[lane];
            lists[lane] = Listed { blocks: distances.blocks(), len: distances.len as u32, limit };
        }
        pairs_at(vectors, &lists, lanes, count)
    }

    /// The same for any target, by a walk that needs no guess and spends little on points that coincide. The cloud has
    /// more than `count` points.
    #[inline(always)]
    pub fn search_for_pair(
        &mut self,
        vectors: impl Vectors,
        cloud: &Cloud,
        target: Position,
        count: usize,
    ) -> [u32; 2] {
        let (tree, found) = (cloud.tree(), &mut self.alone);
        // No distance is as large as this, and unlike infinity it can be interpolated to.
        let beyond = 1e20f32.to_bits();
        let (mut limit, mut room) = (beyond, count + 1);
        found.len = 0;
        self.walker.narrow(
            vectors,
            tree,
            target,
            limit,
            #[inline(always)]
            |leaf| {
                let distances = to_points(tree.leaf(leaf), target);
                found.push(vectors, distances, vectors.below(distances, limit) & lanes_within(tree.len(), leaf));
                if found.len >= room {
                    let len = found.len;
                    [_, limit] = pair_at(found.vectors(vectors, FAR), len, beyond, count);
                    room = len + count / 2 + 1;
                }
                limit
            },
        );
        let len = found.len;
        pair_at(found.vectors(vectors, FAR), len, beyond, count)
    }

    /// The smoothed mass of the points that a lane has in focus.
    #[inline(always)]
    pub fn smoothed_mass(&self, vectors: impl Vectors, cloud: &Cloud, lane: usize, length: f32, scale: f32) -> u64 {
        let focus = &self.focuses[lane % LANES];
        let (limit, inverse) = ((length * length).to_bits() as i32, 1.0 / length);
        let (mut sums, own_masses) = ([0u64; LANES / 2], focus.masses.padded());
        for (index, distances) in focus.distances.padded().iter().enumerate() {
            let masses: [f32; LANES] = match cloud.masses() {
                Masses::Equal(mass) => [*mass as f32; LANES],
                Masses::Each(_) => bytemuck::cast(own_masses[index]),
            };
            let terms = vectors.truncated(each_lane(
                #[inline(always)]
                |lane| {
                    let term = masses[lane] * scale * spline(f32::from_bits(distances[lane]).sqrt() * inverse);
                    f32::from_bits(term.to_bits() & if (distances[lane] as i32) < limit { !0 } else { 0 })
                },
            ));
            sums = each_lane(|lane| sums[lane] + u64::from(terms[lane] + terms[lane + LANES / 2]));
        }
        sums.into_iter().sum()
    }
}
