//! A run of rows with its place in the whole catalogue, from which offsets and row numbers follow.

use super::counts::Counts;
use crate::ground::records::rows::Rows;

/// What a dataset has one row for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum List {
    Halos,
    Subhalos,
    Members,
}

#[cfg(feature = "hdf5")]
impl List {
    pub fn length(self, counts: Counts) -> u64 {
        match self {
            Self::Halos => counts.halos,
            Self::Subhalos => counts.subhalos,
            Self::Members => counts.members,
        }
    }
}

pub struct Table<'a> {
    pub rows: &'a Rows,
    /// For each halo, all that comes before it in the catalogue.
    pub before_halo: Vec<Counts>,
    /// The same for each subhalo, so that `halos` is the row of its own halo.
    pub before_subhalo: Vec<Counts>,
}

impl<'a> Table<'a> {
    pub fn new(rows: &'a Rows, mut before: Counts) -> Self {
        let mut before_halo = Vec::with_capacity(rows.halos.len());
        let mut before_subhalo = Vec::with_capacity(rows.subhalos.len());
        let mut subhalos = rows.subhalos.iter();
        for (row, halo) in rows.halos.iter().enumerate() {
            let structure = rows.structures.get(row);
            let mut within = before;
            for subhalo in subhalos.by_ref().take(structure.map_or(0, |structure| structure.subhalos as usize)) {
                before_subhalo.push(within);
                within.add_subhalo(subhalo);
            }
            before_halo.push(before);
            before.add_halo(halo, structure);
        }
        Self { rows, before_halo, before_subhalo }
    }

    pub fn length(&self, list: List) -> usize {
        match list {
            List::Halos => self.before_halo.len(),
            List::Subhalos => self.before_subhalo.len(),
            List::Members => self.rows.members.len(),
        }
    }
}
