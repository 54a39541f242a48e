//! Smoothing lengths and smoothed masses. A packet of targets walks the tree once, and each then scans what it found.
//!
//! How far to look is guessed from the last answers. A guess decides only the speed: a target that finds too few
//! neighbours looks again.

use std::ops::Range;

use super::nearby::Nearby;
use super::packets::{Packet, SortedRun, for_each_stretch};
use super::selection::likely_share;
use crate::backend::cpu::vectors::{LANES, Vectors, each_lane, lanes_within};
use crate::backend::{Cloud, Runs, Smoothed};
use crate::ground::algorithms::scatter::Scatter;
use crate::ground::system::instructions::{InstructionSet, set_bits, vectorised};
use crate::ground::system::memory;

/// These three are squared distances, as multiples of the guess: how far a packet looks, how far one target does at
/// first, and how far from the first of a packet the others may be.
const PACKET_REACH: f32 = 1.4;
const TARGET_REACH: f32 = 1.3;
const PACKET_SPREAD: f32 = 2.0;

fn sorted_run(targets: Runs<'_>, run: usize) -> SortedRun {
    let positions = &targets.cloud.positions()[targets.starts[run]..targets.starts[run + 1]];
    SortedRun::new(positions, targets.starts[run] - targets.starts[0], |&position| position)
}

pub fn smooth(instructions: InstructionSet, cloud: &Cloud, targets: Runs<'_>, count: usize, scale: f32) -> Smoothed {
    let len = targets.particles().len();
    if cloud.tree().len() <= count {
        let lengths = vec![f32::INFINITY; len];
        return Smoothed { sums: smoothed_masses(instructions, cloud, targets, &lengths, scale), lengths };
    }
    let mut found = Smoothed { lengths: memory::zeroed(len), sums: memory::zeroed(len) };
    let job =
        Job { cloud, count, scale, lengths: Scatter::new(&mut found.lengths), sums: Scatter::new(&mut found.sums) };
    let answer = |space: &mut Space, run: &SortedRun, places: Range<usize>| {
        vectorised!(instructions, |vectors| for leaf in places.start / LANES..places.end.div_ceil(LANES) {
            job.answer_leaf(vectors, space, run, leaf);
        });
    };
    for_each_stretch(targets.starts.len() - 1, |run| sorted_run(targets, run), answer);
    found
}

#[derive(Default)]
struct Space {
    nearby: Nearby,
    /// At the next target's squared length, or 0.
    guess: f32,
}

struct Job<'a> {
    cloud: &'a Cloud,
    count: usize,
    scale: f32,
    lengths: Scatter<'a, f32>,
    sums: Scatter<'a, u64>,
}

impl Job<'_> {
    #[inline(always)]
    fn answer_leaf(&self, vectors: impl Vectors, Space { nearby, guess }: &mut Space, run: &SortedRun, leaf: usize) {
        let (packet, mut waiting) = (run.packet(leaf), lanes_within(run.tree.len(), leaf));
        let row = |lane: usize| run.row(leaf * LANES + lane) as u32;
        // What each target expects, once it has looked in vain.
        let mut own_guesses = [0f32; LANES];
        while waiting != 0 {
            let leader = waiting.trailing_zeros() as usize;
            let lanes = waiting & packet.near(vectors, leader, PACKET_SPREAD * guess.max(own_guesses[leader]));
            let reach = PACKET_REACH * set_bits(lanes).map(|lane| own_guesses[lane % LANES]).fold(*guess, f32::max);
            let most_leaves = 4 * self.count + 128;
            if reach == 0.0
                || !nearby.collect(vectors, self.cloud, packet.box_around(lanes), reach.to_bits(), most_leaves)
            {
                *guess = self.answer_alone(vectors, nearby, &packet, leader, row(leader));
                waiting &= !(1 << leader);
                continue;
            }
            let mut ready = 0;
            for lane in set_bits(lanes).map(|lane| lane % LANES) {
                let mut limit = reach.min(TARGET_REACH * guess.max(own_guesses[lane]));
                let found = loop {
                    let found = nearby.focus(vectors, lane, packet.position(lane), limit.to_bits());
                    if found > self.count || limit == reach {
                        break found;
                    }
                    limit = reach;
                };
                // At most four times as far.
                let likely = limit * likely_share(self.count as f32, found as i32 as f32).min(16.0);
                if found > self.count {
                    (*guess, ready) = (likely, ready | 1 << lane);
                } else {
                    own_guesses[lane] = likely;
                }
            }
            let [inner, outer] = nearby.pairs_at(vectors, ready, self.count);
            let lengths: [f32; LANES] = each_lane(|lane| length_of([inner[lane], outer[lane]]));
            for lane in set_bits(ready).map(|lane| lane % LANES) {
                self.lengths.set(row(lane), lengths[lane]);
                self.sums.set(row(lane), nearby.smoothed_mass(vectors, self.cloud, lane, lengths[lane], self.scale));
                *guess = lengths[lane] * lengths[lane];
            }
            waiting &= !ready;
        }
    }

    /// Without a guess, or beside a clump that is far denser than the guess allows for. Returns the squared length.
    #[inline(always)]
    fn answer_alone(&self, vectors: impl Vectors, nearby: &mut Nearby, packet: &Packet, lane: usize, row: u32) -> f32 {
        let target = packet.position(lane);
        let pair @ [_, limit] = nearby.search_for_pair(vectors, self.cloud, target, self.count);
        let length = length_of(pair);
        nearby.collect(vectors, self.cloud, [target, [0; 3]], limit, usize::MAX);
        nearby.focus(vectors, lane, target, limit);
        self.lengths.set(row, length);
        self.sums.set(row, nearby.smoothed_mass(vectors, self.cloud, lane, length, self.scale));
        length * length
    }
}

/// Its square can round to just beyond the further distance. A point there has a term that truncates to 0, so a sum
/// needs only the points that are nearer than that distance.
#[inline(always)]
fn length_of([inner, outer]: [u32; 2]) -> f32 {
    0.5 * (f32::from_bits(inner).sqrt() + f32::from_bits(outer).sqrt())
}

pub fn smoothed_masses(
    instructions: InstructionSet,
    cloud: &Cloud,
    targets: Runs<'_>,
    lengths: &[f32],
    scale: f32,
) -> Vec<u64> {
    let mut sums = memory::zeroed(lengths.len());
    if cloud.tree().len() == 0 {
        return sums;
    }
    let scatter = Scatter::new(&mut sums);
    let answer = |nearby: &mut Nearby, run: &SortedRun, places: Range<usize>| {
        let length = |place: usize| lengths[run.row(place)];
        // Targets that coincide could each have all the others in reach, so the first answers for all.
        let repeats = |place: usize| {
            place > 0 && run.tree.position(place) == run.tree.position(place - 1) && length(place) == length(place - 1)
        };
        vectorised!(instructions, |vectors| for first in places.step_by(LANES) {
            let (packet, mut waiting, mut limits) = (run.packet(first / LANES), 0, [0f32; LANES]);
            for lane in set_bits(lanes_within(run.tree.len(), first / LANES)) {
                limits[lane % LANES] = length(first + lane) * length(first + lane);
                waiting |= u32::from(!repeats(first + lane)) << lane;
            }
            while waiting != 0 {
                let leader = waiting.trailing_zeros() as usize;
                let lanes = waiting & packet.near(vectors, leader, PACKET_SPREAD * limits[leader]);
                let reach = set_bits(lanes).map(|lane| limits[lane % LANES]).fold(0.0, f32::max);
                nearby.collect(vectors, cloud, packet.box_around(lanes), reach.to_bits(), usize::MAX);
                for lane in set_bits(lanes) {
                    nearby.focus(vectors, lane, packet.position(lane), limits[lane % LANES].to_bits());
                    let sum = nearby.smoothed_mass(vectors, cloud, lane, length(first + lane), scale);
                    let twins = (first + lane + 1..run.tree.len()).take_while(|&place| repeats(place));
                    twins.chain([first + lane]).for_each(|place| scatter.set(run.row(place) as u32, sum));
                }
                waiting &= !lanes;
            }
        });
    };
    for_each_stretch(targets.starts.len() - 1, |run| sorted_run(targets, run), answer);
    sums
}
