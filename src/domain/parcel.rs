//! The positions and masses of a rank's share of the snapshot, or of one slab.

use rayon::prelude::*;

use crate::backend::Cloud;
use crate::comm::{Operation, World};
use crate::ground::records::particles::Masses;
use crate::ground::space::lattice::Position;

#[derive(Clone, Debug, Default)]
pub struct Parcel {
    pub positions: Vec<Position>,
    pub masses: Masses,
}

impl Parcel {
    /// Drops the array of masses if all ranks' are the same, as in SWIFT's snapshots.
    pub fn with_equal_masses_folded(mut self, world: &World) -> Self {
        if let Masses::Each(masses) = &self.masses {
            let bits = || masses.par_iter().with_min_len(1 << 14).map(|mass| mass.to_bits());
            let least = world.reduce(bits().min().unwrap_or(u32::MAX).into(), Operation::Min);
            if least == world.reduce(bits().max().unwrap_or(0).into(), Operation::Max) {
                self.masses = Masses::Equal(f32::from_bits(least as u32).into());
            }
        }
        self
    }

    pub fn into_cloud(self) -> Cloud {
        Cloud::new(self.positions, self.masses)
    }
}
