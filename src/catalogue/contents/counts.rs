//! How many rows of each kind a run of halos has, which places the runs that follow it.

use bytemuck::{Pod, Zeroable};
use rayon::prelude::*;

use crate::ground::records::halo::{Halo, Structure};
use crate::ground::records::particles::TYPE_COUNT;
use crate::ground::records::rows::Rows;
use crate::ground::records::subhalo::Subhalo;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Pod, Zeroable)]
#[repr(C)]
pub struct Counts {
    pub halos: u64,
    pub subhalos: u64,
    pub members: u64,
    pub members_by_type: [u64; TYPE_COUNT],
}

/// What one file of a catalogue holds. A merged catalogue is its only part.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Part<'a> {
    /// Where each of the catalogue's files starts.
    pub files: &'a [FirstRows],
    pub counts: Counts,
}

/// The halos and the subhalos that come before a file's own.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FirstRows {
    pub halo: u64,
    pub subhalo: u64,
}

impl FirstRows {
    /// Those of a merged catalogue.
    pub const ONE_FILE: &[Self] = &[Self { halo: 0, subhalo: 0 }];
}

impl Counts {
    pub fn of(rows: &Rows) -> Self {
        let add = |mut counts: Self, (row, halo)| {
            counts.add_halo(halo, rows.structures.get(row));
            counts
        };
        let parts = rows.halos.par_iter().enumerate().with_min_len(1 << 12).fold(Self::default, add);
        parts.reduce(Self::default, |mut total, part| {
            let terms: &[u64] = bytemuck::cast_slice(std::slice::from_ref(&part));
            let sums: &mut [u64] = bytemuck::cast_slice_mut(std::slice::from_mut(&mut total));
            sums.iter_mut().zip(terms).for_each(|(sum, &term)| *sum = sum.saturating_add(term));
            total
        })
    }

    pub(super) fn add_halo(&mut self, halo: &Halo, structure: Option<&Structure>) {
        self.halos += 1;
        self.members = self.members.saturating_add(halo.members);
        if let Some(structure) = structure {
            self.subhalos = self.subhalos.saturating_add(structure.subhalos);
            self.add_types(structure.members_by_type);
        }
    }

    pub(super) fn add_subhalo(&mut self, subhalo: &Subhalo) {
        self.subhalos += 1;
        self.members += subhalo.members();
        self.add_types(subhalo.members_by_type);
    }

    /// The sums saturate, since the counts may come from a damaged file.
    fn add_types(&mut self, members_by_type: [u64; TYPE_COUNT]) {
        for (sum, members) in self.members_by_type.iter_mut().zip(members_by_type) {
            *sum = sum.saturating_add(members);
        }
    }
}
