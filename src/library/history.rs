//! `matchmaker history`, for a caller of the library.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};

use super::finder::Finder;
use crate::comm::World;
use crate::ground::records::backend_choice::BackendChoice;
use crate::history::{self, Census, Outcome};
use crate::params::{Job, Parameters};
use crate::{Error, Result};

/// The options of `matchmaker history`, checked as the command checks them.
#[derive(Clone, Debug, PartialEq)]
pub struct HistoryOptions(Parameters);

/// What [`Finder::history`] has done.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct History {
    /// The file of each output, the earliest first, for [`Tracks::read`](super::Tracks::read).
    pub files: Vec<PathBuf>,
    /// How many of them this call wrote. The others were finished before.
    pub followed: usize,
    /// The tracks of the last output.
    pub last: Census,
}

impl HistoryOptions {
    /// From keys and values as a parameter file has them, but for `snapshot` and `timings`.
    ///
    /// # Errors
    ///
    /// If a key is unknown, a value is not allowed, or two contradict each other.
    pub fn new(pairs: &[(impl AsRef<str>, impl AsRef<OsStr>)]) -> Result<Self> {
        let mut all: Vec<(&str, &OsStr)> = vec![("snapshot", ".".as_ref())];
        all.extend(pairs.iter().map(|(key, value)| (key.as_ref(), value.as_ref())));
        let parameters = Parameters::for_job(Job::History, &all)?;
        parameters.refuse_keys_of_commands("history").map(|()| Self(parameters))
    }

    /// The `backend`, for [`Finder::new`].
    pub fn backend(&self) -> BackendChoice {
        self.0.running.backend
    }

    /// The `threads`, for the caller's rayon pool.
    pub fn threads(&self) -> Option<usize> {
        self.0.running.threads
    }
}

impl Finder {
    /// Follows subhalos through a run, and writes the files that `matchmaker history` does. It goes on from the last
    /// that is there already. `snapshots` is the run's folder, or its numbered snapshots.
    ///
    /// ```
    /// use matchmaker::{Finder, HistoryOptions, Tracks};
    ///
    /// # let folder = tempfile::tempdir().unwrap();
    /// # let prefix = folder.path().join("tracks");
    /// let options = HistoryOptions::new(&[("output", prefix)])?;
    /// let history = Finder::new(options.backend())?.history(&["tests/data/history"], &options)?;
    /// let last = Tracks::read(&history.files[3])?;
    /// println!("{}; the first has {} members", history.last, last.members(0).map_or(0, <[u64]>::len));
    /// assert_eq!(last.output(), 15);
    /// # Ok::<(), matchmaker::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If a snapshot cannot be used, is out of order or is from another run, if a finished file is damaged or was made
    /// with other settings, if a file cannot be written, or if the GPU fails. The finished files stay.
    pub fn history(&mut self, snapshots: &[impl AsRef<Path>], options: &HistoryOptions) -> Result<History> {
        let mut locations = snapshots.iter().map(|path| path.as_ref().to_owned().into());
        let mut parameters = options.0.clone();
        let none = || Error::new("no snapshot is named", "give the run's folder, or its snapshots");
        parameters.input.snapshot = locations.next().ok_or_else(none)?;
        parameters.further_snapshots = locations.collect();
        let Outcome { files, followed, last, .. } = self.timed(&World::solo(), |backend, stopwatch| {
            history::follow(&World::solo(), &parameters, backend, stopwatch)
        })?;
        Ok(History { files, followed, last })
    }
}
