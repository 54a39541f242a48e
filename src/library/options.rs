//! The options of `matchmaker find`, for a caller of the library.

use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};

use super::full_catalogue::protect_snapshot;
use crate::ground::files::staged_file::create_folder_of;
use crate::ground::records::backend_choice::BackendChoice;
use crate::params::{InputSettings, Parameters};
use crate::{Error, Result, catalogue};

/// The options of `matchmaker find`, checked as the command checks them.
#[derive(Clone, Debug, PartialEq)]
pub struct FindOptions {
    parameters: Parameters,
    has_output: bool,
}

impl FindOptions {
    /// From keys and values as a parameter file has them, but for `snapshot` and `timings`.
    ///
    /// With the `format` `hdf5`, a catalogue has members, centres and overdensity masses.
    ///
    /// # Errors
    ///
    /// If a key is unknown, a value is not allowed, or two contradict each other.
    pub fn new(pairs: &[(impl AsRef<str>, impl AsRef<OsStr>)]) -> Result<Self> {
        let mut all: Vec<(&str, OsString)> = vec![("snapshot", ".".into())];
        all.extend(pairs.iter().map(|(key, value)| (key.as_ref(), value.as_ref().to_owned())));
        let parameters = Parameters::from_pairs(&all)?;
        parameters.refuse_keys_of_commands("find")?;
        if parameters.output.labels {
            return Err(Error::new("only the command writes `labels`", "leave it out, and ask the catalogue for them"));
        }
        let is_output =
            |key: &str| ["output", "output_prefix"].contains(&key.to_lowercase().replace('-', "_").as_str());
        Ok(Self { parameters, has_output: all.iter().any(|(key, _)| is_output(key)) })
    }

    /// The `backend`, for [`Finder::new`](super::Finder::new).
    pub fn backend(&self) -> BackendChoice {
        self.parameters.running.backend
    }

    /// The `threads`, for the caller's rayon pool.
    pub fn threads(&self) -> Option<usize> {
        self.parameters.running.threads
    }

    /// The file that `output` and `format` name, for [`FullCatalogue::write`](super::FullCatalogue::write).
    pub fn output(&self) -> Option<PathBuf> {
        self.parameters.output.path_of(0).filter(|_| self.has_output)
    }

    /// Fails before the long work if the output could not be written, or would replace the snapshot.
    pub(super) fn check_output(&self, input: Option<&InputSettings>) -> Result<()> {
        let Some(path) = self.output() else { return Ok(()) };
        protect_snapshot(input, &path)?;
        create_folder_of(&path)?;
        catalogue::check_writable(&path, self.parameters.output.format)
    }

    pub(super) fn parameters(&self) -> &Parameters {
        &self.parameters
    }

    pub(super) fn for_snapshot(&self, path: &Path) -> Parameters {
        let mut parameters = self.parameters.clone();
        parameters.input.snapshot = path.to_owned().into();
        parameters
    }
}

impl Default for FindOptions {
    fn default() -> Self {
        Self::new(&[("", ""); 0]).expect("the defaults are allowed")
    }
}
