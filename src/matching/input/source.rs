//! The files of one catalogue, and what their header says.

use std::path::Path;

use super::pieces::Pieces;
use crate::ground::files::hdf5_io::Hdf5File;
use crate::{Error, Result};

/// The usual unit of mass, in Msun/h.
const MASS_UNIT: f64 = 1e10;

#[derive(Clone, Copy)]
pub enum Layout {
    Own,
    Gadget,
    Eagle,
}

/// A catalogue whose pieces are all there, and of which only a header has been read.
pub struct Source {
    pub tag: String,
    pub redshift: f64,
    pub time: f64,
    pub(super) layout: Layout,
    pub(super) pieces: Pieces,
}

impl Source {
    pub fn path(&self) -> &Path {
        self.pieces.first()
    }

    /// The dataset `name` in Msun/h, if the catalogue has it.
    pub(super) fn masses(&self, name: &'static str, groups: usize) -> Result<Option<Vec<f64>>> {
        let masses = self.pieces.dataset(name, None)?;
        if masses.rows() != groups as u64 {
            return Ok(None);
        }
        let unit = self.mass_unit()?;
        Ok(Some(masses.column::<f64>(0)?.into_iter().map(|mass| mass * unit).collect()))
    }

    /// The catalogue's unit of mass, in Msun/h.
    pub(super) fn mass_unit(&self) -> Result<f64> {
        const SOLAR_MASS_IN_GRAMS: f64 = 1.989e33;
        let file = Hdf5File::open(self.path())?;
        for group in ["Header", "Parameters", "Units"] {
            if let Some(grams) = file.scalar::<f64>(group, "UnitMass_in_g")? {
                return Ok(grams / SOLAR_MASS_IN_GRAMS);
            }
        }
        Ok(MASS_UNIT)
    }

    /// The particle files that `piece` belongs to, which must be of the catalogue's time.
    pub(super) fn particle_files(&self, piece: &Path) -> Result<Pieces> {
        let file = Hdf5File::open(piece)?;
        match file.scalar::<f64>("Header", "Redshift")? {
            Some(redshift) if (redshift - self.redshift).abs() > 1e-5 * (1.0 + self.redshift) => {
                let cause =
                    format!("this is at redshift {redshift}, but {} is at {}", self.path().display(), self.redshift);
                Err(Error::in_file(piece, cause, "keep each catalogue with the particles that it was made from"))
            }
            _ => Pieces::around(&file),
        }
    }
}
