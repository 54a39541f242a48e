//! Catalogue files. Nothing here knows of ranks or devices.

mod ascii;
mod binary;
mod columns;
mod counts;
mod datasets;
mod encoder;
#[cfg(feature = "fits")]
mod fits;
#[cfg(feature = "hdf5")]
mod hdf5;
mod header;
mod listing;
mod names;
mod piece;
mod reader;
mod scientific;
mod table;
#[cfg(test)]
mod tests;
mod unit;
mod values;
mod writer;

#[cfg(feature = "hdf5")]
pub use self::hdf5::{COUNTS_ATTRIBUTE, ROWS_FOR_IDS_ATTRIBUTE, VERSION, VERSION_ATTRIBUTE};
pub use columns::NAMES as COLUMN_NAMES;
pub use counts::{Counts, Part};
pub use encoder::Encoder;
pub use header::{Format, Header, Settings, SubhaloSettings};
pub use listing::{Column, column, dataset, dataset_names};
pub use names::files_with_prefix;
pub use piece::Depth;
pub use reader::{Catalogue, files_of, read, read_whole};
#[cfg(feature = "hdf5")]
pub use unit::Unit;
pub use values::Values;
pub use writer::{Frame, check_writable, write_part, write_whole};
