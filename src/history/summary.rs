//! What a run has done, and what its last output holds.

use std::path::PathBuf;

use crate::comm::{Operation, World};
use crate::ground::records::track::{NO_ROW, Track};
use crate::pipeline::{Summary, counted};

/// The tracks of one output.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Census {
    /// The heaviest resolved track of each group.
    pub centrals: u64,
    /// The other resolved tracks in groups.
    pub satellites: u64,
    /// The resolved tracks in no group.
    pub hostless: u64,
    /// Those that bind no particles.
    pub orphans: u64,
}

impl Census {
    pub(super) fn of(world: &World, tracks: &[Track]) -> Self {
        let mut counts = [0; 4];
        for track in tracks {
            let kind = [track.bound == 0, track.host == NO_ROW, track.rank > 0, true].iter().position(|&is_so| is_so);
            counts[kind.unwrap_or_default()] += 1;
        }
        world.reduce_each(&mut counts, Operation::Sum);
        let [orphans, hostless, satellites, centrals] = counts;
        Self { centrals, satellites, hostless, orphans }
    }

    pub(super) fn resolved(self) -> u64 {
        self.centrals + self.satellites + self.hostless
    }
}

impl std::fmt::Display for Census {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let (all, centrals) = (counted(self.resolved() + self.orphans, "track"), counted(self.centrals, "central"));
        let (satellites, orphans) = (counted(self.satellites, "satellite"), counted(self.orphans, "orphan"));
        write!(out, "{all}: {centrals}, {satellites}, {} hostless and {orphans}", self.hostless)
    }
}

pub struct Outcome {
    /// Of every output, the earliest first, whichever run wrote them.
    pub files: Vec<PathBuf>,
    /// The outputs that this run followed.
    pub followed: usize,
    pub last: Census,
    pub(super) summary: Summary,
}
