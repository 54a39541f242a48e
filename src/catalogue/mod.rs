//! Our catalogues: their [`contents`], the [`formats`] that hold them, and reading and writing their [`files`].
//! Nothing here knows of ranks or devices.

mod contents;
mod files;
mod formats;
#[cfg(test)]
mod tests;
#[cfg(feature = "hdf5")]
pub mod tracks;

pub use contents::columns::NAMES as COLUMN_NAMES;
pub use contents::counts::{Counts, FirstRows, Part};
#[cfg(feature = "hdf5")]
pub use contents::filling::{Supplier, Wanted, fill};
pub use contents::header::{Format, Header, Settings, SubhaloSettings};
pub use contents::listing::{Column, column, dataset, dataset_names};
pub use contents::selection::select;
pub use contents::values::Values;
pub use files::encoder::Encoder;
pub use files::labels::{Label, Labels};
pub use files::names::{files_with_prefix, warn_if_misleading};
pub use files::reader::{Catalogue, files_of, read};
pub use files::writer::{Frame, check_writable, write_part, write_whole};
#[cfg(feature = "hdf5")]
pub use formats::hdf5::{COUNTS_ATTRIBUTE, ROWS_FOR_IDS_ATTRIBUTE, VERSION, VERSION_ATTRIBUTE};
pub use formats::piece::Depth;
