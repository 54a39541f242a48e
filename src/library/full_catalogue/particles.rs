//! What a catalogue says of single particles.

use super::{FullCatalogue, List};
use crate::catalogue::{self, Column, Counts, Header, Label};
use crate::ground::records::rows::Rows;
use crate::{Error, Result};

impl FullCatalogue {
    /// A column of [`List::Members`]. Unlike [`FullCatalogue::column`], it says why there is none.
    ///
    /// # Errors
    ///
    /// If the catalogue lacks the column, or a SUBFIND catalogue's members cannot be read.
    pub fn members(&self, name: &str) -> Result<Column> {
        let (header, rows) = self.with_members(name)?;
        catalogue::dataset(header, rows, &format!("{}{name}", List::Members.group())).ok_or_else(|| lacks(name))
    }

    /// The snapshot's particles of each type, which `SnapshotRow` counts among.
    ///
    /// # Errors
    ///
    /// As [`FullCatalogue::members`], for that column.
    pub fn snapshot_counts(&self) -> Result<Vec<u64>> {
        Ok(self.with_members("SnapshotRow")?.0.snapshot_counts.to_vec())
    }

    /// For each of the snapshot's particles of one type, in its order, the row of its halo or −1.
    ///
    /// # Errors
    ///
    /// As [`FullCatalogue::snapshot_counts`], and if the snapshot has none of that type.
    pub fn labels(&self, particle_type: usize) -> Result<Vec<i64>> {
        self.labels_by(particle_type, |label| label.group)
    }

    /// As [`FullCatalogue::labels`], with the rows of subhalos.
    ///
    /// # Errors
    ///
    /// As that, and if subhalos were not looked for.
    pub fn subhalo_labels(&self, particle_type: usize) -> Result<Vec<i64>> {
        if self.count(List::Subhalos).is_none() {
            return Err(Error::new("the catalogue has no subhalos", "find it with `subhalos`"));
        }
        self.labels_by(particle_type, |label| label.subhalo)
    }

    fn labels_by(&self, kind: usize, value: fn(&Label) -> i64) -> Result<Vec<i64>> {
        if self.header.share_start.is_some() {
            let remedy = "ask the ranks for labels, or write the catalogue with `output` and read it";
            return Err(Error::new("this is only one rank's share of the catalogue", remedy));
        }
        let (header, rows) = self.with_members("SnapshotRow")?;
        let count = header.snapshot_counts.get(kind).copied().unwrap_or(0);
        if count == 0 {
            let present: Vec<_> = (0..).zip(header.snapshot_counts).filter(|&(_, count)| count > 0).collect();
            let present: Vec<_> = present.iter().map(|(kind, _)| format!("{kind}")).collect();
            let cause = format!("the snapshot has no particles of type {kind}");
            return Err(Error::new(cause, format!("give one of its types: {}", present.join(", "))));
        }
        let contradiction = || {
            let cause = format!("the members' rows do not fit the snapshot's {count} particles of type {kind}");
            Error::new(cause, "the catalogue is damaged: copy it again").of_kind(crate::ErrorKind::Damaged)
        };
        let mut labels = Vec::new();
        labels.try_reserve_exact(count as usize).map_err(|_| contradiction())?;
        labels.resize(count as usize, Label::NONE);
        for label in Label::of_members(rows, Counts::default()) {
            if label.source.particle_type() == kind {
                *labels.get_mut(label.source.row() as usize).ok_or_else(contradiction)? = value(&label);
            }
        }
        Ok(labels)
    }

    /// Fails unless the members have this column.
    fn with_members(&self, column: &str) -> Result<(&Header, &Rows)> {
        match &self.subfind {
            None if self.has_members() => Ok((&self.header, &self.rows)),
            None => Err(Error::new("the catalogue has no members", "find it with the format `hdf5`")),
            Some(subfind) if subfind.has(&format!("{}{column}", List::Members.group())) => {
                subfind.with_members(&self.rows).map(|(header, rows)| (header, rows))
            }
            Some(subfind) => Err(lacks(column).about(&subfind.path)),
        }
    }
}

fn lacks(column: &str) -> Error {
    Error::new(format!("this catalogue's members have no {column}"), "go by their ID")
}
