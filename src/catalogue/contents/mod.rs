//! What a catalogue holds, whatever its format.

pub mod columns;
pub mod counts;
pub mod datasets;
#[cfg(feature = "hdf5")]
pub mod filling;
pub mod header;
pub mod listing;
pub mod selection;
pub mod table;
pub mod values;
