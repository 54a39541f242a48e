//! The rest of some types' data, read from the snapshot when the halos' members are known.

use std::ops::Range;

use crate::Result;
use crate::domain::{Details, Visitor};
use crate::ground::records::halo::Source;
use crate::snapshot::Snapshot;

/// One rank's share. Its rows count on from the share's first as if the massless particles were not there.
pub struct InSnapshot<'a> {
    snapshot: &'a Snapshot,
    types: Vec<usize>,
    counts: Vec<(usize, u64)>,
    /// The snapshot's rows that the share leaves out, in order.
    massless: Vec<u64>,
    has_own_sources: bool,
}

impl<'a> InSnapshot<'a> {
    /// `has_own_sources` is the same on all ranks.
    pub fn new(snapshot: &'a Snapshot, types: &[usize], massless: Vec<u64>, has_own_sources: bool) -> Self {
        let counts = types.iter().map(|&kind| (kind, snapshot.header().counts[kind])).collect();
        Self { snapshot, types: types.to_vec(), counts, massless, has_own_sources }
    }

    /// The snapshot's row for one of the share's.
    fn stored_row(&self, row: u64) -> u64 {
        self.massless.iter().fold(row, |row, &skipped| row + u64::from(skipped <= row))
    }

    /// Reads the stored rows that `rows` lie among, and shows `visit` the stretches between the massless ones.
    fn sifted<T>(
        &self,
        rows: Range<u64>,
        visit: Visitor<'_, T>,
        read: impl Fn(&Snapshot, &[usize], Range<u64>, Visitor<'_, T>) -> Result<()>,
    ) -> Result<()> {
        let stored = self.stored_row(rows.start)..self.stored_row(rows.end);
        let skipped_before = |row: u64| self.massless.partition_point(|&skipped| skipped < row);
        read(self.snapshot, &self.types, stored.clone(), &|place, block| {
            let (mut row, end) = (stored.start + place as u64, stored.start + (place + block.len()) as u64);
            let (first_row, mut kept) = (row, (row - skipped_before(row) as u64 - rows.start) as usize);
            for &stop in self.massless[skipped_before(row)..skipped_before(end)].iter().chain([&end]) {
                if row < stop {
                    visit(kept, &block[(row - first_row) as usize..(stop - first_row) as usize]);
                    kept += (stop - row) as usize;
                }
                row = stop + 1;
            }
        })
    }
}

impl Details for InSnapshot<'_> {
    fn velocities(&self, rows: Range<u64>, visit: Visitor<'_, [f32; 3]>) -> Result<()> {
        self.sifted(rows, visit, Snapshot::visit_velocities)
    }

    fn ids(&self, rows: Range<u64>, visit: Visitor<'_, u64>) -> Result<()> {
        self.sifted(rows, visit, Snapshot::visit_ids)
    }

    fn heats(&self, rows: Range<u64>, visit: Visitor<'_, f32>) -> Result<()> {
        self.sifted(rows, visit, Snapshot::visit_internal_energies)
    }

    fn types(&self) -> &[(usize, u64)] {
        &self.counts
    }

    fn has_own_sources(&self) -> bool {
        self.has_own_sources
    }

    fn sources(&self, rows: Range<u64>, visit: Visitor<'_, Source>) -> Result<()> {
        self.sifted(rows, visit, Snapshot::visit_sources)
    }
}
