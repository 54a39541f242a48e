//! The HDF5 catalogue, in the layout and units of GADGET-4's group catalogue.

mod attributes;
mod naming;
mod read;
mod skeleton;

pub use attributes::{COUNTS_ATTRIBUTE, ROWS_FOR_IDS_ATTRIBUTE, VERSION, VERSION_ATTRIBUTE};
pub use naming::stage;
pub use read::{read, read_header};
pub use skeleton::{lay_out, try_out, write_head};
