//! The last output's tracks with their particles' rows in this one, and each particle left in one source.

use std::sync::atomic::Ordering::Relaxed;

use rayon::prelude::*;

use super::directory::{Directory, SharedIds};
use super::shares::{Shares, vanished};
use crate::comm::{Operation, World};
use crate::domain::queries::{ask, tell};
use crate::ground::algorithms::buckets;
use crate::ground::records::halo::Source;
use crate::ground::records::particles::DARK_TYPES;
use crate::ground::records::track::{Track, TrackRows};
use crate::ground::system::memory;
use crate::tracking::TracerTypes;

/// The lowest claim on a particle has it. A track's first tracers have 0, and its other particles one more than its turn.
const UNCLAIMED: u32 = u32::MAX;
const ONLY_FOLLOWED: u32 = UNCLAIMED - 1;

pub struct Sought {
    pub(super) tracks: Vec<Track>,
    /// Where each track's list starts. It has its source and then its leader.
    pub(super) starts: Vec<usize>,
    pub(super) particles: Vec<Source>,
    /// Whether no other track has a better claim.
    pub(super) is_own: Vec<bool>,
    /// For each row that this rank reads, whether any list has it.
    pub(super) is_wanted: Vec<bool>,
    /// The bound dark-matter particles, of all ranks' tracks, that the snapshot lacks.
    pub lost_dark_matter: u64,
}

impl Sought {
    /// `shared` is that of the last output.
    pub fn new(world: &World, directory: Directory, last: TrackRows, shared: SharedIds) -> Self {
        let TrackRows { tracks, ids, types } = last;
        let starts = buckets::starts(tracks.iter().map(|track| track.source_len() + 1));
        let ids = with_leaders(&tracks, ids, |track| track.leader_id);
        let types = with_leaders(&tracks, types, |track| track.leader_type as u8);
        let particles = directory.look_up(world, &ids, &types, shared);

        let lost_by = |(track, &start): (&Track, &usize)| {
            let is_lost = |&place: &usize| particles[place] == vanished() && DARK_TYPES.contains(&types[place].into());
            (start..start + track.bound as usize).filter(is_lost).count() as u64
        };
        let lost_dark_matter = world.reduce(tracks.par_iter().zip(&starts).map(lost_by).sum(), Operation::Sum);
        Self { tracks, starts, particles, is_own: Vec::new(), is_wanted: Vec::new(), lost_dark_matter }
    }

    /// Every track keeps its `kept` most bound tracers, and then children come before their parents.
    pub fn clean(&mut self, world: &World, shares: &Shares, tracers: TracerTypes, kept: usize) {
        let mut claims: Vec<u32> = memory::zeroed(self.particles.len());
        let lists = memory::split(&mut claims, self.starts.windows(2).map(|list| list[1] - list[0]));
        (&self.tracks, lists).into_par_iter().zip(&self.starts).for_each(|((track, claims), &start)| {
            claims.fill(track.turn as u32 + 1);
            claims[track.source_len()] = ONLY_FOLLOWED;
            let bound = claims.iter_mut().zip(&self.particles[start..start + track.bound as usize]);
            bound.filter(|(_, particle)| tracers.has(**particle)).take(kept).for_each(|(claim, _)| *claim = 0);
        });

        let (rank, mut best) = (world.rank(), vec![UNCLAIMED; shares.own_len()]);
        let rows = memory::as_atomic(&mut best);
        let made =
            self.particles.iter().zip(&claims).map(|(&particle, &claim)| [shares.row_of(particle), claim.into()]);
        tell(
            world,
            made,
            |&[row, _]| shares.reader_of(row, rank),
            |made| {
                made.par_iter().with_min_len(1 << 12).for_each(|&[row, claim]| {
                    rows.get(shares.place_of(row)).map(|best| best.fetch_min(claim as u32, Relaxed));
                });
            },
        );
        let best_claim = |&row: &u64| best.get(shares.place_of(row)).copied().unwrap_or(UNCLAIMED);
        let row = |index: usize| shares.row_of(self.particles[index]);
        let winners = ask(world, claims.len(), row, |&row| shares.reader_of(row, rank), best_claim);
        self.is_own = (winners, claims).into_par_iter().with_min_len(1 << 14).map(|(best, own)| best == own).collect();
        self.is_wanted = best.par_iter().with_min_len(1 << 14).map(|&claim| claim != UNCLAIMED).collect();
    }
}

fn with_leaders<T: Copy>(tracks: &[Track], sources: Vec<T>, leader: impl Fn(&Track) -> T) -> Vec<T> {
    let (mut lists, mut rest) = (Vec::with_capacity(sources.len() + tracks.len()), &sources[..]);
    for track in tracks {
        lists.extend_from_slice(rest.split_off(..track.source_len()).expect("each track has its source"));
        lists.push(leader(track));
    }
    lists
}
