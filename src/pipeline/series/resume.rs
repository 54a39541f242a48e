//! The hidden note beside a catalogue that says what it was made from, so that a later run need not make it again.
//!
//! The catalogue itself cannot say, since its bytes must depend on nothing but the particles and the settings.

use std::ffi::OsString;
use std::io::Write;
use std::path::{Path, PathBuf};

use crate::Result;
use crate::comm::{Operation, World};
use crate::ground::files::fingerprint;
use crate::ground::files::staged_file::StagedFile;
use crate::params::Parameters;

/// What one snapshot's catalogue is made from.
pub struct Origin {
    /// The file that this rank writes, if any.
    catalogue: Option<PathBuf>,
    /// Nothing if the snapshot's files cannot be read.
    description: Option<String>,
}

impl Origin {
    pub fn new(world: &World, parameters: &Parameters, snapshot_files: &[&Path]) -> Self {
        let describe = |snapshot: u64| {
            let files = if parameters.output.per_rank { world.size() } else { 1 };
            let (version, settings) = (env!("CARGO_PKG_VERSION"), parameters.deciding_settings());
            format!("version = {version}\n{settings}files = {files}\nsnapshot = {snapshot:016x}\n")
        };
        let first = world.is_first().then(|| fingerprint::of_versions(snapshot_files).ok().map(describe));
        Self { catalogue: parameters.output.path_of(world.rank()), description: world.first_message(first.flatten()) }
    }

    /// Whether every file of the catalogue is as a run from this origin left it.
    pub fn is_done(&self, world: &World) -> bool {
        let is_noted = |catalogue: &PathBuf| {
            let (path, note) = (note_path(catalogue), self.note(catalogue));
            note.is_some() && path.is_file() && std::fs::read_to_string(path).ok() == note
        };
        world.reduce(self.catalogue.as_ref().is_none_or(is_noted).into(), Operation::Min) == 1
    }

    /// The catalogue is complete without its note, so a failure is only a warning.
    pub fn mark_done(&self, world: &World) {
        let save = |catalogue: &PathBuf| -> Result<()> {
            let (staged, note) = (StagedFile::create(&note_path(catalogue))?, self.note(catalogue).unwrap_or_default());
            staged.file().write_all(note.as_bytes()).map_err(|error| staged.write_error(&error))?;
            staged.commit()
        };
        let failure = self.catalogue.as_ref().and_then(|catalogue| save(catalogue).err());
        world.warn_once(failure.map(|error| format!("a later run will make this catalogue again, because of {error}")));
    }

    fn note(&self, catalogue: &Path) -> Option<String> {
        Some(format!(
            "{}catalogue = {:016x}\n",
            self.description.as_ref()?,
            fingerprint::of_versions([catalogue]).ok()?
        ))
    }
}

/// `.NAME.origin`
pub fn note_path(catalogue: &Path) -> PathBuf {
    let mut name = OsString::from(".");
    name.extend([catalogue.file_name().unwrap_or_default(), ".origin".as_ref()]);
    catalogue.with_file_name(name)
}
