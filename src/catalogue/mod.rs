//! Catalogue files. Nothing here knows of ranks or devices.

mod ascii;
mod binary;
mod columns;
#[cfg(feature = "fits")]
mod fits;
#[cfg(feature = "hdf5")]
mod hdf5;
mod header;
mod piece;
mod reader;
mod scientific;
#[cfg(test)]
mod tests;
mod writer;

#[cfg(feature = "hdf5")]
pub use self::hdf5::{COUNTS_ATTRIBUTE, VERSION, VERSION_ATTRIBUTE};
pub use header::{Format, Header, Part, Settings};
pub use reader::Catalogue;
pub use writer::{Writer, check_writable};
