//! Reads the halos of one catalogue, whatever its layout.

use std::path::PathBuf;

use super::catalogue::{Catalogue, Level};
use super::source::{Source, Types};
use crate::{Error, Result};

impl Source {
    /// Every file that opening it reads.
    pub fn files(&self) -> Result<Vec<PathBuf>> {
        Ok([self.pieces.paths(), &self.layout.particle_files(self)?].concat())
    }

    /// Whether subhalos were looked for. A catalogue with no groups does not tell.
    pub fn has_subhalos(&self) -> Result<Option<bool>> {
        let schema = self.layout.schema();
        if self.layout.has_tracks() || self.pieces.dataset(schema.subhalo_counts, None)?.rows() > 0 {
            return Ok(Some(true));
        }
        Ok((self.pieces.dataset(schema.each_group, None)?.rows() > 0).then_some(false))
    }

    /// The catalogue as its main type, which is usually dark matter, has it.
    pub fn open(&self, level: Level) -> Result<Catalogue> {
        self.open_main(level, self.layout.types(self)?.main)
    }

    /// The same, and then as each other type has it whose IDs are there to follow.
    pub fn open_each_type(&self, level: Level) -> Result<Vec<Catalogue>> {
        let Types { main, others } = self.layout.types(self)?;
        let mut catalogues = vec![self.open_main(level, main)?];
        for kind in others {
            if let Some(groups) = self.layout.groups_by_other_type(self, kind)? {
                catalogues.push(self.at_level(level, groups)?);
            }
        }
        Ok(catalogues)
    }

    fn open_main(&self, level: Level, kind: usize) -> Result<Catalogue> {
        let groups = self.layout.groups(self, kind)?;
        if !groups.sizes.is_empty() && groups.sizes.iter().all(|&size| size == 0) {
            let cause = format!("no group has any dark matter (particle type {kind})");
            return Err(Error::in_file(self.path(), cause, "match catalogues in which that type was linked"));
        }
        self.at_level(level, groups)
    }

    fn at_level(&self, level: Level, groups: Catalogue) -> Result<Catalogue> {
        if level == Level::Subhalos { self.layout.subhalos(self, groups) } else { Ok(groups) }
    }
}
