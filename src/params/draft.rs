//! Parameters as they are being set.

use std::ffi::OsString;
use std::path::PathBuf;

use super::parameters::{HaloSettings, HistorySettings, OutputSettings, RunSettings};
use crate::catalogue::SubhaloSettings;
use crate::snapshot::{self, Location};
use crate::{Error, Result};

#[derive(Default)]
pub struct Draft {
    pub snapshots: Vec<PathBuf>,
    pub init_dir: Option<PathBuf>,
    pub init_prefix: Option<OsString>,
    pub reading: snapshot::Options,
    pub halos: HaloSettings,
    pub subhalos: bool,
    pub neighbours: SubhaloSettings,
    pub history: HistorySettings,
    pub output: OutputSettings,
    pub running: RunSettings,
}

impl Draft {
    /// The snapshots that the settings so far name, which are then forgotten.
    pub fn take_locations(&mut self) -> Result<Vec<Location>> {
        let paths = std::mem::take(&mut self.snapshots);
        match (self.init_dir.take(), self.init_prefix.take()) {
            (None, None) => Ok(paths.into_iter().map(Location::Path).collect()),
            _ if !paths.is_empty() => {
                Err(Error::new("both `snapshot` and `init_dir` or `init_prefix` are set", "keep one"))
            }
            (Some(folder), None) => Ok(vec![Location::Path(folder)]),
            (folder, Some(prefix)) => Ok(vec![Location::Prefix { folder: folder.unwrap_or_default(), prefix }]),
        }
    }
}
