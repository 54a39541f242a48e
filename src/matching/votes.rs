//! Streams a run's members past a set of IDs, to learn which group holds each, and counts the votes.

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use rayon::prelude::*;

use super::IdMap;
use super::id_index::{self, IdIndex};
use super::input::{Catalogue, NO_GROUP};
use crate::Result;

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

/// The group of `catalogue` that holds each ID of `index`, or [`NO_GROUP`]. `map` leads from those IDs to its own.
pub fn homes(index: &IdIndex, catalogue: &Catalogue, map: IdMap, repeats: Repeats) -> Result<Vec<u32>> {
    let homes: Vec<_> = index.ids().iter().map(|_| AtomicU32::new(NO_GROUP)).collect();
    let back = map.inverse();
    let sampled_hashes = u64::MAX / catalogue.sizes.iter().sum::<u64>().div_ceil(SAMPLE_SIZE).max(1);
    let mut sample = Vec::new();
    catalogue.members.stream(|ids, groups| {
        let tasks = ids.par_chunks(TASK).zip(groups.par_chunks(TASK)).map(|(ids, groups)| {
            let mut repeat = None;
            index.look_up(
                ids,
                |id| back.apply(id),
                |member, place| {
                    if groups[member] != NO_GROUP && repeats == Repeats::Allowed {
                        let settle = |home| {
                            Some(if [NO_GROUP, groups[member]].contains(&home) { groups[member] } else { CONTESTED })
                        };
                        _ = homes[place].fetch_update(Relaxed, Relaxed, settle);
                    } else if groups[member] != NO_GROUP {
                        let earlier = homes[place].swap(groups[member], Relaxed);
                        if earlier != NO_GROUP {
                            repeat = Some((ids[member], [earlier, groups[member]]));
                        }
                    }
                },
            );
            if let Some((id, groups)) = repeat {
                return Err(catalogue.listed_twice(id, groups));
            }
            if repeats != Repeats::InASampleToo {
                return Ok(Vec::new());
            }
            let members = ids.iter().copied().zip(groups.iter().copied());
            Ok(members.filter(|&(id, group)| id_index::hash(id) <= sampled_hashes && group != NO_GROUP).collect())
        });
        sample.extend(tasks.collect::<Result<Vec<Vec<_>>>>()?.into_iter().flatten());
        Ok(())
    })?;
    sample.par_sort_unstable_by_key(|&(id, _)| id);
    match sample.windows(2).find(|pair| pair[0].0 == pair[1].0) {
        Some(pair) => Err(catalogue.listed_twice(pair[0].0, [pair[0].1, pair[1].1])),
        None => Ok(homes
            .into_iter()
            .map(AtomicU32::into_inner)
            .map(|home| if home == CONTESTED { NO_GROUP } else { home })
            .collect()),
    }
}

/// The winner of one core's vote.
#[derive(Clone, Copy)]
pub struct Winner {
    /// `None` for "no group".
    pub group: Option<u32>,
    pub votes: usize,
}

/// The votes of all the cores of one run in another.
pub struct Ballot {
    votes: Vec<u32>,
    n_bound: usize,
    /// One for each core.
    pub winners: Vec<Winner>,
}

impl Ballot {
    /// `votes` holds the [`homes`] of each core's `n_bound` particles in turn.
    pub fn count(mut votes: Vec<u32>, n_bound: usize) -> Self {
        let winners = votes.par_chunks_mut(n_bound).map(winner).collect();
        Self { votes, n_bound, winners }
    }

    pub fn votes_for(&self, core: usize, group: u32) -> usize {
        self.votes[core * self.n_bound..][..self.n_bound].iter().filter(|&&vote| vote == group).count()
    }

    /// The votes that went to a winning group. The right ID map keeps cores together, and so has the most.
    pub fn coherence(&self) -> usize {
        self.winners.iter().filter(|winner| winner.group.is_some()).map(|winner| winner.votes).sum()
    }

    /// Whether no core particle is in any group of the other run.
    pub fn is_blank(&self) -> bool {
        self.votes.iter().all(|&vote| vote == NO_GROUP)
    }
}

/// The most votes win. A tie goes to "no group", then to the lower number, which is how `Option` is ordered.
fn winner(votes: &mut [u32]) -> Winner {
    votes.sort_unstable();
    let tallies = votes.chunk_by(|a, b| a == b);
    let candidates = tallies.map(|same| Winner { group: (same[0] != NO_GROUP).then_some(same[0]), votes: same.len() });
    candidates.min_by_key(|winner| (std::cmp::Reverse(winner.votes), winner.group)).expect("a core is never empty")
}
