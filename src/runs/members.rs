//! The member lists of a catalogue, left on the disk and read in chunks.

use std::ops::Range;
use std::path::Path;

use super::files::dataset::{self, CHUNK, Dataset};
use super::files::faults::damaged;
use crate::ground::system::interrupt;
use crate::{Error, Result};

/// The usual particle type of dark matter, in every layout.
pub const DARK_MATTER: usize = 1;
/// Stands in for the group of a particle that has none, or that is not of the type that is followed.
pub const NO_GROUP: u32 = u32::MAX;

/// Every group's members, most bound first.
pub struct Members {
    pub ids: Dataset,
    /// The rows of `ids` that each group has. They ascend and do not overlap.
    pub spans: Vec<Range<u64>>,
    pub followed: Followed,
}

/// How to tell which members are of the type that is followed.
pub enum Followed {
    All,
    /// By a particle type beside each ID, which must be this one.
    Typed(Dataset, u8),
    /// By their being in another list, which has that type alone and is in no order.
    Labelled(Labelled),
    /// By a mark for each row, worked out beforehand.
    Marked(Vec<bool>),
}

/// Particles with EAGLE's `GroupNumber`.
pub struct Labelled {
    pub ids: Dataset,
    pub group_numbers: Dataset,
}

impl Labelled {
    /// The row in the catalogue, if the particle is a member of a group.
    ///
    /// Numbers count from 1. A negative one marks a particle that is near a group, but not in it.
    pub fn group(number: i32) -> Option<u32> {
        const UNGROUPED: i32 = 1 << 30;
        (1..UNGROUPED).contains(&number).then(|| number as u32 - 1)
    }
}

#[derive(Default)]
struct Chunk {
    ids: Vec<u64>,
    groups: Vec<u32>,
}

impl Members {
    /// Groups of `lengths` rows of `ids`, from `offsets` or else end to end. `path` is the catalogue's.
    pub fn new(path: &Path, ids: Dataset, lengths: &[u64], offsets: Option<Vec<u64>>) -> Result<Self> {
        if lengths.len() >= NO_GROUP as usize {
            return Err(Error::in_file(path, "there are 2^32 groups or more", "match a catalogue of larger groups"));
        }
        let mut spans = Vec::with_capacity(lengths.len());
        let mut end = 0;
        for (group, &length) in lengths.iter().enumerate() {
            // The offset of a group with no members means nothing.
            let start = offsets.as_ref().filter(|_| length > 0).map_or(end, |offsets| offsets[group]);
            if start < end {
                let cause =
                    format!("group {group} starts before the last one ends, so particles are listed in two groups");
                return Err(damaged(path, cause));
            }
            end = start + length;
            if end > ids.rows() {
                let cause = format!("group {group} ends at member {end}, but only {} are stored", ids.rows());
                return Err(damaged(path, cause));
            }
            spans.push(start..end);
        }
        Ok(Self { ids, spans, followed: Followed::All })
    }

    /// Shows `visit` every followed member's ID and group, among other IDs that have [`NO_GROUP`].
    ///
    /// HDF5 lets one thread read at a time, so one reads the next chunk while the others visit this one.
    pub fn stream(&self, mut visit: impl FnMut(&[u64], &[u32]) -> Result<()> + Send) -> Result<()> {
        let rows = match &self.followed {
            Followed::Labelled(labelled) => labelled.ids.rows(),
            _ => self.spans.last().map_or(0, |span| span.end),
        };
        let (mut current, mut next) = (Chunk::default(), Chunk::default());
        for rows in dataset::chunks(0..rows, CHUNK) {
            interrupt::check()?;
            let (read, visited) = rayon::join(|| self.read(rows, &mut next), || visit(&current.ids, &current.groups));
            visited.and(read)?;
            std::mem::swap(&mut current, &mut next);
        }
        visit(&current.ids, &current.groups)
    }

    fn read(&self, rows: Range<u64>, Chunk { ids, groups }: &mut Chunk) -> Result<()> {
        groups.clear();
        if let Followed::Labelled(labelled) = &self.followed {
            let mut numbers = Vec::new();
            labelled.group_numbers.read(rows.clone(), &mut numbers)?;
            groups.extend(numbers.into_iter().map(|number| Labelled::group(number).unwrap_or(NO_GROUP)));
            return labelled.ids.read(rows, ids);
        }
        self.ids.read(rows.clone(), ids)?;
        let place = |row: u64| (row.clamp(rows.start, rows.end) - rows.start) as usize;
        let first = self.spans.partition_point(|span| span.end <= rows.start);
        for (span, group) in self.spans[first..].iter().take_while(|span| span.start < rows.end).zip(first as u32..) {
            groups.resize(place(span.start), NO_GROUP);
            groups.resize(place(span.end), group);
        }
        groups.resize(ids.len(), NO_GROUP);
        match &self.followed {
            Followed::Typed(types, kind) => keep(groups, types.gather::<u8>(&[rows])?.iter().map(|own| own == kind)),
            Followed::Marked(marks) => keep(groups, marks[rows.start as usize..rows.end as usize].iter().copied()),
            Followed::All | Followed::Labelled(_) => {}
        }
        Ok(())
    }
}

/// Takes the members that are not followed out of their groups.
fn keep(groups: &mut [u32], is_followed: impl Iterator<Item = bool>) {
    for (group, is_followed) in groups.iter_mut().zip(is_followed) {
        *group = if is_followed { *group } else { NO_GROUP };
    }
}
