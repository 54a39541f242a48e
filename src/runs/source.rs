//! The files of one catalogue, what their header says, and what their layout must tell.

use std::path::{Path, PathBuf};

use super::catalogue::{Catalogue, Level};
use super::files::faults::damaged;
use super::files::pieces::Pieces;
use super::schema::{self, Schema};
use super::units::Units;
use crate::Result;
use crate::ground::files::hdf5_io::Hdf5File;

/// How one code stores its halos and their members.
pub trait Layout: Sync {
    fn schema(&self) -> &'static Schema {
        &schema::USUAL
    }

    /// Whether this program wrote it, so that its name may be any and its header has our settings.
    fn is_ours(&self) -> bool {
        false
    }

    /// Whether its subhalos are tracks, which have the same row in every output of their run.
    fn has_tracks(&self) -> bool {
        false
    }

    /// Whether the header's `Time` is the scale factor in a run that expands.
    fn has_scale_factor_as_time(&self) -> bool {
        true
    }

    /// The files beside the catalogue's own that may be read.
    fn particle_files(&self, _source: &Source) -> Result<Vec<PathBuf>> {
        Ok(Vec::new())
    }

    fn types(&self, source: &Source) -> Result<Types>;

    /// The groups as the main type has them.
    fn groups(&self, source: &Source, kind: usize) -> Result<Catalogue>;

    /// The same for another type, if its IDs are there.
    fn groups_by_other_type(&self, source: &Source, kind: usize) -> Result<Option<Catalogue>> {
        self.groups(source, kind).map(Some)
    }

    /// The subhalos of those `groups`.
    fn subhalos(&self, source: &Source, groups: Catalogue) -> Result<Catalogue>;
}

/// The particle types that a catalogue's halos are followed by.
pub struct Types {
    /// Type 1 or, in a run without it, the one that was linked in its place.
    pub main: usize,
    /// Other dark matter, stars and gas that the halos may have, the most loyal first.
    pub others: Vec<usize>,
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
    pub(super) layout: &'static dyn Layout,
    pub(super) pieces: Pieces,
}

impl Source {
    pub fn path(&self) -> &Path {
        self.pieces.first()
    }

    pub fn has_tracks(&self) -> bool {
        self.layout.has_tracks()
    }

    pub fn header(&self) -> Result<Hdf5File> {
        Hdf5File::open(self.path())
    }

    /// In Msun/h, if the catalogue has them. Only a halo whose size is 0 may have no mass.
    pub(super) fn masses(&self, level: Level, sizes: &[u64]) -> Result<Option<Vec<f64>>> {
        let (name, halos) = (self.layout.schema().at(level).masses, sizes.len());
        let dataset = self.pieces.dataset(name, None)?;
        match dataset.rows() as usize {
            0 if halos > 0 => return Ok(None),
            rows if rows != halos => return Err(damaged(self.path(), format!("{name} has {rows} rows, not {halos}"))),
            _ => {}
        }
        let masses = dataset.column::<f64>(0)?;
        let is_usable = |row: usize| (masses[row] as f32).is_finite() && (masses[row] > 0.0 || sizes[row] == 0);
        if let Some(row) = (0..halos).find(|&row| !is_usable(row)) {
            return Err(damaged(self.path(), format!("{name} is {} in row {row}", masses[row])));
        }
        Ok(Some(masses.into_iter().map(|mass| mass * self.units.mass).collect()))
    }
}
