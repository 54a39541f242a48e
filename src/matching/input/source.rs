//! The files of one catalogue, and what their header says.

use std::path::Path;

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
    pub fn masses(&self, name: &'static str, halos: usize) -> Result<Option<Vec<f64>>> {
        let masses = self.pieces.dataset(name, None)?;
        if masses.rows() != halos as u64 {
            return Ok(None);
        }
        let unit = Units::of(&self.header()?)?.mass;
        Ok(Some(masses.column::<f64>(0)?.into_iter().map(|mass| mass * unit).collect()))
    }
}
