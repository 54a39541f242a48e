//! Sorting 64-bit words whose upper half is the key.

use rayon::prelude::*;

use super::buckets::Buckets;
use super::parts::{SHARE, in_parts, map_parts};
use crate::ground::system::instructions::{InstructionSet, vectorised};
use crate::ground::system::memory;

/// Joins a key and its value.
#[inline(always)]
pub fn word(key: u32, value: u32) -> u64 {
    u64::from(key) << 32 | u64::from(value)
}

#[inline(always)]
pub fn key_of(word: u64) -> u32 {
    (word >> 32) as u32
}

/// Fills `values` with those of as many words.
pub fn list_values(words: &[u64], values: &mut [u32]) {
    in_parts(values, SHARE, |first, values| {
        values.iter_mut().zip(&words[first..]).for_each(|(value, &word)| *value = word as u32);
    });
}

/// An integer that sorts as the finite `value` does.
#[inline(always)]
pub fn ordered_bits(value: f32) -> u32 {
    value.to_bits() ^ ((value.to_bits() as i32 >> 31) as u32 | 1 << 31)
}

/// Fewer words than this are sorted by comparison, and more than [`MANY`] are first cut into parts that fit the cache.
const FEW: usize = 48;
const MANY: usize = 1 << 16;
const MOST_DIGIT_BITS: u32 = 11;

/// Sorts by key. Words of equal keys end in no particular order.
pub fn sort_by_key(words: &mut [u64], spare: &mut Vec<u64>) {
    sort(words, spare, &|_| {});
}

/// Sorts by key, and then words of equal keys by `tie_break` of their values.
pub fn sort_with_ties<K: Ord>(words: &mut [u64], spare: &mut Vec<u64>, tie_break: impl Fn(u32) -> K + Sync) {
    sort(words, spare, &|run| match run.len() {
        ..4096 => run.sort_unstable_by_key(|&word| tie_break(word as u32)),
        _ => run.par_sort_unstable_by_key(|&word| tie_break(word as u32)),
    });
}

/// Is given each run of two or more equal keys.
type Settle<'a> = &'a (dyn Fn(&mut [u64]) + Sync);

fn sort(words: &mut [u64], spare: &mut Vec<u64>, settle: Settle<'_>) {
    memory::reuse(spare, words.len());
    sort_part(words, spare, settle);
}

fn sort_part(words: &mut [u64], spare: &mut [u64], settle: Settle<'_>) {
    if words.len() < FEW {
        words.sort_unstable();
        return words.chunk_by_mut(|&a, &b| key_of(a) == key_of(b)).filter(|run| run.len() > 1).for_each(settle);
    }
    let span_of = |_, words: &[u64]| {
        vectorised!(InstructionSet::best(), |_| {
            words.iter().fold([u32::MAX, 0], |[low, high], &word| [low.min(key_of(word)), high.max(key_of(word))])
        })
    };
    let [low, high] = map_parts(words, span_of, |a, b| [a[0].min(b[0]), a[1].max(b[1])]);
    match (high - low).checked_ilog2() {
        None => settle(words),
        Some(top) if words.len() > MANY => sort_in_parts(words, spare, Prefix::new(low, top, 9), settle),
        Some(top) => {
            let digit_bits = (words.len().ilog2() / 2 + 4).min(MOST_DIGIT_BITS);
            sort_by_two_digits(words, spare, Prefix::new(low, top, 2 * digit_bits), settle);
        }
    }
}

/// The leading bits of a key's excess over the least.
#[derive(Clone, Copy)]
struct Prefix {
    low: u32,
    shift: u32,
    bits: u32,
}

impl Prefix {
    /// `top` is the highest bit that any excess has.
    fn new(low: u32, top: u32, bits: u32) -> Self {
        Self { low, shift: (top + 1).saturating_sub(bits), bits }
    }

    #[inline(always)]
    fn of(self, word: u64) -> usize {
        ((key_of(word) - self.low) >> self.shift) as usize
    }
}

fn sort_in_parts(words: &mut [u64], spare: &mut [u64], prefix: Prefix, settle: Settle<'_>) {
    let parts = Buckets::new(words, 1 << prefix.bits, |&word| Some(prefix.of(word)));
    let words_given = &*words;
    in_parts(spare, SHARE, |first, spare| {
        spare.iter_mut().zip(&parts.items[first..]).for_each(|(slot, &item)| *slot = words_given[item as usize]);
    });
    let [words, spare] =
        [words, spare].map(|array| memory::split(array, parts.starts.windows(2).map(|part| part[1] - part[0])));
    (words, spare).into_par_iter().with_max_len(4).for_each(|(words, spare)| {
        words.copy_from_slice(spare);
        sort_part(words, spare, settle);
    });
}

/// Two passes part nearly all keys. The few that share a prefix are sorted among themselves.
fn sort_by_two_digits(words: &mut [u64], spare: &mut [u64], prefix: Prefix, settle: Settle<'_>) {
    let (bits, digits) = (prefix.bits / 2, 1 << (prefix.bits / 2));
    let mut cursors = vec![0u32; 2 * digits];
    let (lower, upper) = cursors.split_at_mut(digits);
    for &word in words.iter() {
        lower[prefix.of(word) & (digits - 1)] += 1;
        upper[prefix.of(word) >> bits] += 1;
    }
    let pass = |from: &[u64], to: &mut [u64], cursors: &mut [u32], shift: u32| {
        cursors.iter_mut().fold(0, |start, cursor| start + std::mem::replace(cursor, start));
        for &word in from {
            let cursor = &mut cursors[prefix.of(word) >> shift & (digits - 1)];
            to[*cursor as usize] = word;
            *cursor += 1;
        }
    };
    pass(words, spare, lower, 0);
    pass(spare, words, upper, bits);
    for run in words.chunk_by_mut(|&a, &b| prefix.of(a) == prefix.of(b)) {
        match *run {
            [_] => {}
            [a, b] if key_of(a) != key_of(b) => run.copy_from_slice(&[a.min(b), a.max(b)]),
            _ => sort_part(run, &mut spare[..run.len()], settle),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_size_sorts_as_the_standard_library_does() {
        // Spread out with ties, crowded beside one far key, and all the same.
        let keys: [fn(u32) -> u32; 3] =
            [|i| (i % 1500).wrapping_mul(0x9e37_79b1), |i| if i == 5 { u32::MAX } else { i * 7919 % 5003 }, |_| 9];
        let lengths = [0, 1, FEW - 1, FEW, 2047, 20_000, MANY + 1].map(|len| len as u32);
        for (key, len) in keys.into_iter().flat_map(|key| lengths.map(|len| (key, len))) {
            let mut words: Vec<u64> = (0..len).map(|i| word(key(i), i)).collect();
            let mut expected = words.clone();
            expected.sort_by_key(|&word| (key_of(word), !(word as u32)));
            sort_with_ties(&mut words, &mut vec![7; 3], |value| !value);
            assert!(words == expected, "{len}");
        }
    }

    #[test]
    fn bits_sort_as_their_values() {
        assert!([-3e9, -1.0, -1e-30, 0.0, 1e-30, 2.0].map(ordered_bits).is_sorted_by(|a, b| a < b));
    }
}
