//! The HDF5 catalogue, in the layout and units of GADGET-4's group catalogue.

mod datasets;
mod names;
mod read;
mod skeleton;
mod write;
mod yt_link;

pub use names::{COUNTS_ATTRIBUTE, VERSION, VERSION_ATTRIBUTE};
pub use read::read;
pub use write::ColumnWriter;
pub use yt_link::stage;
