//! A snapshot in memory, writers for each format, and runs of the binary on what they write.

pub mod bigfile;
pub mod binary;
mod contents;
#[cfg(feature = "hdf5")]
pub mod hdf5;
pub mod ramses;
mod run;
mod simulation;
pub mod tipsy;

pub use contents::{assert_holds, assert_matter, edit, hydro_zoom, ordered, read, replace};
pub use run::{Catalogue, Folder, assert_mentions, assert_no_warning};
pub use simulation::{Family, Simulation};
