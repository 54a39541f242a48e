//! A run's checked parameters, grouped by the steps that use them.

use std::path::PathBuf;

use crate::catalogue::{Format, SubhaloSettings};
use crate::ground::records::backend_choice::BackendChoice;
use crate::ground::records::track_settings::TrackSettings;
use crate::snapshot::{self, Location};

pub const DEFAULT_PREFIX: &str = "halos";
pub const TRACKS_PREFIX: &str = "tracks";

#[derive(Clone, Debug, PartialEq)]
pub struct Parameters {
    pub input: InputSettings,
    pub halos: HaloSettings,
    pub output: OutputSettings,
    pub running: RunSettings,
    /// Present if, and only if, the job is to follow subhalos through a run.
    pub history: Option<HistorySettings>,
    /// The parameter file, if there is one.
    pub file: Option<PathBuf>,
    /// Those named after the one in `input`.
    pub further_snapshots: Vec<Location>,
}

/// Which snapshot to read, and how.
#[derive(Clone, Debug, PartialEq)]
pub struct InputSettings {
    pub snapshot: Location,
    pub reading: snapshot::Options,
}

/// What makes a halo.
#[derive(Clone, Debug, PartialEq)]
pub struct HaloSettings {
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
    /// Only with the format HDF5.
    pub subhalos: Option<SubhaloSettings>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct HistorySettings {
    pub rules: TrackSettings,
    /// Whether to go on when a snapshot's particles look like another run's.
    pub trusts_snapshots: bool,
}

/// The files to write.
#[derive(Clone, Debug, PartialEq)]
pub struct OutputSettings {
    /// The catalogue's path without its extension.
    pub prefix: PathBuf,
    pub format: Format,
    pub per_rank: bool,
    /// Whether to write each particle's group and subhalo too. Only with the format HDF5.
    pub labels: bool,
    pub timings: Option<PathBuf>,
}

/// What does the work. The catalogue does not depend on it.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct RunSettings {
    pub backend: BackendChoice,
    pub threads: Option<usize>,
}

impl HaloSettings {
    /// The default softening over the mean spacing of the linked particles.
    pub const SOFTENING: f64 = 1.0 / 30.0;
}

impl Parameters {
    /// Whether each halo's members, centre and overdensity masses are wanted.
    pub fn with_structure(&self) -> bool {
        self.output.format == Format::Hdf5
    }
}

impl OutputSettings {
    /// The catalogue file that `rank` writes, if any.
    pub fn path_of(&self, rank: usize) -> Option<PathBuf> {
        (self.per_rank || rank == 0).then(|| self.format.path(&self.prefix, self.per_rank.then_some(rank)))
    }

    /// The catalogue files of a run on `ranks` ranks.
    pub fn paths(&self, ranks: usize) -> Vec<PathBuf> {
        (0..ranks).filter_map(|rank| self.path_of(rank)).collect()
    }
}

impl Default for HaloSettings {
    fn default() -> Self {
        Self {
            b_fof: 0.2,
            linking_length: None,
            np_min: 20,
            types: vec![1],
            attach: Vec::new(),
            softening: None,
            subhalos: None,
        }
    }
}

impl Default for OutputSettings {
    fn default() -> Self {
        Self { prefix: DEFAULT_PREFIX.into(), format: Format::default(), per_rank: false, labels: false, timings: None }
    }
}
