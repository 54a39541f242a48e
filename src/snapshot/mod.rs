//! Snapshots: finding their files, working out format and units, and reading any range of their particles.
//!
//! Each of the [`formats`] only says what its header states and where its numbers lie, in the terms of [`stored`].
//! Finding [`files`], deciding [`units`], fetching [`values`] and checking [`rows`] are shared.

mod files;
mod formats;
mod header;
mod open;
mod opened;
mod options;
#[cfg(feature = "hdf5")]
mod phases;
mod rows;
mod stored;
#[cfg(all(test, feature = "hdf5"))]
mod tests;
mod units;
mod values;

pub use files::location::Location;
pub use files::outputs::{Output, outputs_in};
pub use header::Header;
pub use opened::Snapshot;
pub use options::{Boundary, Options, Unit, VelocityScaling};
pub use rows::bystanders::Bystanders;
pub use rows::read::Matter;
pub use rows::survey::Extent;
pub use stored::gathered::census::{Census, Tally};
