//! Which rows of the snapshot a rank reads.

use std::ops::Range;

use crate::comm::{Operation, World};
use crate::ground::records::particles::Masses;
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

/// A mass that was presumed for all may turn out wrong in one rank's share. Then every rank lists its own.
pub fn alike_on_all_ranks(world: &World, masses: Masses, count: usize) -> Masses {
    let any_lists = world.reduce(matches!(masses, Masses::Each(_)).into(), Operation::Max) == 1;
    match masses {
        Masses::Equal(mass) if any_lists => Masses::Each(vec![mass as f32; count]),
        masses => masses,
    }
}
