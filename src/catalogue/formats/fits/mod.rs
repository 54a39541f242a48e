//! MatchMaker's FITS format: one binary table in the first extension.

mod cfitsio;
mod layout;
mod read;
mod write;

pub use layout::{ROW_BYTES, WIDE_ROW_BYTES, has_wide_ids};
pub use read::read;
pub use write::{header, padding, push_row, push_wide_row};
