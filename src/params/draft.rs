//! Parameters as they are being set.

use std::ffi::OsString;
use std::path::PathBuf;

use super::parameters::{HaloSettings, OutputSettings, RunSettings};
use crate::catalogue::SubhaloSettings;
use crate::snapshot::{self, Location};
use crate::{Error, Result};

#[derive(Default)]
pub struct Draft {
    pub snapshot: Option<PathBuf>,
    pub init_dir: Option<PathBuf>,
    pub init_prefix: Option<OsString>,
    pub reading: snapshot::Options,
    pub halos: HaloSettings,
    pub subhalos: bool,
    pub neighbours: SubhaloSettings,
    pub output: OutputSettings,
    pub running: RunSettings,
}

impl Draft {
    /// The snapshot that the settings so far name, which are then forgotten.
    pub fn take_location(&mut self) -> Result<Option<Location>> {
        match (self.snapshot.take(), self.init_dir.take(), self.init_prefix.take()) {
            (path, None, None) => Ok(path.map(Location::Path)),
            (None, Some(folder), None) => Ok(Some(Location::Path(folder))),
            (None, folder, Some(prefix)) => Ok(Some(Location::Prefix { folder: folder.unwrap_or_default(), prefix })),
            (Some(_), ..) => Err(Error::new("both `snapshot` and `init_dir` or `init_prefix` are set", "keep one")),
        }
    }
}
