//! The finest dark matter of a snapshot: what it weighs, how much of the box it fills, and what is coarser.

use super::masses;
use super::share::own_rows;
use crate::Result;
use crate::comm::{Operation, World};
use crate::ground::algorithms::occupancy::Occupancy;
use crate::ground::algorithms::spectrum::Finest;
use crate::ground::records::particles::{BLACK_HOLES, DARK_TYPES};
use crate::params::HaloSettings;
use crate::snapshot::Snapshot;

/// It is the same for any ranks and any order of the particles.
pub struct Resolution {
    /// The linked types of dark matter or, if none is linked, the first that the snapshot has. Failing that, the linked.
    pub types: Vec<usize>,
    pub is_dark: bool,
    pub finest: Finest,
}

impl Resolution {
    /// `None` if no mass is usable, which reading the particles reports.
    pub fn of(world: &World, snapshot: &Snapshot, linked: &[usize]) -> Result<Option<Self>> {
        let present = || DARK_TYPES.into_iter().filter(|&kind| snapshot.has_mass(kind));
        let mut types: Vec<usize> = present().filter(|kind| linked.contains(kind)).collect();
        if types.is_empty() {
            types.extend(present().next());
        }
        let is_dark = !types.is_empty();
        if !is_dark {
            types = linked.to_vec();
        }
        Ok(masses::spectrum(world, snapshot, &types)?.finest().map(|finest| Self { types, is_dark, finest }))
    }

    /// Reads the positions. The snapshot must have a box.
    pub fn occupancy(&self, world: &World, snapshot: &Snapshot) -> Result<Occupancy> {
        let rows = own_rows(world, snapshot, &self.types);
        let mut occupancy = world.agree(snapshot.occupancy(&self.types, rows, &self.finest))?;
        world.reduce_each(&mut occupancy.marks, Operation::Max);
        Ok(occupancy)
    }

    /// The heavier dark matter that lies round a zoom and is no member of halos. A box that the finest fills has none,
    /// whatever else is in it.
    pub fn coarse_types(&self, world: &World, snapshot: &Snapshot, halos: &HaloSettings) -> Result<Vec<usize>> {
        const NEARLY_FULL: f64 = 0.9;
        /// Black holes hold far less than this beside the finest dark matter.
        const BOUNDARY_SHARE: f64 = 0.05;
        let Finest { mass, count, .. } = self.finest;
        let is_member = |kind: &usize| halos.types.contains(kind) || halos.attach.contains(kind);
        let mut coarse = Vec::new();
        for kind in DARK_TYPES.into_iter().chain([BLACK_HOLES]) {
            if !self.is_dark || is_member(&kind) || !snapshot.has_mass(kind) {
                continue;
            }
            let spectrum = masses::spectrum(world, snapshot, &[kind])?;
            let is_heavier = spectrum.total() > 1.01 * mass * spectrum.count() as f64;
            if is_heavier && (kind != BLACK_HOLES || spectrum.total() > BOUNDARY_SHARE * mass * count as f64) {
                coarse.push(kind);
            }
        }
        let has_box = snapshot.header().stored_box_size > 0.0;
        if !coarse.is_empty() && has_box && self.occupancy(world, snapshot)?.share() >= NEARLY_FULL {
            coarse.clear();
        }
        Ok(coarse)
    }
}
