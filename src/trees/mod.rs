//! Merger trees, with the rows and pointers of GADGET-4's `trees.hdf5`.
//!
//! 16 of a subhalo's most bound dark-matter particles and stars vote for its descendant in the next output, and for
//! its progenitor in the one before. Catalogues without subhalos give trees of FoF groups. A run is what
//! [`matching::track`](crate::matching::track) takes. Remarks go to the [`log`] crate.
//!
//! Each member list is read twice, in chunks: for its own voters, and to look up its neighbours'. Only the voters of
//! four outputs are held, and with `skip` those of the lost subhalos. The table itself grows with the run.
//!
//! ```
//! use matchmaker::trees::{self, Options, Values};
//!
//! let trees = trees::build(&["tests/data/history"], &Options::default())?;
//! let Some(Values::F32(masses)) = trees.column("SubhaloMass").map(|column| &column.values) else { panic!() };
//! let largest = &trees.trees[0];
//! println!("{} subhalos lead to one of {} × 1e10 Msun/h", largest.len(), masses[largest.start]);
//! # let folder = tempfile::tempdir().unwrap();
//! # let path = folder.path().join("trees.hdf5");
//! trees.write(path)?;
//! # Ok::<(), matchmaker::Error>(())
//! ```

mod branches;
mod columns;
mod cores;
mod forest;
mod graph;
mod job;
mod linking;
mod options;
mod pointers;
mod properties;
mod stages;
mod tracked;
mod voting;

use std::path::Path;

pub use crate::tree_file::{Column, Output, Trees, Values};
pub(crate) use job::Job;
pub use options::Options;

use crate::{Result, tree_file};

/// Links the outputs of one run. `runs` is its folder, or its catalogues in any order.
///
/// # Errors
/// When a catalogue is missing, incomplete or without a binding order or IDs, when two are of one time or from
/// different runs, or when only some have subhalos.
pub fn build(runs: &[impl AsRef<Path>], options: &Options) -> Result<Trees> {
    Job::plan(runs, options)?.run(|| ())
}

impl Trees {
    /// Writes the file that `matchmaker trees` does. It appears whole or not at all.
    ///
    /// # Errors
    /// When the file cannot be written or is one of the inputs, or a column no longer has a value for each row.
    pub fn write(&self, path: impl AsRef<Path>) -> Result<()> {
        tree_file::write(tree_file::stage(path.as_ref(), &self.inputs)?, self, tree_file::IdBits::Wide)
    }
}
