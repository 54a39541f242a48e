//! Counting sorts: a parallel one of item numbers, and one for a thread's own items.

use std::ops::Range;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use rayon::prelude::*;

use crate::ground::system::memory;

const RECENT_KEYS: usize = 1 << 10;

/// Item numbers grouped by key, in increasing order within each key.
#[derive(Clone, Debug)]
pub struct Buckets {
    /// Key `k` has `items[starts[k]..starts[k + 1]]`.
    pub starts: Vec<usize>,
    pub items: Vec<u32>,
}

impl Buckets {
    /// Puts each index of `values`, fewer than 2³², in the bucket of its value's key, if it has one, below `keys`.
    pub fn new<T: Sync>(values: &[T], keys: usize, key_of: impl Fn(&T) -> Option<usize> + Sync) -> Self {
        let mut items = memory::zeroed(values.len());
        let starts = Self::fill(values, keys, key_of, &mut items);
        items.truncate(starts[keys]);
        Self { starts, items }
    }

    /// [`Buckets::new`] in the caller's array. Returns the starts.
    pub fn fill<T: Sync>(
        values: &[T],
        keys: usize,
        key_of: impl Fn(&T) -> Option<usize> + Sync,
        items: &mut [u32],
    ) -> Vec<usize> {
        let shares = fine_shares(values.len(), keys);
        let mut cursors = histograms(values, &shares, keys, &key_of);
        let starts = starts(accumulate(&mut cursors).into_iter().map(|count| count as usize));
        let slots = memory::as_atomic(items);
        shares.into_par_iter().zip(cursors).with_max_len(1).for_each(|(share, mut cursors)| {
            cursors.iter_mut().zip(&starts).for_each(|(cursor, &start)| *cursor += start as u32);
            scatter(&values[share.clone()], share.start as u32, &key_of, &mut cursors, slots);
        });
        starts
    }

    pub fn len(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn get(&self, key: usize) -> &[u32] {
        self.get_all(key..key + 1)
    }

    pub fn get_all(&self, keys: Range<usize>) -> &[u32] {
        &self.items[self.starts[keys.start]..self.starts[keys.end]]
    }
}

/// How many of `values`, fewer than 2³², have each key.
pub fn count<T: Sync>(values: &[T], keys: usize, key_of: impl Fn(&T) -> usize + Sync) -> Vec<u32> {
    let shares = shares(values.len(), keys);
    if keys <= RECENT_KEYS || 2 * shares.len() > rayon::current_num_threads() {
        return accumulate(&mut histograms(values, &shares, keys, &|value| Some(key_of(value))));
    }
    // Half of the threads would have no histogram, so all add to one. Each holds back its recent keys, the common ones.
    let mut counts = memory::zeroed(keys);
    let totals = memory::as_atomic(&mut counts);
    let hand_in = |(key, count): (usize, u32)| {
        if count > 0 {
            totals[key].fetch_add(count, Relaxed);
        }
    };
    values.par_chunks(16 * RECENT_KEYS).for_each(|values| {
        let mut recent = [(0, 0); RECENT_KEYS];
        for key in values.iter().map(&key_of) {
            let entry = &mut recent[key % RECENT_KEYS];
            if entry.0 != key {
                hand_in(std::mem::replace(entry, (key, 0)));
            }
            entry.1 += 1;
        }
        recent.into_iter().for_each(hand_in);
    });
    counts
}

/// Where each of some consecutive runs starts, and where the last ends.
pub fn starts(lengths: impl Iterator<Item = usize>) -> Vec<usize> {
    let mut end = 0;
    let ends = lengths.map(|length| {
        end += length;
        end
    });
    std::iter::once(0).chain(ends).collect()
}

/// Cuts the runs that begin at `starts` into batches of about `items` items, or of one run with more.
pub fn batches(starts: &[usize], items: usize) -> impl Iterator<Item = Range<usize>> {
    let end_from =
        move |first: usize| starts.partition_point(|&start| start <= starts[first] + items).max(first + 2) - 1;
    let next = move |last: &Range<usize>| (last.end + 1 < starts.len()).then(|| last.end..end_from(last.end));
    std::iter::successors(Some(0..0), next).skip(1)
}

/// Replaces each key with the next value of its cursor, as a stable sort would. The key `cursors.len()` becomes `none`.
pub fn replace_with_places(keys: &mut [u32], cursors: &mut [u32], none: u32) {
    let count = cursors.len();
    let shares = shares(keys.len(), count + 1);
    // The last share's own counts are not needed, so one thread makes one pass.
    let mut firsts = match &shares[..shares.len() - 1] {
        [only] => vec![self::count(&keys[only.clone()], count + 1, |&key| key as usize)],
        counted => histograms(keys, counted, count + 1, &|&key| Some(key as usize)),
    };
    firsts.push(vec![0; count + 1]);
    accumulate(&mut firsts);
    memory::split(keys, shares.iter().map(Range::len)).into_par_iter().zip(&mut firsts).for_each(|(keys, next)| {
        next.iter_mut().zip(&*cursors).for_each(|(next, cursor)| *next += cursor);
        let next = &mut next[..];
        next[count] = none;
        for key in keys {
            let cursor = &mut next[*key as usize];
            let place = *cursor;
            *cursor += u32::from(*key as usize != count);
            *key = place;
        }
    });
    cursors.copy_from_slice(&firsts[shares.len() - 1][..count]);
}

/// Gives each of `items` to `put` with its place in a stable sort by key, and sets `ends` to where each key ends.
#[inline(always)]
pub fn place_by_key<T>(items: &[T], key_of: impl Fn(&T) -> usize, ends: &mut [u32], mut put: impl FnMut(usize, &T)) {
    ends.fill(0);
    items.iter().for_each(|item| ends[key_of(item)] += 1);
    ends.iter_mut().fold(0, |start, cursor| start + std::mem::replace(cursor, start));
    for item in items {
        let cursor = &mut ends[key_of(item)];
        let place = *cursor as usize;
        *cursor += 1;
        put(place, item);
    }
}

/// Returns the sum of the histograms, and leaves in each the sum of those before it.
fn accumulate(histograms: &mut [Vec<u32>]) -> Vec<u32> {
    const CHUNK: usize = 1 << 12;
    let mut total = memory::zeroed::<u32>(histograms[0].len());
    let mut chunks: Vec<_> = total.chunks_mut(CHUNK).map(|sums| (sums, Vec::new())).collect();
    for histogram in histograms {
        chunks.iter_mut().zip(histogram.chunks_mut(CHUNK)).for_each(|((_, parts), part)| parts.push(part));
    }
    chunks.into_par_iter().for_each(|(sums, parts)| {
        for part in parts {
            sums.iter_mut().zip(part).for_each(|(sum, count)| *sum += std::mem::replace(count, *sum));
        }
    });
    total
}

/// A share a thread, unless their histograms would outgrow the items.
fn shares(items: usize, keys: usize) -> Vec<Range<usize>> {
    cut(items, (items / (2 * keys).max(1 << 12)).clamp(1, rayon::current_num_threads()))
}

/// Several shares a thread, so that none waits long for the last, as long as each fills a few cache lines of a bucket.
fn fine_shares(items: usize, keys: usize) -> Vec<Range<usize>> {
    let threads = rayon::current_num_threads();
    let each = (items / (32 * keys).max(1 << 14) / threads).min(16);
    if threads > 1 && each > 1 { cut(items, each * threads) } else { shares(items, keys) }
}

fn cut(items: usize, count: usize) -> Vec<Range<usize>> {
    (0..count).map(|share| items * share / count..items * (share + 1) / count).collect()
}

fn histograms<T: Sync>(
    values: &[T],
    shares: &[Range<usize>],
    keys: usize,
    key_of: &(impl Fn(&T) -> Option<usize> + Sync),
) -> Vec<Vec<u32>> {
    let histogram = |share: &Range<usize>| {
        let mut counts = memory::zeroed(keys);
        tally(&values[share.clone()], key_of, &mut counts);
        counts
    };
    shares.par_iter().with_max_len(1).map(histogram).collect()
}

// The two loops are functions of their own, so that the compiler knows that their stores change no key.
#[inline(never)]
fn tally<T>(values: &[T], key_of: &impl Fn(&T) -> Option<usize>, counts: &mut [u32]) {
    let mut add = |value: &T| key_of(value).into_iter().for_each(|key| counts[key] += 1);
    // Neighbours often share a key and would wait for each other's stores, so four distant runs take turns.
    let run = values.len() / 4;
    let [a, b, c, d] = [0, 1, 2, 3].map(|index| &values[index * run..][..run]);
    for index in 0..run {
        add(&a[index]);
        add(&b[index]);
        add(&c[index]);
        add(&d[index]);
    }
    values[4 * run..].iter().for_each(add);
}

#[inline(never)]
fn scatter<T>(
    values: &[T],
    first: u32,
    key_of: &impl Fn(&T) -> Option<usize>,
    cursors: &mut [u32],
    slots: &[AtomicU32],
) {
    for (item, value) in (first..).zip(values) {
        if let Some(key) = key_of(value) {
            let place = cursors[key];
            cursors[key] = place + 1;
            slots[place as usize].store(item, Relaxed);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn items_land_in_order_under_their_keys() {
        let values: Vec<usize> = (0..50_001).collect();
        let buckets = Buckets::new(&values, 5, |value| Some(value % 5).filter(|&key| key != 3));
        assert!(buckets.get(3).is_empty());
        for key in [0, 1, 2, 4] {
            assert!(buckets.get(key).iter().copied().eq((key as u32..50_001).step_by(5)));
        }
        assert_eq!(count(&values, 3, |value| value % 2), [25_001, 25_000, 0]);
    }

    #[test]
    fn threads_that_share_a_histogram_lose_no_count() {
        let key_of = |value: &usize| if value.is_multiple_of(2) { 7 } else { value * value % 30_011 };
        let (values, mut expected) = (Vec::from_iter(0..70_001), vec![0; 30_011]);
        values.iter().for_each(|value| expected[key_of(value)] += 1);
        let pool = rayon::ThreadPoolBuilder::new().num_threads(8).build().unwrap();
        assert!(pool.install(|| count(&values, 30_011, key_of)) == expected);
    }

    #[test]
    fn placing_is_stable_and_ignores_old_ends() {
        let (mut sorted, mut ends) = ([0; 5], [9; 4]);
        place_by_key(&[31, 2, 30, 14, 1], |item| item / 10, &mut ends, |place, &item| sorted[place] = item);
        assert_eq!((sorted, ends), ([2, 1, 14, 31, 30], [2, 3, 3, 5]));
    }
}
