//! Sorting 64-bit words whose upper half is the key.

use rayon::prelude::*;

/// Joins a key and its value.
#[inline(always)]
pub fn word(key: u32, value: u32) -> u64 {
    u64::from(key) << 32 | u64::from(value)
}

#[inline(always)]
pub fn key_of(word: u64) -> u32 {
    (word >> 32) as u32
}

/// An integer that sorts as the finite `value` does.
#[inline(always)]
pub fn ordered_bits(value: f32) -> u32 {
    value.to_bits() ^ ((value.to_bits() as i32 >> 31) as u32 | 1 << 31)
}

/// Sorts by key. Words of equal keys end in no particular order.
pub fn sort_by_key(words: &mut Vec<u64>, spare: &mut Vec<u64>) {
    match words.len() {
        ..96 => words.sort_unstable(),
        96..2048 => radix_sort::<4, 256>(words, spare),
        len if len < 1 << 17 || rayon::current_num_threads() < 4 => radix_sort::<3, 2048>(words, spare),
        _ => words.par_sort_unstable(),
    }
}

/// Sorts by key, and then words of equal keys by `tie_break` of their values.
pub fn sort_with_ties<K: Ord>(words: &mut Vec<u64>, spare: &mut Vec<u64>, tie_break: impl Fn(u32) -> K + Sync) {
    sort_by_key(words, spare);
    for run in words.chunk_by_mut(|&a, &b| key_of(a) == key_of(b)) {
        match run.len() {
            1 => {}
            2..4096 => run.sort_unstable_by_key(|&word| tie_break(word as u32)),
            _ => run.par_sort_unstable_by_key(|&word| tie_break(word as u32)),
        }
    }
}

fn radix_sort<const PASSES: usize, const DIGITS: usize>(words: &mut Vec<u64>, spare: &mut Vec<u64>) {
    let digit = |word: u64, pass: usize| (word >> (32 + pass as u32 * DIGITS.ilog2())) as usize % DIGITS;
    let mut counts = [[0u32; DIGITS]; PASSES];
    for &word in words.iter() {
        (0..PASSES).for_each(|pass| counts[pass][digit(word, pass)] += 1);
    }
    spare.resize(words.len(), 0);
    for (pass, cursors) in counts.iter_mut().enumerate() {
        cursors.iter_mut().fold(0, |start, cursor| start + std::mem::replace(cursor, start));
        let sorted = &mut spare[..];
        for &word in words.iter() {
            let cursor = &mut cursors[digit(word, pass)];
            sorted[*cursor as usize] = word;
            *cursor += 1;
        }
        std::mem::swap(words, spare);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_size_sorts_as_the_standard_library_does() {
        for len in [0, 1, 95, 96, 2047, 2048, 20_000] {
            let mut words: Vec<u64> = (0..len).map(|i: u32| word((i % 1500).wrapping_mul(0x9e37_79b1), i)).collect();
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
