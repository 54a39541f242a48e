//! File plumbing that all formats share.

#[cfg(feature = "hdf5")]
pub mod hdf5_io;
pub mod staged_file;
