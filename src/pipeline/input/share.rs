//! Which rows of the snapshot a rank reads.

use std::ops::Range;

use crate::comm::World;
use crate::snapshot::Snapshot;

pub fn count(snapshot: &Snapshot, types: &[usize]) -> u64 {
    types.iter().map(|&kind| snapshot.header().counts[kind]).sum()
}

pub fn own_rows(world: &World, snapshot: &Snapshot, types: &[usize]) -> Range<u64> {
    let edge = |rank: usize| (u128::from(count(snapshot, types)) * rank as u128 / world.size() as u128) as u64;
    edge(world.rank())..edge(world.rank() + 1)
}
