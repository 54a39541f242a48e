//! From each set's depths to its energies, their order, and its centre.

use rayon::prelude::*;

use super::law::Sums;
use super::sorted_set::SortedSet;
use super::walk::Walk;
use crate::Result;
use crate::backend::cpu::vectors::{LANES, Vectors};
use crate::backend::sizes::{DIRECT_LIMIT, SOURCE_TILE, WARP};
use crate::backend::{ALONE, Frame, Gravity, Ranks, Sets};
use crate::ground::algorithms::parts::{SHARE, added, extended, in_parts, map_parts};
use crate::ground::algorithms::scatter::Scatter;
use crate::ground::algorithms::sorting::{list_values, sort_with_ties, word};
use crate::ground::system::instructions::{InstructionSet, vectorised};
use crate::ground::system::memory;

/// Whoever sums the depths of a sorted set, in its order.
pub trait Summation: Sync {
    fn sum(&self, set: &SortedSet, walk: &mut Walk, depths: &mut [f32]) -> Result<()>;
}

pub struct OnThreads(pub InstructionSet);

impl Summation for OnThreads {
    fn sum(&self, set: &SortedSet, walk: &mut Walk, depths: &mut [f32]) -> Result<()> {
        const PART: usize = 32 * WARP;
        let sum_part = |walk: &mut Walk, first: usize, depths: &mut [f32]| {
            vectorised!(self.0, |vectors| for (group, depths) in (first / WARP..).zip(depths.chunks_mut(WARP)) {
                match depths.len() {
                    ..=LANES => sum_group::<LANES>(vectors, set, walk, group, depths),
                    _ => sum_group::<WARP>(vectors, set, walk, group, depths),
                }
            });
        };
        if depths.len() <= 2 * PART {
            sum_part(walk, 0, depths);
        } else {
            let parts = depths.par_chunks_mut(PART).enumerate().with_max_len(1);
            parts.for_each_init(Walk::default, |walk, (part, depths)| sum_part(walk, part * PART, depths));
        }
        Ok(())
    }
}

#[inline(always)]
fn sum_group<const N: usize>(
    vectors: impl Vectors,
    set: &SortedSet,
    walk: &mut Walk,
    group: usize,
    depths: &mut [f32],
) {
    let own = group * WARP..group * WARP + depths.len();
    let (targets, sources) = (set.targets::<N>(|lane| (own.start + lane).min(own.end - 1)), set.sources());
    let mut sums = Sums::ZERO;
    if set.level_starts.len() == 1 {
        sums.add_directly(&targets, sources, 0..set.len());
    } else {
        sums.add_directly(&targets, sources, own);
        walk.list_sources(vectors, set, group, &targets);
        sums.add_plain(&targets, sources, walk.plain.items().iter().map(|&node| node as usize));
        sums.add_fours(&targets, sources, walk.fours.items());
        sums.add_soft(&targets, sources, walk.soft.items().iter().map(|&node| node as usize));
    }
    for (lane, depth) in depths.iter_mut().enumerate() {
        *depth = sums.depth(lane, sources);
    }
}

#[derive(Default)]
struct Space {
    set: SortedSet,
    walk: Walk,
    depths: Vec<f32>,
}

/// Sums the depths of each set, and gives them to `finish` with that set's item of `outputs`.
fn for_each_set<T: Send>(
    instructions: InstructionSet,
    summation: &impl Summation,
    (sets, frames, gravity): (Sets<'_>, &[Frame], &Gravity),
    outputs: impl IndexedParallelIterator<Item = T>,
    finish: impl Fn(&mut Space, usize, T) + Sync,
) -> Result<()> {
    // The largest sets come first, so equal runs of them would be very unequal work.
    let sets_a_task = (sets.len() / (32 * rayon::current_num_threads())).clamp(1, 16);
    outputs.enumerate().with_max_len(sets_a_task).try_for_each_init(Space::default, |space, (index, output)| {
        space.set.load(instructions, sets.bodies, sets.get(index), &frames[index], gravity);
        memory::reuse(&mut space.depths, space.set.len());
        summation.sum(&space.set, &mut space.walk, &mut space.depths)?;
        finish(space, index, output);
        Ok(())
    })
}

/// Puts the depths of a sorted set back in the order in which its members were given.
fn unsort(set: &SortedSet, depths: &[f32], given: &mut [f32]) {
    let given = Scatter::new(given);
    let put = |first: usize, order: &[u64]| {
        order.iter().zip(&depths[first..]).for_each(|(&word, &depth)| given.set(word as u32, depth));
    };
    map_parts(&set.order, put, |(), ()| ());
}

pub fn depths(
    instructions: InstructionSet,
    summation: &impl Summation,
    job @ (sets, ..): (Sets<'_>, &[Frame], &Gravity),
) -> Result<Vec<f32>> {
    let mut depths = memory::zeroed(sets.members_in_all());
    let outputs = memory::split(&mut depths, sets.sizes()).into_par_iter();
    for_each_set(instructions, summation, job, outputs, |space, _, given| unsort(&space.set, &space.depths, given))?;
    Ok(depths)
}

pub fn deepest(
    instructions: InstructionSet,
    (sets, frames, gravity): (Sets<'_>, &[Frame], &Gravity),
    depths: &[f32],
) -> Vec<u32> {
    let of_set = |set: &mut SortedSet, index: usize| {
        let members = sets.get(index);
        if members.len() > DIRECT_LIMIT {
            set.load_as_given(sets.bodies, members, &frames[index], gravity);
        }
        let place = deepest_place(instructions, set, &depths[sets.places(index..index + 1)]);
        members.get(place).copied().unwrap_or(ALONE)
    };
    (0..sets.len()).into_par_iter().with_max_len(64).map_init(SortedSet::default, of_set).collect()
}

pub fn rank(
    instructions: InstructionSet,
    summation: &impl Summation,
    job @ (sets, frames, gravity): (Sets<'_>, &[Frame], &Gravity),
) -> Result<Ranks> {
    let (mut members, mut deepest) = (memory::zeroed(sets.members_in_all()), vec![0; sets.len()]);
    let outputs = (memory::split(&mut members, sets.sizes()), &mut deepest).into_par_iter();
    for_each_set(instructions, summation, job, outputs, |Space { set, depths, .. }, index, (ranked, deepest)| {
        let (bodies, members) = (sets.bodies, sets.get(index));
        *deepest = members[set.order[deepest_place(instructions, set, depths)] as u32 as usize];
        // The bodies lie in memory as they were given, so the depths go back to that order first.
        unsort(set, depths, bytemuck::cast_slice_mut(ranked));
        in_parts(&mut set.order, SHARE, |first, order| {
            for ((slot, &body), &depth) in order.iter_mut().zip(&members[first..]).zip(&ranked[first..]) {
                let energy = gravity.energy(&frames[index], bodies, body as usize, f32::from_bits(depth));
                *slot = word(gravity.rank_key(bodies.sources[body as usize], energy), body);
            }
        });
        sort_with_ties(&mut set.order, &mut set.spare, |body| bodies.precedence(body as usize));
        list_values(&set.order, ranked);
    })?;
    Ok(Ranks { members, deepest })
}

/// The well's floor is flatter than the tree is accurate, so the deepest few are summed again directly. Ties go to
/// the earlier place.
fn deepest_place(instructions: InstructionSet, set: &SortedSet, depths: &[f32]) -> usize {
    let standing = |(&depth, place): (&f32, u32)| word(!depth.to_bits(), place);
    if depths.len() <= DIRECT_LIMIT {
        return depths.iter().zip(0..).map(standing).min().map_or(0, |word| word as u32 as usize);
    }
    let best_of_part = |first: usize, depths: &[f32]| {
        let (mut candidates, mut worst) = (Vec::with_capacity(4 * WARP), u64::MAX);
        for candidate in depths.iter().zip(first as u32..).map(standing) {
            if candidate < worst {
                candidates.push(candidate);
                if candidates.len() == 4 * WARP {
                    worst = *candidates.select_nth_unstable(WARP).1;
                    candidates.truncate(WARP);
                }
            }
        }
        candidates
    };
    let mut candidates = map_parts(depths, best_of_part, extended);
    candidates.select_nth_unstable(WARP - 1);
    candidates.truncate(WARP);
    candidates.sort_unstable();
    let place = |lane: usize| candidates[lane] as u32 as usize;
    let (targets, unit) = (set.targets::<WARP>(place), depths[place(0)]);

    // Each tile's sum becomes an integer, so that the tiles can be added in any order.
    let tile = |tile: usize| {
        let mut sums = Sums::ZERO;
        let run = tile * SOURCE_TILE..set.len().min((tile + 1) * SOURCE_TILE);
        vectorised!(instructions, |_| sums.add_directly(&targets, set.sources(), run));
        std::array::from_fn::<_, WARP, _>(|lane| (sums.depth(lane, set.sources()) / unit * (1u64 << 40) as f32) as i64)
    };
    let tiles = (0..set.len().div_ceil(SOURCE_TILE)).into_par_iter().with_min_len(SHARE / SOURCE_TILE);
    let tiles = tiles.with_max_len(SHARE / SOURCE_TILE);
    let totals = tiles.map(tile).reduce(|| [0; WARP], added);
    (0..WARP).map(|lane| (-totals[lane], place(lane))).min().map_or(0, |(_, place)| place)
}
