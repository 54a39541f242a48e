//! The parameters of a run: defaults, then a parameter file, then flags.
//!
//! Files and flags both come down to a list of [`Setting`]s, which the table in [`keys`] checks and applies.

mod file;
mod flags;
mod keys;
mod text;
mod values;

use std::ffi::OsString;
use std::path::{Path, PathBuf};

pub use flags::{Flags, ReadingFlags};
use keys::Key;

use crate::catalogue::Format;
use crate::ground::records::backend_choice::BackendChoice;
use crate::snapshot::{self, Location};
use crate::{Error, Result};

const DEFAULT_OUTPUT: &str = "halos";

#[derive(Clone, Debug, PartialEq)]
pub struct Parameters {
    pub snapshot: Location,
    pub reading: snapshot::Options,
    /// The catalogue's path without its extension.
    pub output: PathBuf,
    pub format: Format,
    pub per_rank: bool,
    pub b_fof: f64,
    /// In comoving Mpc/h. It wins over `b_fof`.
    pub linking_length: Option<f64>,
    pub np_min: u64,
    /// The types to link, sorted.
    pub types: Vec<usize>,
    /// The types that join the group of their nearest linked particle, sorted. None is in `types`.
    pub attach: Vec<usize>,
    /// In comoving Mpc/h.
    pub softening: Option<f64>,
    pub backend: BackendChoice,
    pub threads: Option<usize>,
    pub timings: Option<PathBuf>,
}

/// One value that the user gave, not yet checked.
#[derive(Clone, Debug)]
struct Setting {
    key: &'static Key,
    value: OsString,
    /// The flag, or the file, line and key.
    origin: String,
}

/// Parameters as they are being set.
struct Draft {
    parameters: Parameters,
    snapshot: Option<PathBuf>,
    init_dir: Option<PathBuf>,
    init_prefix: Option<OsString>,
}

impl Draft {
    fn new() -> Self {
        let parameters = Parameters {
            snapshot: PathBuf::new().into(),
            reading: snapshot::Options::default(),
            output: DEFAULT_OUTPUT.into(),
            format: Format::default(),
            per_rank: false,
            b_fof: 0.2,
            linking_length: None,
            np_min: 20,
            types: vec![1],
            attach: Vec::new(),
            softening: None,
            backend: BackendChoice::default(),
            threads: None,
            timings: None,
        };
        Self { parameters, snapshot: None, init_dir: None, init_prefix: None }
    }

    fn apply(&mut self, settings: &[Setting]) -> Result<()> {
        settings.iter().try_for_each(|Setting { key, value, origin }| {
            (key.set)(self, value).map_err(|expected| {
                Error::new(format!("{origin} cannot be {:?}", value.to_string_lossy()), format!("give {expected}"))
            })
        })
    }

    /// The snapshot that the settings so far name, which are then forgotten.
    fn take_location(&mut self) -> Result<Option<Location>> {
        match (self.snapshot.take(), self.init_dir.take(), self.init_prefix.take()) {
            (path, None, None) => Ok(path.map(Location::Path)),
            (None, Some(folder), None) => Ok(Some(Location::Path(folder))),
            (None, folder, Some(prefix)) => Ok(Some(Location::Prefix { folder: folder.unwrap_or_default(), prefix })),
            (Some(_), ..) => Err(Error::new("both `snapshot` and `init_dir` or `init_prefix` are set", "keep one")),
        }
    }
}

fn resolve(file: Option<&Path>, flags: &[Setting]) -> Result<Parameters> {
    let mut draft = Draft::new();
    let mut in_file = None;
    if let Some(file) = file {
        let overridden = |setting: &Setting| flags.iter().any(|flag| flag.key.overrides(setting.key));
        let mut settings = file::read(file)?;
        settings.retain(|setting| !overridden(setting));
        draft.apply(&settings)?;
        in_file = draft.take_location().map_err(|error| error.about(file))?.map(|found| beside_file(found, file));
    }
    draft.apply(flags)?;
    let snapshot = draft.take_location()?.or(in_file).ok_or_else(|| {
        let error = Error::new("no snapshot is named", "give --snapshot PATH, or set `snapshot` in a parameter file");
        file.into_iter().fold(error, Error::about)
    })?;
    let mut parameters = Parameters { snapshot, ..draft.parameters };
    if let Some(kind) = parameters.attach.iter().find(|kind| parameters.types.contains(kind)) {
        return Err(Error::new(
            format!("type {kind} is both linked and attached"),
            "take it out of `types` or `attach`",
        ));
    }
    parameters.reading.absolute_linking_length = parameters.linking_length.is_some();
    // `out/` with an extension would be a hidden file.
    if parameters.output.as_os_str().as_encoded_bytes().ends_with(b"/") || parameters.output.file_name().is_none() {
        parameters.output.push(DEFAULT_OUTPUT);
    }
    Ok(parameters)
}

/// Paths count from the working directory, as in MatchMaker, but an input that is only found from the file will do.
fn beside_file(location: Location, file: &Path) -> Location {
    let Some(folder) = file.parent() else { return location };
    let beside = location.under(folder);
    if location.exists() || !beside.exists() {
        return location;
    }
    log::info!(
        "the snapshot's path leads nowhere from the working directory, so it is taken from {}",
        folder.display()
    );
    beside
}
