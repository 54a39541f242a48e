//! Linking on the CPU.
//!
//! The box is cut into pencils along z, a few linking lengths wide, that overlap by one linking length. Each pencil is
//! linked on its own, in cache and with no atomics. The particles in the overlaps then join the pencils' groups.

mod cells;
mod contact;
mod forest;
mod grid;
mod lanes;
mod layers;
mod pencil;
mod pull;
mod scratch;
mod sweep;
#[cfg(test)]
mod tests;
#[cfg(target_arch = "x86_64")]
mod x86;

use std::sync::atomic::{AtomicU32, AtomicUsize, Ordering::Relaxed};
use std::time::Instant;

use grid::Grid;
use pencil::{Overlap, Pencil};
use rayon::prelude::*;
use sweep::Upcoming;

use crate::backend::{BackendTimes, Groups};
use crate::ground::algorithms::buckets::Buckets;
use crate::ground::algorithms::disjoint_sets::DisjointSets;
use crate::ground::space::lattice::{Linking, Position};
use crate::ground::system::instructions::{InstructionSet, vectorised};
use crate::ground::system::memory;

/// A particle can be in four pencils, and their groups have 32-bit numbers.
pub const CAPACITY: usize = (1 << 30) - 1;

/// Particles that a thread takes at a time in a plain pass.
const CHUNK: usize = 1 << 14;

/// Adds the time that it takes to `times`.
pub fn link(
    instructions: InstructionSet,
    positions: &[Position],
    linking: Linking,
    times: &mut BackendTimes,
) -> Groups {
    let start = Instant::now();
    let grid = Grid::new(positions, linking);
    // The labels' memory holds the bins' numbers first.
    let mut labels = memory::zeroed(positions.len());
    labels.par_chunks_mut(CHUNK).zip(positions.par_chunks(CHUNK)).with_max_len(4).for_each(|(bins, positions)| {
        vectorised!(instructions, |_| grid.find_bins(positions, bins));
    });
    let bins = Buckets::new(&labels, grid.bins(), |&bin| Some(bin as usize));
    let binned = Instant::now();

    // Until the last step, groups count from 1 and 0 means alone.
    labels.par_chunks_mut(CHUNK).for_each(|labels| labels.fill(0));
    let (overlaps, groups) = link_pencils(instructions, &grid, bins, positions, memory::as_atomic(&mut labels));
    let merged = join_overlaps(overlaps, groups, memory::as_atomic(&mut labels));
    labels.par_chunks_mut(CHUNK).for_each(|labels| {
        labels.iter_mut().for_each(|label| *label = merged[*label as usize]);
    });

    times.bin += binned - start;
    times.link += binned.elapsed();
    Groups { labels, bound: groups }
}

/// Labels each particle with its group in its own pencil. Returns each thread's overlaps, and the number of groups.
fn link_pencils(
    instructions: InstructionSet,
    grid: &Grid,
    mut bins: Buckets,
    positions: &[Position],
    labels: &[AtomicU32],
) -> (Vec<Vec<Overlap>>, u32) {
    const BATCH: usize = 8;
    // The pencils through a large halo go first and singly, or one thread would be left with them at the end.
    let population = |index: usize| bins.get_all(grid.bins_of(index)[0].clone()).len();
    let crowd = (8 * positions.len() / grid.pencils()).max(CHUNK / 4);
    let mut crowded: Vec<usize> = (0..grid.pencils()).filter(|&index| population(index) > crowd).collect();
    crowded.sort_unstable_by_key(|&index| !population(index));
    let (next_crowded, next_pencil, groups) = (AtomicUsize::new(0), AtomicUsize::new(0), AtomicU32::new(0));
    let work = |_| {
        let (mut pencil, mut overlaps) = (Pencil::default(), Vec::new());
        let singles = std::iter::from_fn(|| crowded.get(next_crowded.fetch_add(1, Relaxed)).copied());
        let batches = std::iter::repeat_with(|| next_pencil.fetch_add(BATCH, Relaxed));
        let others = batches.flat_map(|first| first..first + BATCH).take_while(|&index| index < grid.pencils());
        for index in singles.chain(others.filter(|&index| population(index) <= crowd)) {
            let parts = grid.bins_of(index).map(|range| bins.get_all(range));
            if parts.iter().map(|part| part.len()).sum::<usize>() > 1 {
                vectorised!(instructions, |lanes| pencil.load(lanes, grid, index, parts, positions));
                let next = bins.get_all(grid.bins_of((index + 1) % grid.pencils())[0].clone());
                vectorised!(instructions, |lanes| pencil.link(lanes, grid, Upcoming { particles: next, positions }));
                vectorised!(instructions, |lanes| pencil.publish(lanes, &groups, labels, &mut overlaps));
            }
        }
        overlaps
    };
    let threads = rayon::current_num_threads().min(positions.len() / 4096 + 1);
    let overlaps = (0..threads).into_par_iter().map(work).collect();
    memory::release(&mut bins.items);
    (overlaps, groups.into_inner())
}

/// The final label of each provisional one.
fn join_overlaps(overlaps: Vec<Vec<Overlap>>, groups: u32, labels: &[AtomicU32]) -> Vec<u32> {
    let sets = DisjointSets::new(groups as usize + 1);
    let join = |overlaps: &[Overlap]| {
        for (index, &[particle, group]) in overlaps.iter().enumerate() {
            memory::prefetch(labels, overlaps.get(index + 16).map_or(0, |ahead| ahead[0] as usize));
            let label = &labels[particle as usize];
            // A particle that is alone in its own pencil takes the first group that claims it.
            if let Err(own) = label.fetch_update(Relaxed, Relaxed, |own| (own == 0).then_some(group)) {
                sets.join(own, group);
            }
        }
    };
    overlaps.into_par_iter().for_each(|overlaps| overlaps.par_chunks(1 << 12).for_each(join));
    // Zero wraps round to `ALONE`.
    (0..groups + 1).into_par_iter().with_min_len(1 << 12).map(|group| sets.find(group).wrapping_sub(1)).collect()
}
