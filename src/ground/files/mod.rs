//! File plumbing that all formats share.

pub mod file_system;
pub mod fingerprint;
#[cfg(feature = "hdf5")]
pub mod hdf5_filters;
#[cfg(feature = "hdf5")]
pub mod hdf5_io;
#[cfg(feature = "hdf5")]
pub mod hdf5_locks;
#[cfg(feature = "hdf5")]
pub mod hdf5_skeleton;
pub mod identity;
#[cfg(feature = "hdf5")]
pub mod piece_link;
pub mod sections;
pub mod staged_file;
pub mod unfinished;
