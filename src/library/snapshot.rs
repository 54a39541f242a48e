//! A snapshot's particles in memory.

use std::path::Path;

use super::finder::Particles;
use super::options::FindOptions;
use super::reals::converted;
use crate::ground::records::particles::{Masses, TYPE_COUNT};
use crate::ground::space::lattice::{Position, STEPS};
use crate::ground::system::interrupt;
use crate::params::Parameters;
use crate::snapshot::{self, Boundary};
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
    /// Whether the boundary is open. The box is then a cube round the particles, which keep their coordinates.
    pub is_open: bool,
    /// Today's matter density, if the snapshot or an option gives it.
    pub omega_m: Option<f64>,
    /// Today's dark energy density, likewise.
    pub omega_lambda: Option<f64>,
    /// The Hubble constant over 100 km/s/Mpc, likewise.
    pub hubble: Option<f64>,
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
        Self::read_with(path, &FindOptions::new(&[("types", particle_type.to_string())])?)
    }

    /// Reads the `types` of the options one after another, with their units, box size, boundary and cosmology.
    ///
    /// # Errors
    ///
    /// As [`Snapshot::read`].
    pub fn read_with(path: impl AsRef<Path>, options: &FindOptions) -> Result<Self> {
        let Parameters { input, halos, .. } = options.for_snapshot(path.as_ref());
        let types = &halos.types;
        let mut source = snapshot::Snapshot::open(&input.snapshot, &input.reading, types)?;
        let rows = 0..types.iter().map(|&kind| source.header().counts[kind]).sum();
        if input.reading.boundary == Boundary::Open {
            let extent = source.extent(types, rows.clone())?;
            let is_point = source.sides(extent) == [0.0; 3];
            source.enclose(extent, if is_point { 1.0 } else { 0.0 })?;
        }
        interrupt::check()?;
        let particles = source.read(types, rows, &|_| {})?;
        interrupt::check()?;
        let header = source.header();
        let (step, origin) = (header.box_size / STEPS, header.origin.unwrap_or_default());
        let coordinates = |position: &Position| [0, 1, 2].map(|axis| origin[axis] + f64::from(position[axis]) * step);
        Ok(Self {
            box_size: header.box_size,
            redshift: header.redshift,
            is_open: header.origin.is_some(),
            omega_m: header.cosmology.omega_matter,
            omega_lambda: header.cosmology.omega_lambda,
            hubble: header.cosmology.hubble,
            positions: converted(&particles.positions, coordinates),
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
