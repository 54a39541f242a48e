//! The rest of some types' data, read from the snapshot when the halos' members are known.

use std::ops::Range;

use crate::Result;
use crate::domain::{Details, Visitor};
use crate::snapshot::Snapshot;

pub struct InSnapshot<'a> {
    snapshot: &'a Snapshot,
    types: Vec<usize>,
    counts: Vec<(usize, u64)>,
}

impl<'a> InSnapshot<'a> {
    pub fn new(snapshot: &'a Snapshot, types: &[usize]) -> Self {
        let counts = types.iter().map(|&kind| (kind, snapshot.header().counts[kind])).collect();
        Self { snapshot, types: types.to_vec(), counts }
    }
}

impl Details for InSnapshot<'_> {
    fn velocities(&self, rows: Range<u64>, visit: Visitor<'_, [f32; 3]>) -> Result<()> {
        self.snapshot.visit_velocities(&self.types, rows, visit)
    }

    fn ids(&self, rows: Range<u64>, visit: Visitor<'_, u64>) -> Result<()> {
        self.snapshot.visit_ids(&self.types, rows, visit)
    }

    fn heats(&self, rows: Range<u64>, visit: Visitor<'_, f32>) -> Result<()> {
        self.snapshot.visit_internal_energies(&self.types, rows, visit)
    }

    fn types(&self) -> &[(usize, u64)] {
        &self.counts
    }
}
