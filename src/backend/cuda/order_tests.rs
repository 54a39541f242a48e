//! The sorts and the choice of a centre, on records that are made to tie.

use bytemuck::{Zeroable, cast_slice};
use rand::rngs::SmallRng;
use rand::seq::SliceRandom;
use rand::{Rng, SeedableRng};

use super::kernels::Blocks;
use super::merge_sort::Tiling;
use super::structures::{Batch, Bodies, Members};
use super::tests::{on_standin, set};
use crate::backend::sizes::{DIRECT_LIMIT, MERGE_TILE, WARP};
use crate::ground::algorithms::buckets;

/// A record's words: the low and high halves of its key, its index and its set.
type Words = [u32; 4];

/// Keys that are all different, that often tie, that differ only in bits which a word has no room for, or all equal.
fn key(random: &mut SmallRng, kind: usize) -> u64 {
    match kind {
        0 => random.random(),
        1 => random.random_range(0..900) << 54,
        2 => random.random::<u64>() & (0x3f << 58 | 0x3001),
        _ => u64::MAX,
    }
}

/// Two more kinds, with which one run of each merge is wholly before the other.
const RISING: usize = 4;
const FALLING: usize = 5;

fn assert_sorts_sets(seed: u64, sizes: &[usize], kind: usize) {
    set("STANDIN_SEED", seed);
    let (device, random) = (on_standin().device, &mut SmallRng::seed_from_u64(seed));
    let (starts, count) = (buckets::starts(sizes.iter().copied()), sizes.iter().sum::<usize>());
    let mut members: Vec<u32> = (0..count as u32).collect();
    members.shuffle(random);
    // Each of these decides some ties, and leaves others.
    let ids: Vec<u64> = (0..count).map(|_| random.random_range(0..200) << 28).collect();
    let positions: Vec<[u32; 3]> = (0..count).map(|_| [(); 3].map(|()| random.random_range(0..2) << 31)).collect();
    let sources: Vec<u64> = (0..count).map(|_| random.random_range(0..2) << 40).collect();
    let mut records: Vec<Words> = Vec::new();
    for (set, bounds) in starts.windows(2).enumerate() {
        for index in (bounds[0]..bounds[1]).rev() {
            let key = match kind {
                RISING => (index as u64) << 40,
                FALLING => !(index as u64) << 40,
                _ => key(random, kind),
            };
            records.push([key as u32, (key >> 32) as u32, index as u32, set as u32]);
        }
    }

    let (listed, ids_there) = (device.upload(&members).unwrap(), device.upload(&ids).unwrap());
    let (positions_there, sources_there) = (device.upload(&positions).unwrap(), device.upload(&sources).unwrap());
    let bodies = Bodies {
        ids: *ids_there.address(),
        positions: *positions_there.address(),
        sources: *sources_there.address(),
        ..Bodies::zeroed()
    };
    let arrays = [device.upload(cast_slice(&records)).unwrap(), device.allocate(count).unwrap()];
    let order = Members { batch: Batch { members: *listed.address(), ..Batch::zeroed() }, bodies };
    Tiling::new(&device, &starts).unwrap().sort(&device, order, &arrays).unwrap();

    records.sort_by_key(|&[low, high, index, set]| {
        let body = members[index as usize] as usize;
        (set, high, low, ids[body], positions[body], sources[body], index)
    });
    assert!(cast_slice::<_, Words>(&device.download(&arrays[0], 0..count).unwrap()) == records, "keys of kind {kind}");
}

#[test]
fn small_sets_that_share_tiles_are_sorted_each_by_itself() {
    let sizes: Vec<usize> =
        [MERGE_TILE - 1, 1, 1, 0, MERGE_TILE, 12, MERGE_TILE - 11].into_iter().chain(0..70).collect();
    (0..4).for_each(|kind| assert_sorts_sets(kind as u64, &sizes, kind));
    [1, 2, 11, 12, 23, 353].into_iter().for_each(|size| assert_sorts_sets(0, &[size], size % 4));
}

#[test]
fn large_sets_are_merged_in_an_odd_or_even_number_of_passes() {
    let sizes = [5, MERGE_TILE + 1, 4 * MERGE_TILE + 30, 7, 2 * MERGE_TILE, 3 * MERGE_TILE - 5];
    (0..2).for_each(|kind| assert_sorts_sets(kind as u64, &sizes, kind));
    (2..=FALLING).for_each(|kind| assert_sorts_sets(kind as u64, &[3, 2 * MERGE_TILE + 100], kind));
}

/// The leading bits leave short stretches, and one that is longer than a tile.
#[test]
fn long_keys_are_sorted_stably() {
    let (device, random) = (on_standin().device, &mut SmallRng::seed_from_u64(1));
    for count in [1, MERGE_TILE, MERGE_TILE + 1, 17_000] {
        let record = |index: u32| {
            let key = if index.is_multiple_of(3) { 1 << 59 | key(random, 1) >> 30 } else { key(random, 0) >> 4 };
            [key as u32, (key >> 32) as u32, index, 0]
        };
        let mut records: Vec<Words> = (0..count as u32).map(record).collect();
        let sorted = device.sort_records(device.upload(cast_slice(&records)).unwrap(), 60).unwrap();
        records.sort_by_key(|&[low, high, ..]| (high, low));
        assert!(cast_slice::<_, Words>(&device.download(&sorted, 0..count).unwrap()) == records, "{count}");
    }
}

/// The lanes are in the order of the tree's depths, which need not be that of the places.
#[test]
fn of_candidates_with_equal_sums_the_centre_is_the_earliest_in_place_not_in_lane() {
    let (device, count) = (on_standin().device, DIRECT_LIMIT as u32 + 1);
    let by_depth: Vec<Words> = (0..count).map(|lane| [lane * 100 % count, lane, lane, 0]).collect();
    // These lanes have the places 300, 115 and 215. Lanes 0 and 4 have earlier ones, but lesser sums.
    let totals: Vec<u64> = (0..WARP).map(|lane| if [3, 5, 6].contains(&lane) { 1 << 40 } else { 1 << 31 }).collect();
    let (starts, members) = (device.upload(&[0, count]).unwrap(), device.upload(&Vec::from_iter(0..count)).unwrap());
    let batch = Batch { starts: *starts.address(), members: *members.address(), sets: 1, count };
    let (by_depth, totals) = (device.upload(cast_slice(&by_depth)).unwrap(), device.upload(&totals).unwrap());
    let deepest = device.allocate(1).unwrap();
    device.pick_deepest(Blocks::one_warp_each(1), batch, &by_depth, &totals, &deepest).unwrap();
    assert_eq!(device.read(&deepest, 0).unwrap(), 5);
}
