//! The parameters of a run: defaults, then a parameter file, then flags.
//!
//! Files and flags both come down to a list of settings, which the table in [`keys`] checks and applies.

mod deciding;
mod draft;
mod file;
mod flags;
mod keys;
mod parameters;
mod resolve;
mod setting;
mod text;
mod values;

pub use file::ParameterFile;
pub use flags::{FlagSet, Flags, HistoryFlags, ReadingFlags};
pub use parameters::{HaloSettings, InputSettings, OutputSettings, Parameters};
#[cfg(feature = "hdf5")]
pub use {keys::Job, parameters::HistorySettings};
