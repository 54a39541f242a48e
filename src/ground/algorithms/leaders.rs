//! Numbers groups in the order of their first members, which lead them.

use std::sync::atomic::Ordering::Relaxed;

use rayon::prelude::*;

use super::scatter::NOWHERE;
use crate::ground::system::memory;

/// The number of an item whose group is too small.
pub const NO_GROUP: i64 = -1;
/// Words of 64 items in a task.
const WORDS: usize = 1 << 8;

/// Of items that each have a label below a bound, or [`NOWHERE`] if they are alone.
pub struct Census {
    /// Each group's first member, or [`NOWHERE`] if it is too small or has none.
    pub firsts: Vec<u32>,
    /// A bit for each item that is alone.
    pub alone: Vec<u64>,
}

impl Census {
    pub fn take(labels: &[u32], bound: usize, min_members: u64) -> Self {
        let counts_members = min_members > 1;
        let mut firsts = vec![NOWHERE; bound];
        let mut sizes: Vec<u32> = memory::zeroed(if counts_members { bound } else { 0 });
        let (shared_firsts, shared_sizes) = (memory::as_atomic(&mut firsts), memory::as_atomic(&mut sizes));
        let enrol = |(word, labels): (usize, &[u32])| {
            // A mask, since a branch on each label could not be predicted.
            let linked =
                labels.iter().enumerate().fold(0, |mask, (bit, &label)| mask | u64::from(label != NOWHERE) << bit);
            let mut left = linked;
            while left != 0 {
                let bit = left.trailing_zeros() as usize;
                let (group, index) = (labels[bit] as usize, (word * 64 + bit) as u32);
                // Reading first spares nearly all the locked writes.
                if shared_firsts[group].load(Relaxed) > index {
                    shared_firsts[group].fetch_min(index, Relaxed);
                }
                if counts_members && u64::from(shared_sizes[group].load(Relaxed)) < min_members {
                    shared_sizes[group].fetch_add(1, Relaxed);
                }
                left &= left - 1;
            }
            !linked & (u64::MAX >> (64 - labels.len()))
        };
        let alone = labels.par_chunks(64).enumerate().with_min_len(WORDS).map(enrol).collect();
        for (first, _) in firsts.iter_mut().zip(sizes).filter(|&(_, size)| u64::from(size) < min_members) {
            *first = NOWHERE;
        }
        Self { firsts, alone }
    }
}

/// A group's number is the count of the leaders before its own.
pub struct Leaders {
    bits: Vec<u64>,
    before: Vec<u32>,
    pub count: u32,
}

impl Leaders {
    /// `singles` has a bit for each item that is a group by itself, and `firsts` gives the other groups' leaders.
    pub fn new(singles: Vec<u64>, firsts: impl Iterator<Item = u32>) -> Self {
        let (mut bits, mut count) = (singles, 0);
        firsts.for_each(|first| bits[first as usize / 64] |= 1 << (first % 64));
        let count_on = |word: &u64| {
            count += word.count_ones();
            count - word.count_ones()
        };
        Self { before: bits.iter().map(count_on).collect(), bits, count }
    }

    #[inline]
    pub fn number_of(&self, leader: u32) -> i64 {
        let word = leader as usize / 64;
        (self.before[word] + (self.bits[word] & ((1 << (leader % 64)) - 1)).count_ones()).into()
    }

    /// Numbers the leaders from `start`, and gives each other item what `of_label` does for its label.
    pub fn number(&self, labels: &[u32], start: i64, of_label: impl Fn(u32) -> i64 + Sync, numbers: &mut [i64]) {
        let words = numbers.par_chunks_mut(64).zip(labels.par_chunks(64)).zip(self.bits.par_iter().zip(&self.before));
        words.with_min_len(WORDS).for_each(|((numbers, labels), (&leaders, &before))| {
            let mut next = start + i64::from(before);
            for (bit, (number, &label)) in numbers.iter_mut().zip(labels).enumerate() {
                let is_leader = leaders >> bit & 1 == 1;
                *number = std::hint::select_unpredictable(is_leader, next, of_label(label));
                next += i64::from(is_leader);
            }
        });
    }
}

/// Numbers the groups of at least `min_members` from 0, and gives the other items [`NO_GROUP`].
pub fn number(labels: &[u32], bound: u32, min_members: u64, numbers: &mut [i64]) {
    let Census { firsts, mut alone } = Census::take(labels, bound as usize, min_members);
    if min_members > 1 {
        alone.fill(0);
    }
    let leaders = Leaders::new(alone, firsts.iter().copied().filter(|&first| first != NOWHERE));
    let of_group = |&first: &u32| if first == NOWHERE { NOWHERE } else { leaders.number_of(first) as u32 };
    // The last is for the items that are alone.
    let mut of_groups: Vec<u32> = firsts.par_iter().with_min_len(64 * WORDS).map(of_group).collect();
    of_groups.push(NOWHERE);
    let of_label = |label: u32| match of_groups[label.min(bound) as usize] {
        NOWHERE => NO_GROUP,
        number => number.into(),
    };
    leaders.number(labels, 0, of_label, numbers);
}

#[test]
fn groups_are_numbered_in_the_order_of_their_first_members() {
    for (least, expected) in [(1, [0, 1, 2, 0, 2, 3, 2]), (2, [0, -1, 1, 0, 1, -1, 1]), (3, [-1, -1, 0, -1, 0, -1, 0])]
    {
        let mut numbers = [0; 7];
        number(&[3, NOWHERE, 0, 3, 0, NOWHERE, 0], 4, least, &mut numbers);
        assert_eq!(numbers, expected);
    }
}
