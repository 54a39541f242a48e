//! GADGET-4's `trees.hdf5`, and its table in memory.

mod attributes;
mod read;
mod table;
mod write;

pub use attributes::Attributes;
pub use read::{Node, StoredTrees, recognises};
pub use table::{Column, Output, Trees, Values};
pub use write::{IdBits, stage, write};
