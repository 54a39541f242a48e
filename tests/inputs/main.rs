//! Snapshots and parameter files, good and bad, through the binary.

#[path = "../common/mod.rs"]
mod common;

#[path = "../common/standin.rs"]
mod standin;

#[cfg(feature = "hdf5")]
mod awkward;
mod bigfile;
mod binary_failures;
mod binary_variants;
#[cfg(feature = "hdf5")]
mod bystanders;
mod corruption;
mod doubtful_runs;
mod foreign_formats;
#[cfg(feature = "hdf5")]
mod hdf5_compression;
#[cfg(feature = "hdf5")]
mod hdf5_failures;
#[cfg(feature = "hdf5")]
mod hdf5_locks;
#[cfg(feature = "hdf5")]
mod hdf5_variants;
mod open_boundary;
mod optional_parts;
mod other_codes;
mod parameters;
mod paths;
mod ramses;
#[cfg(feature = "hdf5")]
mod real_snapshots;
#[cfg(feature = "hdf5")]
mod stated_facts;
mod support;
mod tipsy;
