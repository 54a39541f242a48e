//! A hash index over a list of particle IDs, built and searched by all threads at once.
//!
//! A lookup costs one cache miss. Slots are fetched ahead so that the misses overlap, which a general hash map does not
//! offer, so the cost of a lookup changes little once the index has outgrown the cache.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use rayon::prelude::*;

use crate::ground::system::memory;

/// Most lookups find nothing, and end sooner in a sparse table.
const SLOTS_PER_ID: usize = 3;
/// IDs in one task of the build.
const BATCH: usize = 64;
/// How many lookups before its turn a slot is fetched.
const AHEAD: usize = 32;
/// A slot is empty, or holds a place in the list plus one, under some bits of that ID's hash.
const PLACE_BITS: u32 = 40;
const EMPTY: u64 = 0;

pub struct IdIndex {
    ids: Vec<u64>,
    slots: Vec<u64>,
}

/// A place in the list whose ID is found at another.
#[derive(Clone, Copy)]
pub struct Repeat {
    pub place: usize,
    pub indexed: usize,
}

/// Spreads the regular IDs of a lattice evenly over all 64 bits.
pub fn hash(id: u64) -> u64 {
    const GOLDEN_RATIO: u64 = 0x9e37_79b9_7f4a_7c15;
    let mixed = id.wrapping_mul(GOLDEN_RATIO);
    (mixed ^ (mixed >> 32)).wrapping_mul(GOLDEN_RATIO)
}

fn first_slot(id: u64, slots: usize) -> usize {
    ((u128::from(hash(id)) * slots as u128) >> 64) as usize
}

fn next_slot(slot: usize, slots: usize) -> usize {
    if slot + 1 == slots { 0 } else { slot + 1 }
}

fn fingerprint(id: u64) -> u64 {
    hash(id) << PLACE_BITS
}

/// The place of `id` in `ids`, if that is what the occupied slot's `entry` refers to.
fn place_of(id: u64, entry: u64, ids: &[u64]) -> Option<usize> {
    let place = (entry ^ fingerprint(id)).wrapping_sub(1);
    (place >> PLACE_BITS == 0 && ids[place as usize] == id).then_some(place as usize)
}

impl IdIndex {
    /// Fails with a repeated ID and two of its places.
    pub fn new(ids: Vec<u64>) -> Result<Self, (u64, [usize; 2])> {
        let (index, repeats) = Self::with_repeats(ids);
        match repeats.first() {
            Some(repeat) => Err((index.ids[repeat.place], [repeat.indexed, repeat.place])),
            None => Ok(index),
        }
    }

    /// An ID that is in the list several times is found at just one of its places. The others are returned.
    pub fn with_repeats(ids: Vec<u64>) -> (Self, Vec<Repeat>) {
        let mut slots = memory::zeroed::<u64>(ids.len() * SLOTS_PER_ID + 1);
        const { assert!(align_of::<AtomicU64>() == align_of::<u64>()) };
        // SAFETY: the two types have the same layout, and the exclusive borrow keeps out any plain access meanwhile.
        let shared = unsafe { &*(std::ptr::from_mut(slots.as_mut_slice()) as *const [AtomicU64]) };
        let insert = |mut repeats: Vec<Repeat>, (number, batch): (usize, &[u64])| {
            // A compare-and-swap waits for its own cache miss, so the whole batch is fetched first.
            batch.iter().for_each(|&id| memory::prefetch(shared, first_slot(id, shared.len())));
            for (place, &id) in (number * BATCH..).zip(batch) {
                let mut slot = first_slot(id, shared.len());
                let entry = fingerprint(id) | (place as u64 + 1);
                while let Err(taken) = shared[slot].compare_exchange(EMPTY, entry, Relaxed, Relaxed) {
                    if let Some(indexed) = place_of(id, taken, &ids) {
                        repeats.push(Repeat { place, indexed });
                        break;
                    }
                    slot = next_slot(slot, shared.len());
                }
            }
            repeats
        };
        let repeats: Vec<_> = ids.par_chunks(BATCH).enumerate().fold(Vec::new, insert).collect();
        (Self { ids, slots }, repeats.concat())
    }

    pub fn ids(&self) -> &[u64] {
        &self.ids
    }

    /// Calls `found(i, place)` for each `queries[i]` that `translate` turns into the ID at `place` in the list.
    pub fn look_up(
        &self,
        queries: &[u64],
        translate: impl Fn(u64) -> Option<u64>,
        mut found: impl FnMut(usize, usize),
    ) {
        let slots = self.slots.len();
        for (query, &id) in queries.iter().enumerate() {
            if let Some(later) = queries.get(query + AHEAD).and_then(|&id| translate(id)) {
                memory::prefetch(&self.slots, first_slot(later, slots));
            }
            let Some(id) = translate(id) else { continue };
            let mut slot = first_slot(id, slots);
            while self.slots[slot] != EMPTY {
                if let Some(place) = place_of(id, self.slots[slot], &self.ids) {
                    found(query, place);
                    break;
                }
                slot = next_slot(slot, slots);
            }
        }
    }
}
