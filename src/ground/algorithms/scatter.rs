//! Writing values to scattered places of one array, from many threads.

use std::marker::PhantomData;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use bytemuck::Pod;
use rayon::prelude::*;

use crate::ground::system::memory;

/// The place of a value that is not wanted.
pub const NOWHERE: u32 = u32::MAX;

pub struct Scatter<'a, T> {
    words: &'a [AtomicU32],
    item: PhantomData<fn(T)>,
}

impl<'a, T: Pod> Scatter<'a, T> {
    const WORDS: usize = size_of::<T>() / size_of::<u32>();

    pub fn new(array: &'a mut [T]) -> Self {
        Self { words: memory::as_atomic(bytemuck::cast_slice_mut(array)), item: PhantomData }
    }

    #[inline(always)]
    pub fn set(&self, place: u32, value: T) {
        let words: &[u32] = bytemuck::cast_slice(std::slice::from_ref(&value));
        let slots = &self.words[place as usize * Self::WORDS..][..Self::WORDS];
        slots.iter().zip(words).for_each(|(slot, &word)| slot.store(word, Relaxed));
    }

    /// Writes `value(index)` to `places[index]`, on this thread.
    #[inline]
    pub fn put(&self, places: &[u32], value: impl Fn(usize) -> T) {
        for (block, places) in places.chunks(64).enumerate() {
            // A mask, since a branch on each place could not be predicted.
            let mut wanted = places.iter().enumerate().fold(0, |mask, (i, &at)| mask | u64::from(at != NOWHERE) << i);
            while wanted != 0 {
                let index = wanted.trailing_zeros() as usize;
                self.set(places[index], value(block * 64 + index));
                wanted &= wanted - 1;
            }
        }
    }

    /// [`Scatter::put`] on all threads.
    pub fn put_all(&self, places: &[u32], value: impl Fn(usize) -> T + Sync) {
        const CHUNK: usize = 1 << 14;
        let chunks = places.par_chunks(CHUNK).enumerate().with_max_len(2);
        chunks.for_each(|(chunk, places)| self.put(places, |index| value(chunk * CHUNK + index)));
    }
}
