//! A snapshot's particles in memory.

use std::path::Path;

use rayon::prelude::*;

use super::Particles;
use crate::ground::records::particles::{Masses, TYPE_COUNT};
use crate::ground::space::lattice::STEPS;
use crate::snapshot::{self, Options};
use crate::{Error, Result};

/// The particles of one type in a snapshot, in the files' order.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Snapshot {
    /// The side of the periodic box in comoving Mpc/h.
    pub box_size: f64,
    /// The redshift.
    pub redshift: f64,
    /// In comoving Mpc/h, wrapped into the box and rounded to 2⁻³² of its side.
    pub positions: Vec<[f64; 3]>,
    /// Peculiar velocities in km/s.
    pub velocities: Vec<[f32; 3]>,
    /// The particles' IDs.
    pub ids: Vec<u64>,
    /// In Msun/h: one value if the header gives all particles the same, and one a particle otherwise.
    pub masses: Vec<f64>,
}

impl Snapshot {
    /// Reads the particles of a type (1 is dark matter) from a file, any piece of a split snapshot, their common stem
    /// or their folder. Format and units are detected as `matchmaker find` does.
    ///
    /// # Errors
    ///
    /// If the snapshot is missing or damaged, has no such particles, or does not record its box size.
    pub fn read(path: impl AsRef<Path>, particle_type: usize) -> Result<Self> {
        if particle_type >= TYPE_COUNT {
            return Err(Error::new(format!("there is no particle type {particle_type}"), "give one from 0 to 6"));
        }
        let types = [particle_type];
        let source = snapshot::Snapshot::open(&path.as_ref().to_owned().into(), &Options::default(), &types)?;
        let header = source.header();
        let particles = source.read(&types, 0..header.counts[particle_type], &|_| {})?;
        let step = header.box_size / STEPS;
        Ok(Self {
            box_size: header.box_size,
            redshift: header.redshift,
            positions: particles.positions.par_iter().map(|position| position.map(|x| f64::from(x) * step)).collect(),
            velocities: particles.velocities,
            ids: particles.ids,
            masses: match particles.masses {
                Masses::Equal(mass) => vec![mass * 1e10],
                Masses::Each(masses) => masses.into_iter().map(|mass| f64::from(mass) * 1e10).collect(),
            },
        })
    }

    /// The mean spacing of the particles in comoving Mpc/h. The usual linking length is 0.2 times this.
    pub fn mean_spacing(&self) -> f64 {
        self.box_size / (self.ids.len() as f64).cbrt()
    }

    /// The particles as [`Finder::halos`](super::Finder::halos) takes them.
    pub fn particles(&self) -> Particles<'_, f64> {
        Particles { positions: &self.positions, velocities: &self.velocities, ids: &self.ids, masses: &self.masses }
    }
}
