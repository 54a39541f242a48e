//! Searches for a number of nearest neighbours, and sums over them.

use super::walk::{Distances, FAR, Walker, for_each_run, to_points};
use crate::backend::cpu::vectors::{LANES, List, Vectors, each_lane, lanes_within};
use crate::backend::{ALONE, Cloud, Standings};
use crate::ground::algorithms::scatter::Scatter;
use crate::ground::records::particles::Masses;
use crate::ground::space::lattice::{Position, rounded_distance_squared};
use crate::ground::space::tree::Tree;
use crate::ground::system::instructions::{InstructionSet, set_bits, vectorised};
use crate::ground::system::memory;

/// Finds the distance of a given neighbour, for one target after another.
#[derive(Default)]
struct Counter {
    walker: Walker,
    found: List,
    /// The last target and its answer, from which the next is guessed.
    last: Option<(Position, u32)>,
}

impl Counter {
    /// The distance of the `count`th nearest point that `admitted` has a bit for, or [`FAR`]. Then `found` holds at
    /// least the distances up to that. `bound` gives one beyond it, for when there is no good guess.
    #[inline(always)]
    fn distance_of(
        &mut self,
        vectors: impl Vectors,
        tree: &Tree,
        target: Position,
        count: usize,
        admitted: impl Fn(usize) -> u32,
        bound: impl FnOnce() -> u32,
    ) -> u32 {
        let Self { walker, found, last } = self;
        let is_close = |&(at, distance): &(Position, u32)| rounded_distance_squared(at, target).to_bits() < distance;
        // A little more than a close target needed is usually enough, and then the walk needs no order.
        let mut guess = last.filter(is_close).map(|(_, distance)| distance.saturating_add(1 << 22).min(FAR));
        found.len = 0;
        while let Some(limit) = guess {
            let leaves = walker.leaves_within(vectors, tree, target, limit);
            if leaves.len() > 4 * count + 32 {
                break;
            }
            for &leaf in leaves {
                let distances = to_points(tree.leaf(leaf as usize), target);
                found.push(vectors, distances, vectors.below(distances, limit) & admitted(leaf as usize));
            }
            if found.len >= count {
                break;
            }
            guess = (2 * found.len >= count).then_some((limit + (1 << 23)).min(FAR)).filter(|_| limit < FAR);
            found.len = 0;
        }
        if found.len < count {
            let (mut limit, mut room) = (bound(), count);
            walker.narrow(
                vectors,
                tree,
                target,
                limit,
                #[inline(always)]
                |leaf| {
                    let distances = to_points(tree.leaf(leaf), target);
                    found.push(vectors, distances, vectors.below(distances, limit) & admitted(leaf));
                    if found.len >= room {
                        limit = select(vectors, found, count, limit);
                        room = found.len + count / 2 + 1;
                    }
                    limit
                },
            );
        }
        let distance = if found.len < count { FAR } else { select(vectors, found, count, FAR) };
        *last = Some((target, distance));
        distance
    }
}

/// The `count`th smallest of at least that many, none of the first `count` of which is above `most`.
#[inline(always)]
fn select(vectors: impl Vectors, found: &mut List, count: usize, most: u32) -> u32 {
    let values = &*found.vectors(vectors, FAR);
    let mut high = largest_below(values, FAR).min(most);
    // Counts grow smoothly with the squared distance, so halving its value is quicker than halving its bits.
    let mut low = -1f32;
    loop {
        let middle = (0.5 * (low + f32::from_bits(high))).max(0.0);
        if middle <= low || middle.to_bits() >= high {
            return largest_below(values, high + 1);
        }
        let within: u32 = values.iter().map(|&vector| vectors.below(vector, middle.to_bits() + 1).count_ones()).sum();
        if within as usize == count {
            return largest_below(values, middle.to_bits() + 1);
        }
        (low, high) = if (within as usize) < count { (middle, high) } else { (low, middle.to_bits()) };
    }
}

#[inline(always)]
fn largest_below(values: &[Distances], limit: u32) -> u32 {
    let mut largest = [0; LANES];
    for vector in values {
        largest = each_lane(|lane| largest[lane].max(if vector[lane] < limit { vector[lane] } else { 0 }));
    }
    largest.into_iter().fold(0, u32::max)
}

pub fn smoothing_lengths(instructions: InstructionSet, cloud: &Cloud, targets: &Cloud, count: usize) -> Vec<f32> {
    let (tree, targets) = (cloud.tree(), targets.tree());
    if tree.len() <= count {
        return vec![f32::INFINITY; targets.len()];
    }
    for_each_run(targets, |counter: &mut Counter, places, answers| {
        vectorised!(instructions, |vectors| for place in places {
            let admitted = |leaf| lanes_within(tree.len(), leaf);
            let outer = counter.distance_of(vectors, tree, targets.position(place), count + 1, admitted, || FAR);
            let found = &*counter.found.vectors(vectors, FAR);
            let nearer: u32 = found.iter().map(|&vector| vectors.below(vector, outer).count_ones()).sum();
            let inner = if nearer as usize == count { largest_below(found, outer) } else { outer };
            answers.push(0.5 * (f32::from_bits(inner).sqrt() + f32::from_bits(outer).sqrt()));
        });
    })
}

/// W(u) / W(0), and 0 from 1 on.
#[inline(always)]
fn spline(u: f32) -> f32 {
    let rest = (1.0 - u).max(0.0);
    if u < 0.5 { 1.0 - 6.0 * (u * u) * rest } else { 2.0 * (rest * rest) * rest }
}

pub fn smoothed_masses(
    instructions: InstructionSet,
    cloud: &Cloud,
    targets: &Cloud,
    lengths: &[f32],
    scale: f32,
) -> Vec<u64> {
    let (tree, targets) = (cloud.tree(), targets.tree());
    for_each_run(targets, |(walker, found, sources): &mut (Walker, List, List), places, answers| {
        vectorised!(instructions, |vectors| for place in places {
            let (target, length) = (targets.position(place), lengths[targets.indices[place] as usize]);
            let limit = (length * length).to_bits();
            (found.len, sources.len) = (0, 0);
            for &leaf in walker.leaves_within(vectors, tree, target, limit) {
                let distances = to_points(tree.leaf(leaf as usize), target);
                let within = vectors.below(distances, limit) & lanes_within(tree.len(), leaf as usize);
                found.push(vectors, distances, within);
                if let Masses::Each(_) = cloud.masses() {
                    sources.push(vectors, each_lane(|lane| leaf * LANES as u32 + lane as u32), within);
                }
            }
            let (count, inverse, mut sum) = (found.len, 1.0 / length, 0);
            for (index, distances) in found.vectors(vectors, limit).iter().enumerate() {
                let mass = |place: &u32| cloud.mass(tree.indices[*place as usize] as usize);
                let masses: [f32; LANES] = match cloud.masses() {
                    Masses::Equal(mass) => [*mass as f32; LANES],
                    Masses::Each(_) => each_lane(|lane| sources.items().get(index * LANES + lane).map_or(0.0, mass)),
                };
                let terms: [f32; LANES] = each_lane(
                    #[inline(always)]
                    |lane| masses[lane] * scale * spline(f32::from_bits(distances[lane]).sqrt() * inverse),
                );
                sum += terms.iter().take(count - index * LANES).map(|&term| u64::from(term as u32)).sum::<u64>();
            }
            answers.push(sum);
        });
    })
}

pub fn earlier_neighbours(
    instructions: InstructionSet,
    cloud: &Cloud,
    Standings { particles, places, starts }: Standings<'_>,
    count: usize,
) -> Vec<[u32; 2]> {
    let tree = cloud.tree();
    let mut sorted: Vec<u32> = tree.indices.iter().map(|&index| places[index as usize]).collect();
    sorted.resize(tree.len().next_multiple_of(LANES), ALONE);
    let leaves: &[[u32; LANES]] = sorted.as_chunks().0;
    let by_particle = for_each_run(tree, |counter: &mut Counter, run, answers| {
        vectorised!(instructions, |vectors| for index in run {
            let (target, own) = (tree.position(index), sorted[index]);
            if own == ALONE {
                answers.push([ALONE; 2]);
                continue;
            }
            let group = starts.partition_point(|&start| start <= own as usize) - 1;
            let (first, size) = (starts[group] as u32, starts[group + 1] - starts[group]);
            let before = |leaf: usize, end: u32| {
                let ranks = each_lane(|lane| leaves[leaf][lane].wrapping_sub(first).min(i32::MAX as u32));
                vectors.below(ranks, end)
            };
            // Without it, a small group would be sought among all its neighbours' members.
            let some = &particles[first as usize..][..count.min(size)];
            let to_member =
                |&member: &u32| rounded_distance_squared(cloud.positions()[member as usize], target).to_bits();
            let bound = || some.iter().map(to_member).fold(0, u32::max) + 1;
            let reach = counter.distance_of(vectors, tree, target, some.len(), |leaf| before(leaf, size as u32), bound);
            let mut nearest = [u64::MAX; 2];
            for &leaf in counter.walker.leaves_within(vectors, tree, target, reach + 1) {
                let distances = to_points(tree.leaf(leaf as usize), target);
                for lane in set_bits(vectors.below(distances, reach + 1) & before(leaf as usize, own - first)) {
                    let rival = u64::from(distances[lane]) << 32 | u64::from(leaves[leaf as usize][lane]);
                    nearest = [nearest[0].min(rival), nearest[1].min(nearest[0].max(rival))];
                }
            }
            answers.push(nearest.map(|neighbour| neighbour as u32));
        });
    });
    let mut by_place = memory::zeroed(starts[starts.len() - 1]);
    Scatter::new(&mut by_place).put_all(places, |index| by_particle[index]);
    by_place
}
