//! Opens the snapshot, and reads one rank's share of it.

mod bystanders;
mod describe;
mod details;
pub mod in_memory;
mod left_out;
mod masses;
mod open;
mod open_boundary;
mod read;
pub mod region;
mod resolution;
mod share;
mod spacing;
pub mod star_formation;

pub use describe::{Description, describe, linking, report_softening, softenings};
pub use left_out::note as note_left_out;
pub use open::open;
pub use read::read;
pub use share::count;
#[cfg(feature = "hdf5")]
pub use {masses::total_mass, share::rows_of};
