//! Snapshots: finding their files, working out format and units, and reading any range of their particles.
//!
//! Each format only describes where its numbers lie ([`piece::Piece`]). Checking, units and conversion are shared.

mod baryons;
mod binary;
mod bystanders;
mod convert;
mod foreign;
mod formats;
#[cfg_attr(not(feature = "hdf5"), path = "no_hdf5.rs")]
mod hdf5;
mod header;
mod location;
mod name;
mod open;
mod opened;
mod options;
mod outputs;
mod piece;
mod plain_file;
mod read;
mod sample;
mod series;
mod source;
mod stated;
mod stream;
mod survey;
#[cfg(all(test, feature = "hdf5"))]
mod tests;
mod total_mass;
mod units;

pub use bystanders::Bystanders;
pub use header::Header;
pub use location::Location;
pub use opened::Snapshot;
pub use options::{Boundary, Options, Unit, VelocityScaling};
pub use outputs::{Output, outputs_in};
pub use read::Matter;
pub use survey::Extent;
