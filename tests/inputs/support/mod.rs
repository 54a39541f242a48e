//! A snapshot in memory, writers for each format, and runs of the binary on what they write.

pub mod binary;
#[cfg(feature = "hdf5")]
pub mod hdf5;
mod run;
mod simulation;

pub use run::{Catalogue, Folder, assert_mentions, assert_no_warning};
pub use simulation::{Family, Simulation};
