//! The links that a file of tracks has of its own.

use super::files::faults::damaged;
use super::source::Source;
use crate::catalogue::tracks::{Stamp, TracksFile};
use crate::{Error, Result};

/// Each list has a value for each track. A link to nothing is −1.
pub struct Lineage {
    pub bound: Vec<i64>,
    pub hosts: Vec<i64>,
    pub ranks: Vec<i64>,
    /// The track that took over each dead one.
    pub descendants: Vec<i64>,
    pub leader_types: Vec<i64>,
    births: Vec<i64>,
    stamp: Stamp,
}

impl Lineage {
    pub fn of(source: &Source) -> Result<Self> {
        let TracksFile { stamp, header, .. } = TracksFile::open(source.path())?;
        let bound: Vec<i64> = source.pieces.dataset("Subhalos/Nbound", None)?.column(0)?;
        let column = |name: &str, end: u64| {
            let values: Vec<i64> = source.pieces.dataset(name, None)?.column(0)?;
            let is_sound = values.len() == bound.len() && values.iter().all(|value| (-1..end as i64).contains(value));
            if is_sound { Ok(values) } else { Err(damaged(source.path(), format!("{name} does not fit the tracks"))) }
        };
        Ok(Self {
            hosts: column("Subhalos/HostHaloId", header.total_halos)?,
            ranks: column("Subhalos/Rank", bound.len() as u64)?,
            descendants: column("Subhalos/DescendantTrackId", bound.len() as u64)?,
            leader_types: column("History/MostBoundParticleType", u8::MAX.into())?,
            births: column("Subhalos/SnapshotOfBirth", 1 << 31)?,
            bound,
            stamp,
        })
    }

    /// Fails unless these are the tracks of `earlier`, carried on. `sources` has the files of both, the earlier first.
    pub fn check_follows(&self, earlier: &Self, sources: [&Source; 2]) -> Result<()> {
        let (own, link) = (&self.stamp.record, earlier.stamp.link());
        let is_linked = own.previous.is_some_and(|previous| previous == link || previous.output > link.output);
        if is_linked && own.settings == earlier.stamp.record.settings && self.births.starts_with(&earlier.births) {
            return Ok(());
        }
        let [earlier, later] = sources.map(|source| source.path().display());
        let cause =
            format!("{earlier} and {later} are from different runs of `matchmaker history`, so their tracks differ");
        Err(Error::new(cause, "give the files of one"))
    }
}
