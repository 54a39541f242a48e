//! The peak of each set's rotation curve.

use rayon::prelude::*;

use crate::backend::{Orbit, Scales, Sets};
use crate::ground::algorithms::buckets;
use crate::ground::algorithms::parts::{SHARE, in_parts, map_parts};
use crate::ground::algorithms::sorting::{key_of, sort_by_key, word};
use crate::ground::records::particles::Masses;
use crate::ground::space::lattice::{Position, rounded_distance_squared};
use crate::ground::system::instructions::{InstructionSet, vectorised};
use crate::ground::system::memory;

pub fn peak_orbits(
    instructions: InstructionSet,
    sets: Sets<'_>,
    centres: &[Position],
    scales: Scales,
    softening: f32,
) -> Vec<Orbit> {
    let cloud = &sets.bodies.cloud;
    let peak = |[words, spare]: &mut [Vec<u64>; 2], (set, &centre): (usize, &Position)| {
        let members = sets.get(set);
        memory::reuse(words, members.len());
        in_parts(words, SHARE, |first, words| {
            vectorised!(instructions, |_| for (slot, &member) in words.iter_mut().zip(&members[first..]) {
                let distance = rounded_distance_squared(centre, cloud.positions()[member as usize]);
                let weight =
                    if let Masses::Each(masses) = cloud.masses() { scales.weight(masses[member as usize]) } else { 1 };
                *slot = word(distance.to_bits(), weight);
            });
        });
        sort_by_key(words, spare);
        // Of members at one distance the last has the most within it, so their order does not matter.
        let weight = |words: &[u64]| words.iter().map(|&word| u64::from(word as u32)).sum::<u64>() as usize;
        let before = match words.len() {
            ..=SHARE => Vec::new(),
            _ => buckets::starts(words.par_chunks(SHARE).map(weight).collect::<Vec<_>>().into_iter()),
        };
        let peak_of = |first: usize, words: &[u64]| {
            let (mut enclosed, mut peak) = (before.get(first / SHARE).map_or(0, |&sum| sum as u64), Orbit::default());
            for &word in words {
                enclosed += u64::from(word as u32);
                peak = peak.max(Orbit::new(enclosed, f32::from_bits(key_of(word)), softening));
            }
            peak
        };
        map_parts(words, peak_of, Orbit::max)
    };
    centres.par_iter().enumerate().with_max_len(16).map_init(Default::default, peak).collect()
}
