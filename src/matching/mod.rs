//! Matching halos between simulations of the same initial conditions, and following them back in time.
//!
//! A halo with at least [`Options::n_bound`] dark-matter particles is eligible, and its core is that many of the most
//! bound. Each core particle votes for the group that holds it in the other run, or for "no group". Two halos are a
//! pair when each wins the other's vote.
//!
//! A run is one of our HDF5 catalogues, a folder of them, or a simulation folder with SUBFIND output in the
//! EAGLE/BAHAMAS, GADGET-4 or AREPO/TNG layout. Only [`write_tables`] writes files; remarks go to the [`log`] crate.
//!
//! ```no_run
//! use matchmaker::matching::{Options, match_runs};
//!
//! let mut options = Options::default();
//! options.snapshots = vec!["032".to_owned()];
//! let tables = match_runs(&["dm_only", "hydro"], &options)?;
//! for row in tables["032"].rows() {
//!     println!("group {} is group {} of the hydro run", row[0], row[1]);
//! }
//! # Ok::<(), matchmaker::Error>(())
//! ```

mod compare;
mod cores;
mod id_map;
mod job;
mod options;
pub(crate) mod output;
pub(crate) mod summary;
mod table;
mod votes;

use std::collections::BTreeMap;
use std::path::Path;

pub use id_map::IdMap;
pub(crate) use job::Job;
pub use options::Options;
pub use output::ResultFiles;
pub use table::{Candidate, Column, Halo, Link, Outcome, Table};

use crate::Result;

/// Matches the halos of the first run with those of each other run. The tables are keyed by the first run's snapshot
/// tags.
///
/// # Errors
/// When a catalogue is missing, incomplete or without a binding order, a particle is listed in two groups, or the runs
/// are at different redshifts or share no IDs.
pub fn match_runs(runs: &[impl AsRef<Path>], options: &Options) -> Result<BTreeMap<String, Table>> {
    Job::matches(runs, options)?.iter().map(|job| Ok((job.reference().tag.clone(), job.run()?))).collect()
}

/// Follows the halos of the latest snapshot back in time, matching each snapshot with the one before.
///
/// `runs` is one folder, or catalogues in any order. [`Table::columns`] gives the snapshot of each column.
///
/// # Errors
/// When a catalogue cannot be used, as for [`match_runs`], or the catalogues cannot be put in order of time.
pub fn track(runs: &[impl AsRef<Path>], options: &Options) -> Result<Table> {
    Job::track(runs, options)?.run()
}

/// Writes the `.npy` and the CSV of each table into `folder`, as the commands do with `--output-dir` and `--tag`.
///
/// # Errors
/// When the tag cannot be part of a file name, a file cannot be written, or it would replace one of the inputs.
pub fn write_tables(tables: &[&Table], folder: impl AsRef<Path>, tag: &str) -> Result<Vec<ResultFiles>> {
    let files = output::Destination::new(folder.as_ref(), tag)?.prepare(tables)?;
    files.iter().zip(tables).try_for_each(|(files, table)| files.write(table))?;
    Ok(files)
}
