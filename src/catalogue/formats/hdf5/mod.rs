//! The HDF5 catalogue, in the layout and units of GADGET-4's group catalogue.

mod attributes;
mod read;
mod skeleton;
mod yt_link;

pub use attributes::{COUNTS_ATTRIBUTE, ROWS_FOR_IDS_ATTRIBUTE, VERSION, VERSION_ATTRIBUTE};
pub use read::read;
pub use skeleton::{lay_out, try_out};
pub use yt_link::stage;
