//! Gives each track that has just died the track that binds most of its tracers, on whichever rank that is.

use std::sync::atomic::{AtomicI64, Ordering::Relaxed};

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::directory::keeper_of;
use crate::comm::World;
use crate::domain::queries::{ask, tell};
use crate::ground::records::halo::Source;
use crate::ground::records::track::NO_ROW;
use crate::tracking::most_chosen;

/// The descendant for each list of `heirs`. `bound` has each bound particle with its track.
pub fn find(world: &World, heirs: &[&[Source]], bound: impl Iterator<Item = (Source, i64)>) -> Vec<i64> {
    let (ranks, keys): (_, Vec<u64>) = (world.size(), bytemuck::cast_vec(heirs.concat()));
    let mut owners: FxHashMap<u64, AtomicI64> = FxHashMap::default();
    let unowned = |&key: &u64| (key, AtomicI64::new(NO_ROW));
    tell(world, keys.iter().copied(), |&key| keeper_of(key, ranks), |keys| owners.extend(keys.iter().map(unowned)));

    let bound = bound.map(|(particle, track)| [bytemuck::cast(particle), track as u64]);
    tell(
        world,
        bound,
        |&[key, _]| keeper_of(key, ranks),
        |bound| {
            bound.par_iter().with_min_len(1 << 12).for_each(|[key, track]| {
                owners.get(key).inspect(|owner| owner.store(*track as i64, Relaxed));
            });
        },
    );
    let owner = |key: &u64| owners[key].load(Relaxed);
    let mut found = ask(world, keys.len(), |index| keys[index], |&key| keeper_of(key, ranks), owner).into_iter();
    let choose = |heirs: &&[Source]| {
        let mut votes: Vec<i64> = found.by_ref().take(heirs.len()).filter(|&track| track != NO_ROW).collect();
        // So a tie goes to the lower ID.
        votes.sort_unstable();
        most_chosen(votes.into_iter().map(|track| (track, 1.0))).unwrap_or(NO_ROW)
    };
    heirs.iter().map(choose).collect()
}
