//! The files of one catalogue, and what their header says.

use std::path::Path;

use super::faults::damaged;
use super::pieces::Pieces;
use super::units::Units;
use crate::Result;
use crate::ground::files::hdf5_io::Hdf5File;

#[derive(Clone, Copy, PartialEq)]
pub enum Layout {
    Own,
    Gadget,
    Eagle,
}

/// A catalogue whose pieces are all there, and of which only a header has been read.
pub struct Source {
    /// What the results call it.
    pub tag: String,
    /// What the names of its simulation's other files call it.
    pub tag_in_names: String,
    pub redshift: f64,
    pub time: f64,
    /// Whether the run does not expand, so that `time` is no scale factor.
    pub is_static: bool,
    pub units: Units,
    pub layout: Layout,
    pub pieces: Pieces,
}

impl Source {
    pub fn path(&self) -> &Path {
        self.pieces.first()
    }

    pub fn header(&self) -> Result<Hdf5File> {
        Hdf5File::open(self.path())
    }

    /// The dataset `name` in Msun/h, if the catalogue has it.
    pub fn masses(&self, name: &str, halos: usize) -> Result<Option<Vec<f64>>> {
        let dataset = self.pieces.dataset(name, None)?;
        match dataset.rows() as usize {
            0 if halos > 0 => return Ok(None),
            rows if rows != halos => return Err(damaged(self.path(), format!("{name} has {rows} rows, not {halos}"))),
            _ => {}
        }
        let masses = dataset.column::<f64>(0)?;
        if let Some(row) = masses.iter().position(|&mass| !(mass > 0.0 && (mass as f32).is_finite())) {
            return Err(damaged(self.path(), format!("{name} is {} in row {row}", masses[row])));
        }
        Ok(Some(masses.into_iter().map(|mass| mass * self.units.mass).collect()))
    }
}
