//! Snapshots: finding their files, working out format and units, and reading any range of their particles.
//!
//! Each format only describes where its numbers lie ([`piece::Piece`]). Checking, units and conversion are shared.

mod binary;
mod convert;
mod formats;
#[cfg_attr(not(feature = "hdf5"), path = "no_hdf5.rs")]
mod hdf5;
mod header;
mod location;
mod opened;
mod options;
mod piece;
mod plain_file;
mod read;
mod sample;
mod series;
mod source;
mod units;

pub use header::Header;
pub use location::Location;
pub use opened::Snapshot;
pub use options::{Options, Unit, VelocityScaling};
