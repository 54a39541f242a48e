//! Which rows of the snapshot a rank reads.

use std::ops::Range;

use crate::comm::World;
use crate::snapshot::Snapshot;

pub fn count(snapshot: &Snapshot, types: &[usize]) -> u64 {
    types.iter().map(|&kind| snapshot.header().counts[kind]).sum()
}

pub fn own_rows(world: &World, snapshot: &Snapshot, types: &[usize]) -> Range<u64> {
    rows_of(world.rank(), world.size(), count(snapshot, types))
}

pub fn rows_of(rank: usize, ranks: usize, count: u64) -> Range<u64> {
    let edge = |rank: usize| (u128::from(count) * rank as u128 / ranks as u128) as u64;
    edge(rank)..edge(rank + 1)
}
