//! Streams a catalogue's members past a set of IDs, to learn which group holds each.

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use rayon::prelude::*;

use crate::Result;
use crate::ground::algorithms::id_index::{self, IdIndex};
use crate::runs::catalogue::Catalogue;
use crate::runs::members::NO_GROUP;

/// About this many members, chosen by ID, are checked for being listed twice, besides those that are looked for.
const SAMPLE_SIZE: u64 = 1 << 18;
/// Members in one thread's task.
const TASK: usize = 1 << 12;

/// The home of an ID that two groups have, until all members have been seen.
const CONTESTED: u32 = NO_GROUP - 1;

/// Which members are checked for being listed twice.
#[derive(Clone, Copy, PartialEq)]
pub enum Repeats {
    /// Those that are looked for, which are all that could change a vote.
    AmongVoters,
    /// And a sample of the others.
    InASampleToo,
    /// None. A particle that is in two groups is in neither, since some codes give one ID to all that a particle of
    /// gas has split into.
    Allowed,
}

#[derive(Clone, Copy)]
struct Member {
    id: u64,
    group: u32,
}

/// The group of `catalogue` that holds each ID of `index`, or [`NO_GROUP`]. `translate` leads from its IDs to those.
pub fn homes(
    index: &IdIndex,
    catalogue: &Catalogue,
    translate: impl Fn(u64) -> Option<u64> + Sync,
    repeats: Repeats,
) -> Result<Vec<u32>> {
    let homes: Vec<_> = index.ids().iter().map(|_| AtomicU32::new(NO_GROUP)).collect();
    let sampled_hashes = u64::MAX / catalogue.sizes.iter().sum::<u64>().div_ceil(SAMPLE_SIZE).max(1);
    // Returns the task's part of the sample.
    let do_task = |(ids, groups): (&[u64], &[u32])| {
        let mut outcome = Ok(());
        index.look_up(ids, &translate, |row, place| {
            if let Err(earlier) = settle(&homes[place], groups[row], repeats) {
                outcome = Err(catalogue.listed_twice(ids[row], [earlier, groups[row]]));
            }
        });
        outcome?;
        if repeats != Repeats::InASampleToo {
            return Ok(Vec::new());
        }
        let members = ids.iter().zip(groups).map(|(&id, &group)| Member { id, group });
        Ok(members.filter(|member| id_index::hash(member.id) <= sampled_hashes && member.group != NO_GROUP).collect())
    };
    let mut sample = Vec::new();
    catalogue.members.stream(|ids, groups| {
        let tasks = ids.par_chunks(TASK).zip(groups.par_chunks(TASK));
        let parts: Vec<Vec<Member>> = tasks.map(do_task).collect::<Result<_>>()?;
        sample.extend(parts.into_iter().flatten());
        Ok(())
    })?;

    sample.par_sort_unstable_by_key(|member| member.id);
    if let Some([a, b]) = sample.windows(2).find(|pair| pair[0].id == pair[1].id) {
        return Err(catalogue.listed_twice(a.id, [a.group, b.group]));
    }
    let homes = homes.into_iter().map(AtomicU32::into_inner);
    Ok(homes.map(|home| if home == CONTESTED { NO_GROUP } else { home }).collect())
}

/// Notes that `group` lists the particle. Fails with the group that has listed it already.
fn settle(home: &AtomicU32, group: u32, repeats: Repeats) -> std::result::Result<(), u32> {
    if group == NO_GROUP {
        return Ok(());
    }
    if repeats == Repeats::Allowed {
        let contest = |earlier| Some(if [NO_GROUP, group].contains(&earlier) { group } else { CONTESTED });
        return home.fetch_update(Relaxed, Relaxed, contest).map(drop);
    }
    match home.swap(group, Relaxed) {
        NO_GROUP => Ok(()),
        earlier => Err(earlier),
    }
}
