//! The catalogue's order, and which rank holds which run of its rows.

use bytemuck::{Pod, Zeroable};
use rayon::prelude::*;

use super::Anchor;
use crate::comm::{Operation, World};

/// Sorts halos by mass, largest first, then by their smallest particle ID. No two halos have the same.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(C)]
pub struct SortKey {
    lightness: u64,
    anchor: Anchor,
}

impl SortKey {
    pub fn new(weight: i128, anchor: Anchor) -> Self {
        Self { lightness: !(weight as f64).to_bits(), anchor }
    }

    fn prefix(self) -> u128 {
        u128::from(self.lightness) << 64 | u128::from(self.anchor.id)
    }
}

/// Cuts the catalogue into one run of rows a rank.
pub struct Ranking {
    /// The last [`SortKey::prefix`] of each rank but the final one.
    cuts: Vec<u128>,
}

impl Ranking {
    /// Runs of about equal load, given the load of each halo that this rank stands for.
    pub fn balanced(world: &World, halos: impl Iterator<Item = (SortKey, u64)>) -> Self {
        let mut cuts = vec![0; world.size() - 1];
        if cuts.is_empty() {
            return Self { cuts };
        }
        let mut loads: Vec<(u128, u64)> = halos.map(|(key, load)| (key.prefix(), load)).collect();
        loads.par_sort_unstable();
        let mut below = vec![0];
        for (index, (_, load)) in loads.iter().enumerate() {
            below.push(below[index] + load);
        }
        let total = u128::from(world.reduce(below[loads.len()], Operation::Sum));

        // Bisection finds all the cuts at once, a bit a round, without gathering any halos.
        for bit in (0..128).rev() {
            let load_below = |cut: &u128| below[loads.partition_point(|&(prefix, _)| prefix < cut | 1 << bit)];
            let mut trial: Vec<u64> = cuts.iter().map(load_below).collect();
            world.reduce_each(&mut trial, Operation::Sum);
            for (rank, (cut, load)) in cuts.iter_mut().zip(trial).enumerate() {
                *cut |= u128::from(u128::from(load) * (world.size() as u128) < total * (rank as u128 + 1)) << bit;
            }
        }
        Self { cuts }
    }

    /// Sends each item to the rank that holds its row, and returns this rank's in order.
    pub fn sort<T: Pod + Send>(&self, world: &World, items: Vec<T>, key: impl Fn(&T) -> SortKey + Sync) -> Vec<T> {
        let addressed = |item| (self.holder(key(&item)), item);
        let mut own = if world.size() == 1 { items } else { world.deliver(items.into_iter().map(addressed)) };
        own.par_sort_by_key(&key);
        own
    }

    pub fn holder(&self, key: SortKey) -> usize {
        self.cuts.partition_point(|&cut| cut < key.prefix())
    }
}
