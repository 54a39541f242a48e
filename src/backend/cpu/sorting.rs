//! Sorts within each set.

use rayon::prelude::*;

use crate::backend::Sets;
use crate::ground::algorithms::parts::{SHARE, in_parts};
use crate::ground::algorithms::sorting::{sort_with_ties, word};
use crate::ground::space::lattice::{Position, rounded_distance_squared};
use crate::ground::system::instructions::{InstructionSet, vectorised};
use crate::ground::system::memory;

pub fn by_keys(instructions: InstructionSet, sets: Sets<'_>, keys: &[u32]) -> Vec<u32> {
    let precedence = |members: &[u32], place: u32| sets.bodies.precedence(members[place as usize] as usize);
    sort_each(instructions, sets, |_, place, _| keys[place], precedence)
}

pub fn by_distance(instructions: InstructionSet, sets: Sets<'_>, centres: &[Position]) -> Vec<u32> {
    let positions = sets.bodies.cloud.positions();
    sort_each(
        instructions,
        sets,
        #[inline(always)]
        |set, _, body| rounded_distance_squared(centres[set], positions[body as usize]).to_bits(),
        |_, place| place,
    )
}

/// `key` gets a member's set, its place among all members, and its body. `tie_break` gets its set's members, and its
/// place among those.
fn sort_each<K: Ord>(
    instructions: InstructionSet,
    sets: Sets<'_>,
    key: impl Fn(usize, usize, u32) -> u32 + Sync,
    tie_break: impl Fn(&[u32], u32) -> K + Sync,
) -> Vec<u32> {
    let mut sorted = memory::zeroed(sets.members_in_all());
    let lists = memory::split(&mut sorted, sets.sizes()).into_par_iter().enumerate();
    lists.with_max_len(64).for_each_init(<[Vec<u64>; 2]>::default, |[words, spare], (set, list)| {
        let (members, start) = (sets.get(set), sets.places(set..set + 1).start);
        memory::reuse(words, members.len());
        in_parts(words, SHARE, |first, words| {
            vectorised!(instructions, |_| {
                for (place, (slot, &body)) in (first..).zip(words.iter_mut().zip(&members[first..])) {
                    *slot = word(key(set, start + place, body), place as u32);
                }
            });
        });
        sort_with_ties(words, spare, |place| tie_break(members, place));
        in_parts(list, SHARE, |first, list| {
            list.iter_mut().zip(&words[first..]).for_each(|(body, &word)| *body = members[word as u32 as usize]);
        });
    });
    sorted
}
