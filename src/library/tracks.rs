//! One output's tracks in memory.

use std::path::Path;

use crate::Result;
use crate::catalogue::Column;
use crate::catalogue::tracks::TracksFile;

/// The tracks of one output, orphans too. A track's row is its `TrackId`, in every output.
///
/// [`FullCatalogue::read`](super::FullCatalogue::read) gives the groups of the same file.
#[derive(Clone, Debug, PartialEq)]
pub struct Tracks {
    output: i32,
    redshift: f64,
    columns: Vec<(String, Column)>,
    ids: Vec<u64>,
    starts: Vec<usize>,
}

impl Tracks {
    /// Reads a file that `matchmaker history` wrote.
    ///
    /// # Errors
    ///
    /// If it cannot be read, is of another kind, or is damaged.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        let file = TracksFile::open(path.as_ref())?;
        let (ids, starts) = file.members()?;
        Ok(Self {
            output: file.stamp.record.output,
            redshift: file.header.redshift,
            columns: file.columns()?,
            ids,
            starts,
        })
    }

    /// The snapshot's number, as the columns `SnapshotOf…` have it.
    pub fn output(&self) -> i32 {
        self.output
    }

    /// The snapshot's redshift.
    pub fn redshift(&self) -> f64 {
        self.redshift
    }

    /// The number of tracks.
    pub fn count(&self) -> usize {
        self.starts.len() - 1
    }

    /// Each dataset of the file's `/Subhalos`, with its name.
    pub fn columns(&self) -> impl Iterator<Item = (&str, &Column)> {
        self.columns.iter().map(|(name, column)| (name.as_str(), column))
    }

    /// One of them, such as `Mbound`.
    pub fn column(&self, name: &str) -> Option<&Column> {
        self.columns().find(|&(own, _)| own == name).map(|(_, column)| column)
    }

    /// The IDs of a track's bound particles, most bound first. An orphan has none.
    pub fn members(&self, track: usize) -> Option<&[u64]> {
        (track < self.count()).then(|| &self.ids[self.starts[track]..self.starts[track + 1]])
    }

    /// The same for all tracks in turn, as `/Particles/ParticleIDs` has them.
    pub fn all_members(&self) -> &[u64] {
        &self.ids
    }
}
